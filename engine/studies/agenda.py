"""The order in which a front is checked, so that stopping at any time leaves an even spread."""

from __future__ import annotations

import numpy as np

from ..optimize.pareto import normalised

# Limits bind hardest at the cheap end, and it is the end that gets built, so a gap there counts for more.
CHEAP_END_WEIGHT = 8.0


class Agenda:
    """The cheapest row comes first, and then always the one that lies farthest from all that were taken."""

    def __init__(self, front: np.ndarray, is_checked: np.ndarray, known_points: np.ndarray) -> None:
        self.front, self.place, self.is_open = front, normalised(front), ~is_checked
        self.gap = np.full(len(front), np.inf)
        for place in (*self.place[is_checked], *normalised(known_points.reshape(-1, front.shape[1]), like=front)):
            self._narrow_gaps(place)
        self.gap[0] = np.inf

    def take(self, count: int, least_passed_cost: float) -> list[int]:
        rows: list[int] = []
        weight = np.where(self.front[:, 0] < least_passed_cost, CHEAP_END_WEIGHT, 1.0)
        while len(rows) < count and self.is_open.any():
            rows.append(int(np.where(self.is_open, weight * self.gap, -1).argmax()))
            self.is_open[rows[-1]] = False
            self._narrow_gaps(self.place[rows[-1]])
        return rows

    def _narrow_gaps(self, place: np.ndarray) -> None:
        self.gap = np.minimum(self.gap, np.abs(self.place - place).sum(axis=1))
