"""Write a network as an INP file, in the units that it came in and without rounding it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from ...network.elements import Link, Network, Node, unused_id
from ...network.statements import HYDRAULIC_STATEMENTS
from ...network.units import Units
from ..encodings import WESTERN, can_encode
from .operations import OTHER_STATEMENTS, operation_lines
from .words import number_text

# EPANET needs nodes before links, and both before whatever refers to them.
_ORDER = (
    "TITLE JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES TAGS DEMANDS STATUS PATTERNS CURVES CONTROLS RULES ENERGY "
    "EMITTERS LEAKAGE QUALITY SOURCES REACTIONS MIXING TIMES REPORT OPTIONS COORDINATES VERTICES LABELS BACKDROP"
).split()
_UNFIT_FOR_ID = re.compile(r'[\s;"\x00-\x1f]|^\[')
_ID_BYTES = 31
Line = tuple[str, Iterable[object]]
Rename = Callable[[str, str], str]


def _ids(network: Network) -> dict[str, list[str]]:
    return {
        "node": [node.id for node in network.nodes],
        "link": [link.id for link in network.links],
        "pattern": list(network.operations.patterns),
        "curve": list(network.operations.curves),
    }


def export_encoding(network: Network) -> str:
    """That which the model came in, unless it cannot spell a name that was added since.

    Accents in a mere title or comment are no reason to leave UTF-8, which is all that WNTR reads.
    """
    encoding, ids = network.operations.encoding, "".join(chain.from_iterable(_ids(network).values()))
    if encoding == "utf-8" or (encoding == WESTERN and ids.isascii()):
        return "utf-8"
    elements: list[Node | Link] = [*network.nodes, *network.links]
    texts = [f"{element.tag}{element.extra.get('description')}" for element in elements]
    texts += [word for lines in network.operations.statements.values() for line in lines for word in line.words]
    return encoding if can_encode(ids + "".join(texts), encoding) else "utf-8"


def export_names(network: Network) -> dict[tuple[str, str], str]:
    """New names, by kind and ID, for just those IDs that EPANET would refuse."""
    renamed, encoding = {}, export_encoding(network)
    for kind, ids in _ids(network).items():
        taken = set(ids)
        for number, name in enumerate(ids, 1):
            if _UNFIT_FOR_ID.search(name) or len(name.encode(encoding, "replace")) > _ID_BYTES:
                stem = _UNFIT_FOR_ID.sub("_", name).encode(errors="replace")[:20].decode(errors="ignore")
                renamed[kind, name] = unused_id(f"{stem}_{number}" if stem in taken else stem, taken)
                taken.add(renamed[kind, name])
    return renamed


def inp_text(network: Network) -> str:
    """The whole model for the user. A renamed element keeps its own ID in a comment."""
    renamed = export_names(network)

    def rename(kind: str, name: str) -> str:
        return renamed.get((kind, name), name)

    lines = [
        *_hydraulic_lines(network, rename, comments=True),
        *_leak_lines(network, rename),
        *_map_lines(network, rename),
    ]
    lines += operation_lines(network.operations, rename, HYDRAULIC_STATEMENTS + OTHER_STATEMENTS)
    return _assemble(lines)


def solver_text(network: Network, further_sections: tuple[str, ...] = ()) -> str:
    """The hydraulics alone, with nodes named N0, N1... and links L0, L1... by their index."""
    names = {
        (kind, name): f"{kind[0].upper()}{index}"
        for kind, ids in _ids(network).items()
        for index, name in enumerate(ids)
    }

    def rename(kind: str, name: str) -> str:
        return names[kind, name]

    lines = [*_hydraulic_lines(network, rename, comments=False)]
    for section, words in operation_lines(network.operations, rename, HYDRAULIC_STATEMENTS + further_sections):
        lines.append((section, ("RULE", f"R{len(lines)}") if section == "RULES" and words[0] == "RULE" else words))
    return _assemble(lines)


def _assemble(lines: Iterable[Line]) -> str:
    sections: dict[str, list[str]] = {section: [] for section in _ORDER}
    for section, values in lines:
        words = [number_text(value) if isinstance(value, float) else str(value) for value in values]
        if section == "LABELS" and len(words) > 2:
            words[2] = '"' + words[2].replace('"', "'") + '"'
        line = " ".join(" ".join(words).split())
        sections[section].append(line.lstrip("[")[:250] if section == "TITLE" else line)
    return "".join(f"[{name}]\n" + "\n".join(body) + "\n\n" for name, body in sections.items() if body) + "[END]\n"


def _comment(element: Node | Link, written_as: str) -> tuple[str, ...]:
    text = element.id if written_as != element.id else element.extra.get("description")
    return (";" + re.sub(r"[\x00-\x1f]", " ", str(text))[:200],) if text else ()


def _hydraulic_lines(network: Network, rename: Rename, comments: bool) -> Iterator[Line]:
    units = network.operations.units
    if "1" in (rename("pattern", name) for name in network.operations.patterns):
        if any(part.lps and not part.pattern for node in network.nodes for part in node.demands):
            # EPANET would apply a pattern named 1 to the demands that have none.
            yield "OPTIONS", ("PATTERN", unused_id("constant", network.operations.patterns))
            yield "PATTERNS", (unused_id("constant", network.operations.patterns), 1)
    for node in network.nodes:
        name = rename("node", node.id)
        yield from _node_lines(node, name, units, rename, _comment(node, name) if comments else ())
    for link in network.links:
        name = rename("link", link.id)
        yield from _link_lines(link, name, units, rename, _comment(link, name) if comments else ())


def _node_lines(node: Node, name: str, units: Units, rename: Rename, comment: tuple[str, ...]) -> Iterator[Line]:
    metres = units.length

    def pattern(of: str) -> str:
        return rename("pattern", of) if of else ""

    if node.type == "reservoir":
        yield "RESERVOIRS", (name, (node.head_m or 0) / metres, pattern(node.pattern), *comment)
    elif node.type == "tank":
        least, most = node.min_level_m or 0.0, node.max_level_m or 0.0
        level = min(max((node.head_m or 0) - node.elevation_m, least), most)
        sizes = (value / metres for value in (node.elevation_m, level, least, most, node.tank_diameter_m or 0))
        curve = rename("curve", node.curve) if node.curve else "*" if node.overflow else ""
        yield "TANKS", (name, *sizes, (node.min_volume_m3 or 0) / metres**3, curve, "YES" * node.overflow, *comment)
    else:
        demands = [(part.lps / units.flow, pattern(part.pattern)) for part in node.demands]
        yield "JUNCTIONS", (name, node.elevation_m / metres, *demands[0], *comment)
        if node.other_demands:
            yield from (("DEMANDS", (name, *demand)) for demand in demands)
        if node.emitter:
            yield "EMITTERS", (name, node.emitter / units.emitter)


def _link_lines(link: Link, name: str, units: Units, rename: Rename, comment: tuple[str, ...]) -> Iterator[Line]:
    start = name, rename("node", link.from_node), rename("node", link.to_node)
    diameter = (link.diameter_mm or 0) / units.diameter
    if link.type == "pipe":
        sizes = (link.length_m or 0) / units.length, diameter, (link.roughness or 0) / units.roughness
        yield "PIPES", (*start, *sizes, link.minor_loss, link.status.upper(), *comment)
        return
    if link.type == "pump":
        drive = ("HEAD", rename("curve", link.curve)) if link.curve else ("POWER", (link.power_kw or 0) / units.power)
        speed = ("SPEED", link.setting) if link.setting not in (None, 1) else ()
        schedule = ("PATTERN", rename("pattern", link.pattern)) if link.pattern else ()
        yield "PUMPS", (*start, *drive, *speed, *schedule, *comment)
    else:
        kind = link.valve_type
        setting = rename("curve", link.curve) if kind == "GPV" else (link.setting or 0) / units.setting(kind)
        yield "VALVES", (*start, diameter, kind, setting, link.minor_loss, *comment)
    if link.status == "closed" or (link.type == "valve" and link.status == "open"):
        yield "STATUS", (name, link.status.upper())


def _leak_lines(network: Network, rename: Rename) -> Iterator[Line]:
    metres = network.operations.units.length
    for link in network.links:
        if link.leak_area or link.leak_expansion:
            yield "LEAKAGE", (rename("link", link.id), link.leak_area * metres, link.leak_expansion * metres)


def _map_lines(network: Network, rename: Rename) -> Iterator[Line]:
    for node in network.nodes:
        if node.point:
            yield "COORDINATES", (rename("node", node.id), *map(repr, map(float, node.point)))
        if node.tag:
            yield "TAGS", ("NODE", rename("node", node.id), _UNFIT_FOR_ID.sub("_", node.tag))
    for link in network.links:
        for point in link.points[1:-1]:
            yield "VERTICES", (rename("link", link.id), *map(repr, map(float, point)))
        if link.tag:
            yield "TAGS", ("LINK", rename("link", link.id), _UNFIT_FOR_ID.sub("_", link.tag))
