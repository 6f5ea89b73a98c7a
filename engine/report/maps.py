"""A network as an inline SVG map."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..network.elements import Network
from ..network.geometry import Point, part_of
from .colours import INK
from .page import DOT, Markup, legend, note, tag

WIDTH, MOST_HEIGHT, MARGIN = 860, 680, 20
LETTER_WIDTH, LINE_HEIGHT = 7, 13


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


class Tag(NamedTuple):
    text: str
    point: Point | None


def middle(network: Network, pipe: str) -> Point | None:
    path = network.path(network.links[network.link_index[pipe]])
    return part_of(path, 0.5, 0.5)[0] if path else None


def network_map(
    network: Network,
    lines: Sequence[Lines],
    dots: Sequence[Dots],
    in_degrees: bool,
    caption: str = "",
    focus: Sequence[Point] = (),
    tags: Sequence[Tag] = (),
    most_height: int = MOST_HEIGHT,
) -> Markup:
    """It frames the points of `focus`, or else the whole network."""
    placed = np.array(
        focus
        or [node.point for node in network.nodes if node.point]
        + [point for link in network.links for point in link.points]
    ).reshape(-1, 2)
    if not len(placed) or not np.ptp(placed, axis=0).any():
        return note("The network has no coordinates, so there is no map.")
    (west, south), (east, north) = placed.min(axis=0).tolist(), placed.max(axis=0).tolist()
    squeeze = max(math.cos(math.radians((south + north) / 2)), 0.05) if in_degrees else 1.0
    scale = 1 / max((east - west) * squeeze / (WIDTH - 2 * MARGIN), (north - south) / (most_height - 2 * MARGIN))
    left = (WIDTH - (east - west) * squeeze * scale) / 2
    fine = 0.55 if len(network.links) > 3000 else 1.0

    height = round((north - south) * scale + 2 * MARGIN)

    def pixel(point: Point) -> Point:
        return left + (point[0] - west) * squeeze * scale, MARGIN + (north - point[1]) * scale

    def at(point: Point) -> str:
        return "{:.1f} {:.1f}".format(*pixel(point))

    def is_seen(*points: Point) -> bool:
        return any(0 <= x <= WIDTH and 0 <= y <= height for x, y in map(pixel, points))

    sources = Dots("Source", INK, 12, [node.point for node in network.nodes if node.type != "junction"])
    strokes = [
        (item, "".join("M" + "L".join(map(at, path)) for path in item.paths if is_seen(*path))) for item in lines
    ]
    spots = [
        (item, "".join(f"M{at(point)}{DOT}" for point in item.points if point and is_seen(point)))
        for item in (*dots, sources)
    ]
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
    parts += _written([(item.text, *pixel(item.point)) for item in tags if item.point])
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


def _written(tags: list[tuple[str, float, float]]) -> Iterator[Markup]:
    """Each text goes to the first corner of its point where it covers no other."""
    taken = [(x - 5, y + 6, 10.0) for _, x, y in tags]
    for text, x, y in tags:
        width = LETTER_WIDTH * len(text)
        corners = [(left, y + down, width) for down in (-7, 19, -20, 32) for left in (x + 7, x - 7 - width)]
        corners = [corner for corner in corners if 0 <= corner[0] <= WIDTH - width] or corners
        left, base, _ = corner = next((item for item in corners if not _overlaps(item, taken)), corners[0])
        taken.append(corner)
        yield tag("text", text, x=round(left, 1), y=round(base, 1), stroke="#fff", stroke_width=3, paint_order="stroke")


def _overlaps(box: tuple[float, float, float], others: list[tuple[float, float, float]]) -> bool:
    """A box is its left edge, its baseline and its width."""
    return any(x < box[0] + box[2] and box[0] < x + width and abs(y - box[1]) < LINE_HEIGHT for x, y, width in others)
