"""Measures of fronts, as Yazdi, Choi and Kim (2017) use them. All objectives are minimised."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from .pareto import dominance, normalised

REFERENCE_POINT = 1.1


def generational_distance(front: np.ndarray, reference: np.ndarray) -> float:
    """The root of the summed squared distances to the reference, over the number of points, in its own ranges."""
    distances = cKDTree(normalised(reference)).query(normalised(front, reference))[0]
    return float(np.linalg.norm(distances) / len(front))


def diversity(front: np.ndarray, reference: np.ndarray) -> float:
    """The product of the front's ranges over that of the reference's. NaN for a reference of one point."""
    span = np.ptp(reference, axis=0)
    varies = span > 0
    return float(np.prod(np.ptp(front, axis=0)[varies] / span[varies])) if varies.any() else np.nan


def hypervolume_ratio(front: np.ndarray, reference: np.ndarray) -> float:
    """With the reference scaled to the unit cube, and volumes taken up to 1.1 in each objective."""
    corner = np.full(front.shape[1], REFERENCE_POINT)
    own, best = (dominance.hypervolume(normalised(points, reference), ref=corner) for points in (front, reference))
    return float(own / best)


def coverage(first: np.ndarray, second: np.ndarray) -> float:
    """The share of the second front that the first equals or beats (Zitzler and Thiele, 1999)."""
    return float(np.mean([(first <= point).all(axis=1).any() for point in second]))


def attainment(runs: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The staircases in two objectives that the best run, half the runs, and every run reach."""
    steps = np.unique(np.concatenate([run[:, 0] for run in runs]))
    reached = np.full((len(runs), len(steps)), np.inf)
    for row, run in zip(reached, runs):
        np.minimum.at(row, np.searchsorted(steps, run[:, 0]), run[:, 1])
    levels = np.sort(np.minimum.accumulate(reached, axis=1), axis=0)

    def corners(level: np.ndarray) -> np.ndarray:
        return np.column_stack([steps, level])[level < np.concatenate([[np.inf], level[:-1]])]

    return corners(levels[0]), corners(levels[(len(runs) - 1) // 2]), corners(levels[-1])
