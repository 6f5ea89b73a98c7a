"""The best sets of valves found so far."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...optimize.pareto import nondominated, thinned
from .annealing import ROUNDING, Bar
from .problem import ValveProblem

Find = tuple[np.ndarray, float]  # sorted joints, and the mean share out
MOST_KEPT = 3000


class Archive:
    """Cheapest first, so that the first is the network as it stands."""

    def __init__(self, problem: ValveProblem, mean_today: float) -> None:
        self.problem, self.valves = problem, [np.zeros(0, np.int32)]
        self.cost, self.mean = np.zeros(1), np.array([mean_today])

    @property
    def bar(self) -> Bar:
        return Bar(self.cost, self.mean, self.problem.most_valves, self.price_limit)

    @property
    def price_limit(self) -> float:
        """The budget, with room for what a search pays for valves that are free."""
        surcharge = (self.problem.layout.price - self.problem.cost).max()
        return float(self.problem.budget + surcharge * self.problem.most_valves)

    def add(self, finds: Iterable[Find]) -> None:
        problem = self.problem
        fitting = [
            (valves.astype(np.int32), mean)
            for valves, mean in finds
            if len(valves) <= problem.most_valves and problem.cost[valves].sum() <= problem.budget * (1 + ROUNDING)
        ]
        if not fitting:
            return
        valves = self.valves + [own for own, _ in fitting]
        cost = np.append(self.cost, [problem.layout.price[own].sum().round(6) for own, _ in fitting])
        mean = np.append(self.mean, [own for _, own in fitting])
        rows = nondominated(np.column_stack([cost, mean]))
        rows = rows[np.append(True, np.diff(mean[rows]) < -ROUNDING)]
        self.valves, self.cost, self.mean = [valves[row] for row in rows], cost[rows], mean[rows]
        if len(rows) > MOST_KEPT:
            rows = self.spread(MOST_KEPT * 2 // 3)
            self.valves, self.cost, self.mean = [self.valves[row] for row in rows], self.cost[rows], self.mean[rows]

    def spread(self, size: int) -> np.ndarray:
        """Rows that are even in ratios, and so close together at the cheap end, which is the end that gets built."""
        logarithms = np.log([self.cost + self.cost[:2].max() + ROUNDING, self.mean + self.mean[0] * 1e-6 + ROUNDING])
        return thinned(logarithms.T, size)
