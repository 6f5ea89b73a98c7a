"""What we use of moocore, in NumPy, for Python 3.9, which moocore does not support. All objectives are minimised."""

from __future__ import annotations

import numpy as np


def is_nondominated(points: np.ndarray) -> np.ndarray:
    """Of equal points, only the first counts."""
    order = np.lexsort(points.T[::-1])
    kept = np.zeros(len(points), bool)
    if points.shape[1] == 2:
        best = np.minimum.accumulate(points[order, 1])
        kept[order] = np.append(True, best[1:] < best[:-1])[: len(order)]
        return kept
    while len(order):
        kept[order[0]] = True
        order = order[(points[order] < points[order[0]]).any(axis=1)]
    return kept


def pareto_rank(points: np.ndarray) -> np.ndarray:
    distinct, same_as = np.unique(points, axis=0, return_inverse=True)
    rank, left = np.zeros(len(distinct), np.int64), np.arange(len(distinct))
    while len(left):
        left = left[~is_nondominated(distinct[left])]
        rank[left] += 1
    return rank[same_as.ravel()]


def hypervolume(points: np.ndarray, ref: np.ndarray) -> float:
    """The sum of slices along the last objective."""
    points = points[(points < ref).all(axis=1)]
    points = points[np.argsort(points[:, -1])]
    depths = np.diff(points[:, -1], append=ref[-1])
    if points.shape[1] == 1:
        return float(depths.sum())
    if points.shape[1] == 2:
        return float(depths @ (ref[0] - np.minimum.accumulate(points[:, 0])))
    return float(sum(depth * hypervolume(points[: at + 1, :-1], ref[:-1]) for at, depth in enumerate(depths) if depth))
