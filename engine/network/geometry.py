"""Points, and stretches of a line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

Point = tuple[float, float]


def middle(path: Sequence[Point]) -> Point | None:
    """A point on a line and away from its ends, to put a mark at."""
    if len(path) < 2:
        return path[0] if path else None
    (x, y), (next_x, next_y) = path[len(path) // 2 - 1 :][:2]
    return (x + next_x) / 2, (y + next_y) / 2


def part_of(path: Sequence[Point], start: float, end: float, scale: Point = (1.0, 1.0)) -> list[Point]:
    """The stretch of a line between two shares of its length. `scale` weighs x against y, as degrees need."""
    points = np.array(path)
    along = np.concatenate([[0], np.cumsum(np.hypot(*(np.diff(points, axis=0) * scale).T))])
    along /= along[-1] or 1
    stops = [start, *along[(along > start) & (along < end)], end]
    return list(zip(*(np.interp(stops, along, values).tolist() for values in points.T)))
