"""Segments: the parts of a network that its valves can shut off."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.errors import InputError
from ..formats.tables.element_rules import extra_fields
from ..network.elements import Network, label
from ..network.fittings import Fitting
from ..network.graph import Groups, components, grouped
from ..network.snapshot import Snapshot
from .choices import BY_FAILURE_RATE, BY_LENGTH


class Segments(NamedTuple):
    """Valves cut links into pieces. Segments are numbered from 0; -1 is in none."""

    total: int
    of_node: np.ndarray
    # (pieces,)
    of_piece: np.ndarray
    link: np.ndarray
    start: np.ndarray  # as a share of the link's length
    end: np.ndarray
    valves: list[list[str]]  # to close, for each segment
    cuts: list[Fitting]  # the valves that cut links, in the order of the pieces

    def pieces(self) -> Groups:
        counted = np.flatnonzero(self.of_piece >= 0)
        return grouped(self.total, self.of_piece[counted], counted)

    def sum_along(self, per_link: np.ndarray) -> np.ndarray:
        counted = self.of_piece >= 0
        return np.bincount(self.of_piece[counted], (per_link[self.link] * (self.end - self.start))[counted], self.total)


def link_weights(network: Network, snapshot: Snapshot, rule: int) -> np.ndarray:
    """How often each link fails, in proportion."""
    if rule != BY_FAILURE_RATE:
        return snapshot.length if rule == BY_LENGTH else 1.0 * snapshot.is_pipe
    fields = extra_fields(network.links, f"The pipes of {network.name}")
    column = fields.require("failure_rate")
    rate = np.array([fields.number(row, column) or 0.0 for row in fields.rows])
    if rate.min() < 0 or not rate @ snapshot.length:
        raise InputError(
            f"{label(network.links[rate.argmin()])}: {column} must be zero or more, and above zero somewhere. "
            "Correct it."
        )
    return rate * snapshot.length


def valves_by_rule(network: Network, snapshot: Snapshot, spare_one: bool) -> list[Fitting]:
    """A valve at every pipe end, or with `spare_one` at all but the narrowest pipe of each junction."""
    ends = [
        (node, link, side)
        for side, nodes in enumerate((snapshot.start, snapshot.end))
        for link, node in enumerate(nodes.tolist())
    ]
    spared: dict[int, tuple[int, int]] = {}
    if spare_one:
        width = np.where(snapshot.is_pipe, snapshot.diameter, np.inf)
        for node, link, side in sorted(ends, key=lambda end: (width[end[1]], end[1]), reverse=True):
            if not snapshot.is_source[node]:
                spared[node] = link, side
    return [
        Fitting(f"{network.links[link].id}@{network.nodes[node].id}", network.links[link].id, float(side))
        for node, link, side in ends
        if spared.get(node) != (link, side)
    ]


def find_segments(network: Network, snapshot: Snapshot, valves: list[Fitting], need_pipe: bool) -> Segments:
    """With `need_pipe`, a junction or pump that has valves all round it is no segment."""
    working = sorted(
        (valve for valve in valves if (valve.operable or valve.closed) and valve.pipe in network.link_index),
        key=lambda valve: (network.link_index[valve.pipe], valve.position, valve.id),
    )
    valve_link = np.array([network.link_index[valve.pipe] for valve in working], np.int64)
    position = np.array([valve.position for valve in working], float)
    cuts, nodes = np.bincount(valve_link, minlength=snapshot.links), snapshot.nodes
    link = np.arange(snapshot.links).repeat(cuts + 1)
    last = np.cumsum(cuts + 1) - 1
    before = np.arange(len(working)) + valve_link  # the piece that ends at each valve
    start, end = np.zeros(len(link)), np.ones(len(link))
    end[before], start[before + 1] = position, position
    part = components(nodes + len(link), np.append(snapshot.start, snapshot.end), nodes + np.append(last - cuts, last))
    real = part[nodes:][(end > start) & (snapshot.is_pipe[link] | (not need_pipe))]
    real = real if need_pipe else np.append(real, part[:nodes])
    in_order = real[np.sort(np.unique(real, return_index=True)[1])]
    number = np.full(part.max() + 1, -1)
    number[in_order] = np.arange(len(in_order))
    of_piece = number[part[nodes:]]
    to_close: list[list[str]] = [[] for _ in in_order]
    for valve, first, second in zip(working, of_piece[before].tolist(), of_piece[before + 1].tolist()):
        for segment in {first, second} - {-1} if first != second and not valve.closed else ():
            to_close[segment].append(valve.id)
    return Segments(len(in_order), number[part[:nodes]], of_piece, link, start, end, to_close, working)
