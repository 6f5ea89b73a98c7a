"""A network as an inline SVG map."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..network.elements import Network
from ..network.geometry import Point, part_of
from .colours import INK
from .page import Markup, legend, note, tag

WIDTH, MOST_HEIGHT, MARGIN = 860, 680, 12


class Lines(NamedTuple):
    label: str
    colour: str
    width: float
    paths: Iterable[Sequence[Point]]


class Dots(NamedTuple):
    label: str
    colour: str
    width: float
    points: Iterable[Point | None]


def middle(network: Network, pipe: str) -> Point | None:
    path = network.path(network.links[network.link_index[pipe]])
    return part_of(path, 0.5, 0.5)[0] if path else None


def network_map(
    network: Network, lines: Sequence[Lines], dots: Sequence[Dots], in_degrees: bool, caption: str = ""
) -> Markup:
    placed = np.array(
        [node.point for node in network.nodes if node.point]
        + [point for link in network.links for point in link.points]
    ).reshape(-1, 2)
    if not len(placed) or not np.ptp(placed, axis=0).any():
        return note("The network has no coordinates, so there is no map.")
    (west, south), (east, north) = placed.min(axis=0).tolist(), placed.max(axis=0).tolist()
    squeeze = max(math.cos(math.radians((south + north) / 2)), 0.05) if in_degrees else 1.0
    scale = 1 / max((east - west) * squeeze / (WIDTH - 2 * MARGIN), (north - south) / (MOST_HEIGHT - 2 * MARGIN))
    left = (WIDTH - (east - west) * squeeze * scale) / 2
    fine = 0.55 if len(network.links) > 3000 else 1.0

    def at(point: Point) -> str:
        return f"{left + (point[0] - west) * squeeze * scale:.1f} {MARGIN + (north - point[1]) * scale:.1f}"

    sources = Dots("Source", INK, 12, [node.point for node in network.nodes if node.type != "junction"])
    strokes = [(item, "".join("M" + "L".join(map(at, path)) for path in item.paths if path)) for item in lines]
    spots = [(item, "".join(f"M{at(point)}h0" for point in item.points if point)) for item in (*dots, sources)]
    parts = [
        tag("path", d=path, stroke=item.colour, stroke_width=round(item.width * fine, 2))
        for item, path in strokes
        if path
    ]
    parts += [
        tag("path", d=path, stroke=colour, stroke_width=round(item.width * fine + rim, 2))
        for item, path in spots
        if path
        for colour, rim in (("#fff", 2), (item.colour, 0))
    ]
    height = round((north - south) * scale + 2 * MARGIN)
    picture = tag(
        "svg",
        *parts,
        viewBox=f"0 0 {WIDTH} {height}",
        fill="none",
        stroke_linecap="round",
        stroke_linejoin="round",
        role="img",
        aria_label="Map",
    )
    keys = [item[:2] for item, path in (*strokes, *spots) if path and item[0]]
    return tag("figure", picture, tag("figcaption", legend(keys), caption))
