"""Points, and stretches of a line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

Point = tuple[float, float]


def part_of(path: Sequence[Point], start: float, end: float) -> list[Point]:
    """The stretch of a line between two shares of its length."""
    points = np.array(path)
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    along /= along[-1] or 1
    stops = [start, *along[(along > start) & (along < end)], end]
    return list(zip(*(np.interp(stops, along, values).tolist() for values in points.T)))
