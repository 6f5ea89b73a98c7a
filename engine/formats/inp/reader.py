"""Read any INP file that EPANET opens. WNTR's reader refuses about one in seven, so we have our own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ...core.phrases import counted
from ...network.elements import MAX_ELEMENTS, VALVE_TYPES, Demand, Link, Network, Node, Statement, unused_id
from ...network.geometry import Point
from ...network.statements import references
from ...runtime.feedback import Feedback
from ..text_files import read_text
from . import restating
from .operations import read_operations
from .words import Sections, is_number, keyword, note_surplus, number_at, refuse, split_sections, word_at

_MOST_WORDS = {
    "JUNCTIONS": 4,
    "RESERVOIRS": 9,
    "TANKS": 9,
    "PIPES": 8,
    "VALVES": 8,
    "DEMANDS": 3,
    "EMITTERS": 2,
    "LEAKAGE": 3,
    "STATUS": 3,
    "TAGS": 3,
}


def parse_inp(path: Path, feedback: Feedback, encoding: str = "") -> Network:
    text = read_text(path, feedback, encoding)
    sections = split_sections(text.lines, path.name, feedback)
    for section, most in _MOST_WORDS.items():
        for line in (line for line in sections[section] if len(line.words) > most):
            note_surplus(line, most, feedback)
    for kinds in (("JUNCTIONS", "RESERVOIRS", "TANKS"), ("PIPES", "PUMPS", "VALVES")):
        refuse_if_too_many(sum(len(sections[kind]) for kind in kinds), path.name)
    if not any(line.words[0].upper().startswith("UNIT") for line in sections["OPTIONS"]):
        feedback.assume(f"{path.name} has no UNITS line, so it is read in GPM, feet and inches, as EPANET does.")
    network = _Reader(sections, feedback).network(path.name)
    return replace(network, operations=replace(network.operations, encoding=text.encoding, file=str(path.absolute())))


def refuse_if_too_many(count: int, name: str) -> None:
    if count > MAX_ELEMENTS:
        raise InputError(f"{name} has {count:,} elements of a kind; the limit is {MAX_ELEMENTS:,}. Split the network.")


class _Reader:
    def __init__(self, sections: Sections, feedback: Feedback) -> None:
        self.sections, self.feedback = sections, feedback
        self.operations, self.stated = read_operations(sections, feedback, "GPM")
        self.units = self.operations.units
        self.flow_scale = 1000.0 if self.stated.cubic_metres_per_second else 1.0
        self.pressure_scale = restating.pressure_factor(self.operations, self.stated.pressure_unit)
        self.nodes: dict[str, Node] = {}
        self.links: dict[str, Link] = {}

    def network(self, name: str) -> Network:
        for section, read_node in (("JUNCTIONS", self.junction), ("RESERVOIRS", self.source), ("TANKS", self.source)):
            for line in self.lines(section):
                self.add(self.nodes, read_node(line), line)
        for section, read_link in (("PIPES", self.pipe), ("PUMPS", self.pump), ("VALVES", self.valve)):
            for line in self.lines(section):
                if len(line.words) < 3:
                    refuse(line, "a link needs an ID and two nodes")
                self.add(
                    self.links,
                    read_link(line, Link(line.words[0], line.words[1], line.words[2], place=line.place)),
                    line,
                )
        self.apply_demands()
        self.apply_statuses()
        self.apply_emitters()
        self.apply_leakage()
        self.apply_map()
        self.drop_stray_statements()
        network = Network(list(self.nodes.values()), list(self.links.values()), self.operations, name)
        network = restating.with_throttles_for_positional_valves(network, self.feedback)
        if self.stated.cubic_metres_per_second:
            network = restating.with_flows_in_litres(network, self.feedback)
        return restating.with_own_pressure_unit(network, self.stated.pressure_unit, self.feedback)

    def lines(self, section: str) -> Iterator[Statement]:
        for number, line in enumerate(self.sections[section]):
            if number % 10_000 == 0:
                self.feedback.stop_if_cancelled()
            yield line

    @staticmethod
    def add(elements: dict, element: Node | Link, line: Statement) -> None:
        if element.id in elements:
            refuse(line, f"the ID '{element.id}' is used already ({elements[element.id].place})")
        elements[element.id] = element._replace(extra={"description": line.comment}) if line.comment else element

    def junction(self, line: Statement) -> Node:
        return Node(line.words[0], "junction", number_at(line, 1, "elevation", 0) * self.units.length, place=line.place)

    def source(self, line: Statement) -> Node:
        """EPANET tells a reservoir from a tank by the number of columns, whatever the section."""
        metres = self.units.length
        bottom = number_at(line, 1, "elevation") * metres
        if len(line.words) <= 3:
            return Node(line.words[0], "reservoir", bottom, head_m=bottom, pattern=word_at(line, 2), place=line.place)
        meanings = ("initial level", "minimum level", "maximum level", "diameter")
        level, least, most, diameter = (number_at(line, at, name) * metres for at, name in enumerate(meanings, 2))
        curve = word_at(line, 7).replace("*", "")
        if diameter == 0:
            self.feedback.assume(f"{line.place}: a tank without a diameter is a reservoir, as in EPANET.")
            return Node(line.words[0], "reservoir", bottom + level, head_m=bottom + level, place=line.place)
        return Node(
            line.words[0],
            "tank",
            bottom,
            head_m=bottom + level,
            min_level_m=least,
            max_level_m=most,
            tank_diameter_m=diameter,
            min_volume_m3=number_at(line, 6, "minimum volume", 0) * metres**3,
            curve=curve,
            overflow=word_at(line, 8).upper() == "YES",
            place=line.place,
        )

    def pipe(self, line: Statement, link: Link) -> Link:
        if len(line.words) < 6:
            refuse(line, "a pipe needs an ID, two nodes, a length, a diameter and a roughness")
        has_loss = len(line.words) > 7 or is_number(word_at(line, 6))
        word = word_at(line, 7 if has_loss else 6, "OPEN")
        status = keyword(word, ("OPEN", "CLOSED", "CV")) or refuse(line, f"'{word[:40]}' is not OPEN, CLOSED or CV")
        return link._replace(
            length_m=number_at(line, 3, "length") * self.units.length,
            diameter_mm=number_at(line, 4, "diameter") * self.units.diameter,
            roughness=number_at(line, 5, "roughness") * self.units.roughness,
            minor_loss=number_at(line, 6, "minor loss") if has_loss else 0.0,
            status=status.lower(),
        )

    def pump(self, line: Statement, link: Link) -> Link:
        link = link._replace(type="pump", setting=1.0)
        if is_number(word_at(line, 3)):
            return self.old_style_pump(line, link)
        for at in range(3, len(line.words) - 1, 2):
            name = keyword(line.words[at], ("HEAD", "POWER", "SPEED", "PATTERN"))
            if name == "HEAD":
                link = link._replace(curve=line.words[at + 1])
            elif name == "POWER":
                link = link._replace(power_kw=number_at(line, at + 1, "power") * self.units.power)
            elif name == "SPEED":
                link = link._replace(setting=number_at(line, at + 1, "speed"))
            elif name == "PATTERN":
                link = link._replace(pattern=line.words[at + 1])
            else:
                refuse(line, f"'{line.words[at][:40]}' is not HEAD, POWER, SPEED or PATTERN")
        note_surplus(line, len(line.words) - 1 + len(line.words) % 2, self.feedback)
        return link

    def old_style_pump(self, line: Statement, link: Link) -> Link:
        values = [number_at(line, at, "pump value") for at in range(3, len(line.words))]
        self.feedback.assume(f"{line.place}: the pump is in EPANET 1 form, and is restated with a power or a curve.")
        if len(values) == 1:
            return link._replace(power_kw=values[0] * self.units.power)
        if len(values) in (3, 4):
            refuse(line, "an EPANET 1 pump has one, two or five numbers")
        name = unused_id(f"pump_{len(self.links)}", self.operations.curves)
        if len(values) == 2:
            self.operations.curves[name] = [(values[1], values[0])]
        else:
            self.operations.curves[name] = [(0.0, values[0]), (values[2], values[1]), (values[4], values[3])]
        return link._replace(curve=name)

    def valve(self, line: Statement, link: Link) -> Link:
        kind = keyword(word_at(line, 4), (*VALVE_TYPES, "PCV")) or refuse(line, "the valve type is unknown")
        link = link._replace(
            type="valve",
            status="active",
            valve_type=kind,
            diameter_mm=number_at(line, 3, "diameter") * self.units.diameter,
            minor_loss=number_at(line, 6, "minor loss", 0),
        )
        if kind == "GPV":
            return link._replace(curve=word_at(line, 5))
        return self.with_setting(link._replace(curve=word_at(line, 7) if kind == "PCV" else ""), line, 5)

    def with_setting(self, link: Link, line: Statement, at: int) -> Link:
        value = number_at(line, at, "setting")
        if link.type == "pump":
            return link._replace(setting=value, status="open" if value else "closed")
        if link.type == "pipe":
            return link._replace(status="open" if value else "closed")
        is_pressure = link.valve_type in restating.PRESSURE_VALVES
        scale = self.flow_scale if link.valve_type == "FCV" else self.pressure_scale if is_pressure else 1
        return link._replace(setting=value * scale * self.units.setting(link.valve_type), status="active")

    def apply_demands(self) -> None:
        multiplier = self.stated.multiplier
        listed: dict[str, list[tuple[Statement, int]]] = {}
        for line in self.lines("DEMANDS"):
            if line.words[0] not in self.nodes and keyword(line.words[0], ["MULTIPLY"]):
                multiplier = number_at(line, 1, "multiplier")
            elif self.node_of(line).type != "junction":
                self.pass_over(line, "only a junction has a demand")
            else:
                listed.setdefault(self.node_of(line).id, []).append((line, 1))
        if multiplier != 1:
            self.feedback.info(f"Demands include the file's demand multiplier of {multiplier:g}.")
        scale = multiplier * self.units.flow * self.flow_scale
        default = self.stated.default_pattern if self.stated.default_pattern in self.operations.patterns else ""
        for junction in self.lines("JUNCTIONS"):
            parts = [
                Demand(number_at(line, at, "demand", 0) * scale, word_at(line, at + 1, default))
                for line, at in listed.get(junction.words[0], [(junction, 2)])
            ]
            self.nodes[junction.words[0]] = self.node_of(junction)._replace(
                demand_lps=sum(part.lps for part in parts), pattern=parts[0].pattern, other_demands=tuple(parts[1:])
            )

    def node_of(self, line: Statement) -> Node:
        return self.nodes.get(line.words[0]) or refuse(line, f"there is no node '{line.words[0][:40]}'")

    def apply_emitters(self) -> None:
        for line in self.lines("EMITTERS"):
            if (node := self.node_of(line)).type != "junction":
                self.pass_over(line, "only a junction has an emitter")
                continue
            if node.emitter:
                self.feedback.assume(
                    f"{line.place}: this emitter replaces an earlier one of '{node.id}', as in EPANET."
                )
            coefficient = number_at(line, 1, "coefficient") * self.units.emitter * self.flow_scale
            self.nodes[node.id] = node._replace(emitter=coefficient)

    def apply_leakage(self) -> None:
        for line in self.lines("LEAKAGE"):
            link = self.links.get(line.words[0]) or refuse(line, f"there is no link '{line.words[0][:40]}'")
            if link.type != "pipe":
                self.pass_over(line, "only a pipe leaks")
                continue
            area, expansion = (number_at(line, at, "leak's size") / self.units.length for at in (1, 2))
            self.links[link.id] = link._replace(leak_area=area, leak_expansion=expansion)

    def pass_over(self, line: Statement, reason: str) -> None:
        self.feedback.assume(f"{line.place}: the line is passed over, since {reason}.")

    def apply_statuses(self) -> None:
        for line in self.lines("STATUS"):
            names, at = [line.words[0]], 1
            if len(line.words) > 2:
                names, at = _ids_between(self.links, *line.words[:2]), 2
            for name in names:
                link = self.links.get(name) or refuse(line, f"there is no link '{name[:40]}'")
                state = keyword(word_at(line, at), ("OPEN", "CLOSED", "ACTIVE"))
                if link.status == "cv" or (state == "ACTIVE" and link.type != "valve"):
                    self.pass_over(line, f"{link.type} '{name}' cannot be given that status")
                    continue
                if state == "OPEN" and link.type == "pump":
                    link = link._replace(setting=1.0)
                self.links[name] = link._replace(status=state.lower()) if state else self.with_setting(link, line, at)

    def apply_map(self) -> None:
        stray = []
        bends: dict[str, list[Point]] = {}
        for section, elements in (("COORDINATES", self.nodes), ("VERTICES", self.links)):
            for line in self.lines(section):
                name = line.words[0]
                if name not in elements or not (is_number(word_at(line, 1)) and is_number(word_at(line, 2))):
                    stray.append(line)
                    continue
                point = number_at(line, 1, "x coordinate"), number_at(line, 2, "y coordinate")
                if section == "VERTICES":
                    bends.setdefault(name, []).append(point)
                else:
                    self.nodes[name] = self.nodes[name]._replace(point=point)
        undrawn = set()
        for name, points in bends.items():
            link = self.links[name]
            first, last = (self.nodes.get(end, Node("")).point for end in (link.from_node, link.to_node))
            if first and last:
                self.links[name] = link._replace(points=(first, *points, last))
            else:
                undrawn.add(name)
        stray += [line for line in self.sections["VERTICES"] if line.words[0] in undrawn]
        for line in self.lines("TAGS"):
            tagged: dict = self.nodes if keyword(line.words[0], ["NODE"]) else self.links
            if len(line.words) > 2 and line.words[1] in tagged:
                tagged[line.words[1]] = tagged[line.words[1]]._replace(tag=line.words[2])
            else:
                stray.append(line)
        self.report_stray(stray)

    def drop_stray_statements(self) -> None:
        """EPANET lets water-quality and energy lines name what does not exist; other programs do not."""
        operations = self.operations
        known = {"node": self.nodes, "link": self.links, "pattern": operations.patterns, "curve": operations.curves}
        for section in ("QUALITY", "SOURCES", "MIXING", "REACTIONS", "ENERGY", "REPORT"):
            kept: list[Statement] = []
            stray: list[Statement] = []
            for line in operations.statements[section]:
                sound = all(line.words[at] in known[kind] for at, kind in references(section, line.words))  # type: ignore[operator]
                (kept if sound else stray).append(line)
            operations.statements[section] = kept
            self.report_stray(stray)

    def report_stray(self, lines: list[Statement]) -> None:
        for line in lines[:200]:
            self.feedback.info(f"{line.place}: left out, since it is incomplete or names nothing in the network.")
        if lines:
            self.feedback.assume(f"{lines[0].place}: {counted(len(lines), 'stray line')} from here on left out.")


def _ids_between(elements: dict, first: str, last: str) -> list[str]:
    """An EPANET range of IDs: by number where both ends are numbers, or else alphabetical."""
    if is_number(first) and is_number(last):
        return [name for name in elements if is_number(name) and float(first) <= float(name) <= float(last)]
    return [name for name in elements if first <= name <= last]
