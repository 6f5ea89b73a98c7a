"""Reservoirs and tanks, from whichever of their heights and sizes a layer gives, and their pipes to the mains."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ...engine.core.quantities import DIAMETER, LENGTH
from ...engine.formats.tables.fields import Columns
from ...engine.formats.tables.settings import BuildSettings
from ...engine.formats.tables.states import CLOSED
from ...engine.formats.tables.user_table import Row
from ...engine.network.elements import Link, Network, Node, unused_id
from ...engine.network.faults import WARNING, Fault, fault_at
from ...engine.runtime.feedback import Feedback
from ..frame import Frame, line
from .features import Features

DEEPEST_TANK_M = 100.0  # a greater level that is also above the floor is a height above the datum
SHORTEST_FEED_M, LONGEST_FEED_M = 1.0, 200.0
USUAL_DEPTH_M, TALLEST_SHELL_M = 4.0, 15.0  # a greater height is that of a tower
SMALLEST_TANK_M3 = 3.0  # less is in millions of gallons or litres
DEEPEST_BURIED_M = 15.0  # how far the floor or the water of a source may lie below the ground


def stated_head(columns: Columns, row: Row) -> float | None:
    """About how high the water stands, if the row says so without the help of the terrain."""
    heads = (columns.number(row, name) for name in ("head_m", "max_head_m"))
    floor, level = columns.number(row, "elevation_m"), columns.number(row, "init_level_m")
    return next(filter(None, heads), None if floor is None or level is None else floor + _depth(level, floor))


def _depth(level: float, floor: float) -> float:
    return level - floor if level >= floor and level > DEEPEST_TANK_M else level


def read_source(
    columns: Columns, row: Row, name: str, ground_m: float, usual_height_m: float, feedback: Feedback
) -> Node:
    """Only a row of the tanks that has a size fills and drains. Any other is held at its level."""
    if (own := columns.number(row, "elevation_m")) == 0 and ground_m > DEEPEST_BURIED_M:
        feedback.assume(f"{row.place}: an elevation of 0 is taken as unknown, so '{name}' stands on the ground.")
        own = None
    floor = ground_m if own is None else own
    level, least, most = (
        None if (value := columns.number(row, ours)) is None else _depth(value, floor)
        for ours in ("init_level_m", "min_level_m", "max_level_m")
    )
    if (head := columns.number(row, "head_m")) is not None:
        level = head - floor
    if most is None and (top := columns.number(row, "max_head_m")) is not None:
        most = top - floor
    if least is None and (bottom := columns.number(row, "min_head_m")) is not None:
        least = max(bottom - floor, 0.0)
    height = columns.number(row, "pressure_head_m")
    node = Node(name, "reservoir", point=row.points[0], extra=columns.own_values(row), place=row.place)
    diameter, volume = columns.number(row, "tank_diameter_m"), columns.number(row, "volume_m3")
    if volume and volume < SMALLEST_TANK_M3:
        feedback.assume(
            f"{row.place}: its volume is too small for a tank, and is not read. Give its unit in FIELD_MAP, as in "
            f"volume_m3={columns.found['volume_m3'][0].name} [mgal]."
        )
        volume = None
    if not most and diameter and volume:
        most = (least or 0) + volume / (math.pi / 4 * diameter**2)
    if columns.role == "tanks" and not most and (diameter or volume):
        if height and height <= TALLEST_SHELL_M:
            most = height
        elif own is not None and level is None and not height:
            most = (least or 0) + USUAL_DEPTH_M
            feedback.assume(f"Tanks with an elevation but no level are {LENGTH.text(USUAL_DEPTH_M)} deep from there.")
    if not diameter and volume and most and most > (least or 0):
        diameter = math.sqrt(volume / (most - (least or 0)) / (math.pi / 4))
    if columns.role == "tanks" and diameter and most:
        if level is None:
            level = ((least or 0) + most) / 2
            feedback.assume("Tanks without an initial level start half full.")
        sizes = {"min_level_m": least or 0.0, "max_level_m": most, "tank_diameter_m": diameter}
        least_volume = columns.number(row, "min_volume_m3") or 0.0
        return node._replace(type="tank", elevation_m=floor, head_m=floor + level, min_volume_m3=least_volume, **sizes)  # type: ignore[arg-type]
    level = next((it for it in (level, height, most) if it is not None), None)
    if level is None:
        level = usual_height_m
        base = "the ground where they join the mains" if own is None else "their elevation"
        feedback.assume(f"Sources without a head_m hold their water {LENGTH.text(level)} above {base}.")
    if columns.role == "tanks":
        feedback.assume(
            f"{row.place}: tank '{name}' has no size, so its level is held at {LENGTH.text(floor + level)}."
        )
    return node._replace(elevation_m=floor + level, head_m=floor + level)


def attach_sources(
    nodes: dict[str, Node],
    links: list[Link],
    inlets: list[str],
    features: Features,
    frame: Frame,
    settings: BuildSettings,
    feedback: Feedback,
) -> None:
    """Unless mains name a source as their node, it joins the nearest by a pipe as wide as the widest there."""
    taken, ground_at = {link.id for link in links}, {name: nodes[name] for name in inlets}
    at_inlet: dict[str, list[Link]] = {name: [] for name in inlets}
    for link in (link for link in links if link.type == "pipe"):
        for name in {link.from_node, link.to_node} & at_inlet.keys():
            at_inlet[name].append(link)
    for (role, row), inlet in zip(features.sources, inlets):
        columns, junction = features.columns[role], ground_at[inlet]
        name = columns.text(row, "id") or role[:-1]
        is_the_node = name == inlet and nodes[name].type == "junction" and columns.states.of(row) != CLOSED
        name = name if is_the_node else unused_id(name, nodes)
        node = read_source(columns, row, name, junction.elevation_m, settings.source_pressure, feedback)
        nodes[name], joined = node._replace(point=junction.point) if is_the_node else node, ""
        if not is_the_node:
            widest = max(at_inlet[inlet] or links[:1], key=lambda link: link.diameter_mm or 0)
            path = row.points[0], junction.point or row.points[0]
            length = max(frame.length_m(line(path)), SHORTEST_FEED_M)
            status = "closed" if columns.states.of(row) == CLOSED else "open"
            sizes = length, widest.diameter_mm, widest.roughness
            links.append(Link(unused_id(f"{name}-feed", taken), name, inlet, "pipe", *sizes, status, points=path))
            pipe = f"{LENGTH.text(length, 0)} of {status} {DIAMETER.text(widest.diameter_mm or 0)} pipe"
            joined = f", and joins {inlet} by {pipe}"
        feedback.info(f"The {node.type} '{name}' has a head of {LENGTH.text(node.head_m or 0, 1)}{joined}.")


def misplaced_sources(network: Network) -> Iterator[Fault]:
    """Those far from the mains, and those too low to feed them, which would drain the network."""
    sources = {node.id: node for node in network.nodes if node.type != "junction"}
    highest = max(sources.values(), key=lambda node: node.head_m or 0)
    has_pumps = any(link.type == "pump" for link in network.links)
    for link in (link for link in network.links if link.from_node in sources and link.type == "pipe"):
        source, inlet = sources[link.from_node], network.nodes[network.node_index[link.to_node]]
        if "main_id" not in link.extra and (link.length_m or 0) > LONGEST_FEED_M:
            cause = f"is {LENGTH.text(link.length_m or 0, 0)} from the nearest main, and was joined by a straight pipe"
            yield fault_at(source, "far source", cause, "Draw its main, or leave it out", WARNING)
        depth = inlet.elevation_m - (source.head_m or 0)
        if depth > DEEPEST_BURIED_M and source is not highest and (source.type == "tank" or not has_pumps):
            cause = f"holds its water {LENGTH.text(depth, 0)} below the ground at its main, so it would drain the mains"
            yield fault_at(
                source, "heights do not fit", cause, "Check its heights and their unit, or add its pump", WARNING
            )
