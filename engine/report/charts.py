"""Charts as inline SVG. They need no script, and no plotting library on a worker thread."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .colours import ACCENT, BAD, INK
from .numbers import ticks
from .page import DOT, Markup, join, legend, tag

LEFT, RIGHT, TOP, BOTTOM = 62, 22, 12, 44
WIDE, NARROW = (860, 380), (420, 270)


class Series(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    label: str = ""
    colour: str = ACCENT
    style: str = "dots"  # or ring, bars, steps or dashes


def chosen(x: float, y: float, number: int) -> Series:
    return Series(np.array([x]), np.array([y]), f"Solution {number}", BAD, "ring")


def chart(
    series: Sequence[Series], x_title: str, y_title: str, caption: str = "", size: tuple[int, int] = NARROW
) -> Markup:
    series = [
        item._replace(x=item.x[known], y=item.y[known])
        for item in series
        if (known := np.isfinite(item.x + item.y)).any()
    ]
    if not series:
        return Markup("")
    width, height = size
    xs, ys = (np.concatenate([getattr(item, axis) for item in series]) for axis in "xy")
    has_bars = series[0].style == "bars"
    margin = 0.04 * np.ptp(xs) * has_bars
    x_ticks = ticks(max(xs.min() - margin, min(xs.min(), 0)), xs.max() + margin, xs.dtype.kind == "i")
    y_ticks = ticks(0 if has_bars else ys.min(), ys.max(), ys.dtype.kind == "i")

    def across(values: np.ndarray | float) -> np.ndarray:
        return np.interp(values, (x_ticks[0][0], x_ticks[-1][0]), (LEFT, width - RIGHT)).round(1)

    def down(values: np.ndarray | float) -> np.ndarray:
        return np.interp(values, (y_ticks[0][0], y_ticks[-1][0]), (height - BOTTOM, TOP)).round(1)

    lines = [f"M{across(value)} {TOP}V{height - BOTTOM}" for value, _ in x_ticks] + [
        f"M{LEFT} {down(value)}H{width - RIGHT}" for value, _ in y_ticks
    ]
    parts = [tag("path", d="".join(lines), stroke="#e3e8ed", fill="none")]
    parts += [
        tag("text", label, x=across(value), y=height - BOTTOM + 17, text_anchor="middle") for value, label in x_ticks
    ]
    parts += [tag("text", label, x=LEFT - 7, y=down(value) + 4, text_anchor="end") for value, label in y_ticks]
    parts.append(tag("text", x_title, x=(LEFT + width - RIGHT) / 2, y=height - 6, text_anchor="middle"))
    parts.append(
        tag("text", y_title, transform=f"translate(12 {(TOP + height - BOTTOM) / 2}) rotate(-90)", text_anchor="middle")
    )
    parts += [_marks(item, across(item.x), down(item.y), height - BOTTOM) for item in series]
    picture = tag("svg", *parts, viewBox=f"0 0 {width} {height}", role="img", aria_label=f"{y_title} against {x_title}")
    keys = dict.fromkeys((item.label, item.colour) for item in series if item.label)
    return tag("figure", picture, tag("figcaption", legend(keys), caption))


def _marks(series: Series, x: np.ndarray, y: np.ndarray, floor: float) -> Markup:
    if series.style == "ring":
        return join(tag("circle", cx=a, cy=b, r=6, fill=series.colour, stroke=INK) for a, b in zip(x, y))
    if series.style == "bars":
        return tag("path", d="".join(f"M{a} {floor}V{b}" for a, b in zip(x, y)), stroke=series.colour, stroke_width=8)
    if series.style == "dots":
        return tag(
            "path",
            d="".join(f"M{a} {b}{DOT}" for a, b in zip(x, y)),
            stroke=series.colour,
            stroke_width=5.5,
            stroke_linecap="round",
            opacity=0.8,
        )
    path = f"M{x[0]} {y[0]}" + "".join(f"H{a}V{b}" for a, b in zip(x[1:], y[1:]))
    is_dashed = series.style == "dashes"
    return tag(
        "path",
        d=path,
        stroke=series.colour,
        fill="none",
        stroke_width=1 if is_dashed else 2.2,
        stroke_dasharray="3 3" if is_dashed else None,
    )
