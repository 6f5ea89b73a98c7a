"""What only EPANET 2.3 reads, restated so that 2.2, 2.3 and WNTR all take it to mean the same."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...network.elements import Link, Network, Operations, Statement
from ...network.units import HEIGHT_UNITS, PRESSURE_UNITS
from ...runtime.feedback import Feedback
from .words import is_number, number_text

PRESSURE_VALVES = ("PRV", "PSV", "PBV")
LEAST_OPENING = 1e-6  # of a positional valve's full capacity, as in EPANET
_OPPOSITES = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "BELOW": "ABOVE", "ABOVE": "BELOW"}


class FileOptions(NamedTuple):
    """Options that are folded into the elements, so that their fields tell all."""

    multiplier: float
    default_pattern: str
    cubic_metres_per_second: bool
    pressure_unit: str


class _Number(NamedTuple):
    """A number in a control or rule: which word it is, and either its attribute or the link that it sets."""

    at: int
    attribute: str = ""
    link: Link | None = None


def _numbers(section: str, words: tuple[str, ...], network: Network) -> list[_Number]:
    def link(name: str) -> Link | None:
        return network.links[network.link_index[name]] if name in network.link_index else None

    found = []
    if section == "CONTROLS":
        found = [_Number(2, link=link(words[1]))]
        node = network.node_index.get(words[5]) if words[4] == "NODE" else None
        found += [_Number(7, "PRESSURE")] * (node is not None and network.nodes[node].type == "junction")
    elif section == "RULES" and len(words) > 4:
        last = len(words) - 1
        found = [_Number(last, link=link(words[2])) if words[-3] in ("SETTING", "STATUS") else _Number(last, words[-3])]
    elif section == "REPORT" and len(words) == 3 and words[1].upper() in ("BELOW", "ABOVE"):
        found = [_Number(2, words[0].upper())]
    return [number for number in found if is_number(words[number.at])]


def _with_numbers(network: Network, restate: Callable[[_Number, list[str]], None]) -> Network:
    def restated(section: str, line: Statement) -> Statement:
        words = list(line.words)
        for number in _numbers(section, line.words, network):
            restate(number, words)
        return line._replace(words=tuple(words))

    statements = network.operations.statements
    statements = {section: [restated(section, line) for line in lines] for section, lines in statements.items()}
    return replace(network, operations=replace(network.operations, statements=statements))


def _scaled(network: Network, attributes: tuple[str, ...], valves: tuple[str, ...], factor: float) -> Network:
    def scale(number: _Number, words: list[str]) -> None:
        if number.attribute in attributes or (number.link and number.link.valve_type in valves):
            words[number.at] = number_text(float(words[number.at]) * factor)

    return _with_numbers(network, scale)


def pressure_factor(operations: Operations, unit: str) -> float:
    """From a file's pressure unit to the one that goes with its flow unit."""
    units = operations.units
    if unit in ("", units.pressure_name):
        return 1.0
    # EPANET 2.3 takes metres and feet as heights, whatever the fluid weighs.
    weight = operations.specific_gravity if unit in HEIGHT_UNITS else 1.0
    return PRESSURE_UNITS[unit] * weight / units.pressure


def with_own_pressure_unit(network: Network, unit: str, feedback: Feedback) -> Network:
    """For controls, rules and options. The elements themselves hold metres."""
    if (factor := pressure_factor(network.operations, unit)) == 1:
        return network
    own = network.operations.units.pressure_name
    emitters = f" Emitters are per {own} whatever that unit, as in EPANET 2.3." * any(
        node.emitter for node in network.nodes
    )
    feedback.assume(f"{network.name} gives pressures in {unit}, which are restated in {own}.{emitters}")
    network = _scaled(network, ("PRESSURE",), PRESSURE_VALVES, factor)
    options = {
        name: number_text(float(value) * factor) if name in ("MINIMUM PRESSURE", "REQUIRED PRESSURE") else value
        for name, value in network.operations.options.items()
    }
    return replace(network, operations=replace(network.operations, options=options))


def with_flows_in_litres(network: Network, feedback: Feedback) -> Network:
    """For the curves, controls and rules of a file in CMS."""
    feedback.assume("EPANET 2.2 has no unit CMS, so flows are restated in LPS.")
    without_flow = {node.curve for node in network.nodes}
    curves = {
        name: points if name in without_flow else [(x * 1000, y) for x, y in points]
        for name, points in network.operations.curves.items()
    }
    options = {
        name: number_text(float(value) * 1000) if name == "FLOWCHANGE" else value
        for name, value in network.operations.options.items()
    }
    network = _scaled(network, ("FLOW", "DEMAND"), ("FCV",), 1000)
    return replace(network, operations=replace(network.operations, curves=curves, options=options))


def with_throttles_for_positional_valves(network: Network, feedback: Feedback) -> Network:
    """Each opening that a valve is given, by its own line, a control or a rule, becomes the loss at that opening."""
    curves = network.operations.curves
    valves = [link for link in network.links if link.valve_type == "PCV" and (not link.curve or link.curve in curves)]
    if not valves:
        return network

    def loss(valve: Link, percent_open: float) -> float:
        points = sorted({0.0: 0.0, **dict(curves.get(valve.curve, [(100, 100)]))}.items())
        share, (last_x, last_y) = float(np.interp(percent_open, *zip(*points))) / 100, points[-1]
        if percent_open >= 100:
            share = 1.0
        elif percent_open > last_x != 1:
            # Past a curve's end, EPANET 2.3.5 follows the line from (1, 1) through its last point.
            share = (last_y + (percent_open - last_x) * (last_y - 1) / (last_x - 1)) / 100
        return valve.minor_loss / min(max(share, LEAST_OPENING), 1) ** 2

    def restate(number: _Number, words: list[str]) -> None:
        if number.link not in valves or number.link is None:
            return
        opening, is_rule = float(words[number.at]), words[0] != "LINK"
        words[number.at] = number_text(loss(number.link, opening))
        if is_rule and words[-2] in _OPPOSITES:
            words[-2] = _OPPOSITES[words[-2]]  # the wider the opening, the smaller the loss
        elif opening <= 0:
            words[number.at] = "CLOSED"
            words[-3] = "STATUS" if is_rule else words[-3]

    network, throttles = _with_numbers(network, restate), {}
    for valve in valves:
        feedback.assume(f"{valve.place}: the positional valve becomes a throttle valve with the same loss.")
        status = "closed" if valve.status == "active" and (valve.setting or 0) <= 0 else valve.status
        throttles[valve.id] = valve._replace(
            valve_type="TCV", setting=loss(valve, valve.setting or 0), curve="", status=status
        )
    return replace(network, links=[throttles.get(link.id, link) for link in network.links])
