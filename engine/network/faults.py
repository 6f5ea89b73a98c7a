"""Faults that can be seen in a network's data without solving it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError
from ..core.phrases import counted, listing
from ..core.quantities import LENGTH
from ..runtime.feedback import Feedback
from .elements import VALVE_TYPES, Link, Network, Node, label
from .geometry import Point, middle
from .graph import components
from .statements import references

ERROR, WARNING = "error", "warning"


class Fault(NamedTuple):
    """An error stops every study; a warning does not."""

    severity: str
    kind: str
    id: str
    cause: str
    remedy: str
    point: Point | None = None

    @property
    def message(self) -> str:
        return f"{self.cause}. {self.remedy}."


def fault_at(element: Node | Link, kind: str, cause: str, remedy: str, severity: str = ERROR) -> Fault:
    point = element.point if isinstance(element, Node) else middle(element.points)
    return Fault(severity, kind, element.id, f"{label(element)} {cause}", remedy, point)


def refuse_errors(faults: Iterator[Fault] | list[Fault]) -> None:
    errors = list(islice((fault for fault in faults if fault.severity == ERROR), 2))
    if errors:
        more = " There are more errors; Check network lists them all." if len(errors) > 1 else ""
        raise InputError(errors[0].message + more)


def with_known_patterns(network: Network, feedback: Feedback) -> Network:
    """Layers given without their operations table still run, with constant demands."""
    used = {part.pattern for node in network.nodes for part in node.demands} | {link.pattern for link in network.links}
    if not (unknown := sorted(used - {"", *network.operations.patterns})):
        return network
    feedback.assume(
        f"No multipliers were given for pattern {listing(unknown)}, so its demands and heads are constant at their "
        "base values. Give the OPERATIONS table to use the pattern."
    )
    return replace(
        network,
        operations=replace(
            network.operations, patterns=network.operations.patterns | {name: [1.0] for name in unknown}
        ),
    )


def data_faults(network: Network) -> Iterator[Fault]:
    for elements in (network.nodes, network.links):
        seen: dict[str, Node | Link] = {}
        for element in elements:
            if (twin := seen.setdefault(element.id, element)) is not element:
                yield fault_at(element, "duplicate ID", f"has the ID of {twin.place or 'another'}", "Rename one")
    for node in network.nodes:
        yield from _node_faults(node, network)
    for link in network.links:
        yield from _link_faults(link, network)
    yield from _statement_faults(network)
    yield from _supply_faults(network)


def _undefined(element: Node | Link, patterns: list[str], network: Network) -> Iterator[Fault]:
    operations = network.operations
    for kind, names, known in (
        ("pattern", patterns, operations.patterns),
        ("curve", [element.curve], operations.curves),
    ):
        for name in names:
            if name and name not in known:
                remedy = f"Define the {kind} in the INP file or the OPERATIONS table, or correct its name"
                yield fault_at(element, f"unknown {kind}", f"uses {kind} '{name}', which is not defined", remedy)


def _node_faults(node: Node, network: Network) -> Iterator[Fault]:
    yield from _undefined(node, [part.pattern for part in node.demands], network)
    if node.emitter < 0:
        yield fault_at(node, "implausible value", "has a negative emitter", "Make it zero or more")
    if node.type != "junction" and node.head_m is None:
        yield fault_at(node, "missing value", "has no head", "Fill in head_m, the level of its water surface")
    elif node.type == "tank":
        level = (node.head_m or 0) - node.elevation_m
        least = node.min_level_m or 0
        most = node.max_level_m or 0
        if not -1e-6 <= least - 1e-6 <= level <= most + 1e-6:
            span = f"{LENGTH.text(least)} to {LENGTH.text(most)}"
            cause = f"starts at a level of {LENGTH.text(level)}, outside its range of {span}"
            yield fault_at(node, "implausible value", cause, "Correct its head, elevation or levels")
        if (node.tank_diameter_m or 0) <= 0:
            yield fault_at(node, "missing value", "has no diameter", "Fill in tank_diameter_m")


def _link_faults(link: Link, network: Network) -> Iterator[Fault]:
    yield from _undefined(link, [link.pattern], network)
    for name in (link.from_node, link.to_node):
        if name not in network.node_index:
            yield fault_at(
                link, "unknown node", f"ends at node '{name}', which does not exist", "Add it or correct the ID"
            )
    if link.from_node == link.to_node:
        yield fault_at(link, "loop on itself", "starts and ends at the same node", "Split it or remove it")
    sizes = {
        "pipe": {"length": link.length_m, "diameter": link.diameter_mm, "roughness": link.roughness},
        "valve": {"diameter": link.diameter_mm},
        "pump": {} if link.curve else {"curve or power": link.power_kw},
    }
    for meaning, value in sizes[link.type].items():
        if value is None:
            yield fault_at(link, "missing value", f"has no {meaning}", "Fill it in")
        elif value <= 0:
            yield fault_at(link, "implausible value", f"has a {meaning} of {value:g}", "Make it greater than zero")
    if link.minor_loss < 0:
        yield fault_at(link, "implausible value", "has a negative minor loss", "Make it zero or more")
    if min(link.leak_area, link.leak_expansion) < 0:
        yield fault_at(link, "implausible value", "has a negative leak", "Make it zero or more")
    if link.type == "valve" and link.valve_type not in VALVE_TYPES:
        yield fault_at(link, "missing value", "has no known valve_type", f"Use one of {listing(VALVE_TYPES)}")
    elif link.type == "valve" and (not link.curve if link.valve_type == "GPV" else link.setting is None):
        yield fault_at(link, "missing value", "has no setting or curve", "Fill it in")
    elif link.valve_type in ("PRV", "PSV", "FCV"):
        ends = (network.node_index.get(name) for name in (link.from_node, link.to_node))
        if any(end is not None and network.nodes[end].type != "junction" for end in ends):
            yield fault_at(link, "valve at source", "is joined straight to a source", "Put a short pipe between them")
    if points := network.operations.curves.get(link.curve):
        flows, heads = np.array(points).T
        falls = (np.diff(heads) < 0).all() and heads[0] > 0 and flows[-1] > 0 <= flows[0]
        if (np.diff(flows) <= 0).any() or not (falls if link.type == "pump" else len(points) > 1):
            remedy = "Give points with rising flow; a pump's head must fall, and a valve needs two points"
            yield fault_at(link, "implausible value", f"cannot use curve '{link.curve}'", remedy)


def _statement_faults(network: Network) -> Iterator[Fault]:
    known = {"node": network.node_index, "link": network.link_index}
    for section in ("CONTROLS", "RULES"):
        for line in network.operations.statements.get(section, ()):
            for at, kind in references(section, line.words):
                if (name := line.words[at]) not in known[kind]:
                    cause = f"{line.place}: the control or rule names {kind} '{name}', which is not in the network"
                    yield Fault(ERROR, f"unknown {kind}", name, cause, "Correct the ID or remove the line")


def _supply_faults(network: Network) -> Iterator[Fault]:
    kinds = np.array([node.type for node in network.nodes])
    is_source = kinds != "junction"
    if not len(kinds) or is_source.all() or not network.links:
        yield Fault(ERROR, "empty network", "", f"{network.name} has no junctions or no pipes", "Add them")
        return
    if not is_source.any():
        remedy = "Give a node the type reservoir or tank, and a head"
        yield Fault(ERROR, "no source", "", f"{network.name} has no source: no reservoir and no tank", remedy)
        return
    index = network.node_index
    joined = [(index[a], index[b]) for _, a, b, *_ in network.links if a in index and b in index]
    piece = components(len(kinds), *np.array(joined, dtype=np.int64).reshape(-1, 2).T)
    sizes, fed = np.bincount(piece), set(piece[is_source])
    for number, first in zip(*np.unique(piece, return_index=True)):
        node = network.nodes[first]
        if index[node.id] != first:
            continue
        if number not in fed:
            others = f", with {counted(sizes[number] - 1, 'other node')}" if sizes[number] > 1 else ""
            yield fault_at(node, "island", f"is cut off from every source{others}", "Connect it or remove it")
        elif sizes[number] == 1:
            yield fault_at(node, "island", "has no pipe", "Connect it or remove it")
