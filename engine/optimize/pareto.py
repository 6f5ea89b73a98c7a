"""Dominance among rows of objectives, all of which are minimised."""

from __future__ import annotations

import heapq

import numpy as np

try:
    import moocore as dominance
except ImportError:
    from . import plain_dominance as dominance  # type: ignore[no-redef]


def nondominated(points: np.ndarray) -> np.ndarray:
    """The rows of the front, one for each distinct point, in order of the first objective."""
    if len(points) == 0:
        return np.zeros(0, np.int64)
    order = np.lexsort(points.T[::-1])
    return order[dominance.is_nondominated(points[order])]


def ranks(points: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """0 for the best front. Rows that break a limit come after all others, in order of violation."""
    rank, feasible = np.zeros(len(points), np.int64), violation <= 0
    if feasible.any():
        rank[feasible] = np.unique(dominance.pareto_rank(points[feasible]), return_inverse=True)[1]
    rank[~feasible] = rank.max() + 1 + np.unique(violation[~feasible], return_inverse=True)[1]
    return rank


def normalised(points: np.ndarray, like: np.ndarray | None = None) -> np.ndarray:
    """Scaled so that `like`, or the points themselves, fill the unit cube."""
    like = points if like is None else like
    span = np.ptp(like, axis=0)
    return (points - like.min(axis=0)) / np.where(span > 0, span, 1)


def knee(points: np.ndarray) -> int:
    """The row that lies farthest on the good side of the line between the front's ends."""
    return int(np.argmin(normalised(points).sum(axis=1)))


def thinned(front: np.ndarray, size: int) -> np.ndarray:
    """At most `size` rows of a sorted front, evenly spread, with the best of each objective kept."""
    if len(front) <= size:
        return np.arange(len(front))
    scaled = normalised(front)
    if front.shape[1] == 2:
        return _thinned_line(np.cumsum(np.linalg.norm(np.diff(scaled, axis=0, prepend=scaled[:1]), axis=1)), size)
    chosen = list(dict.fromkeys(scaled.argmin(axis=0).tolist()))[:size]
    distance = np.linalg.norm(scaled[:, None] - scaled[chosen], axis=2).min(axis=1)
    while len(chosen) < size:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(scaled - scaled[chosen[-1]], axis=1))
    return np.sort(chosen)


def _thinned_line(position: np.ndarray, size: int) -> np.ndarray:
    """Drop the point that leaves the smallest gap, again and again."""
    count, at = len(position), position.tolist()
    before, after = list(range(-1, count - 1)), list(range(1, count + 1))
    queue = [(at[row + 1] - at[row - 1], row) for row in range(1, count - 1)]
    heapq.heapify(queue)
    kept = np.ones(count, bool)
    while count > max(size, 2):
        gap, row = heapq.heappop(queue)
        if (present := at[after[row]] - at[before[row]]) > gap:
            heapq.heappush(queue, (present, row))
            continue
        after[before[row]], before[after[row]] = after[row], before[row]
        kept[row], count = False, count - 1
    return np.flatnonzero(kept)[:size]
