"""The feasible plans that no other dominates, and the nearest miss."""

from __future__ import annotations

import numpy as np

from ...optimize.pareto import nondominated, thinned
from .evaluation import Scores
from .graph import Plans

MOST_PLANS = 2000


class Archive:
    def __init__(self) -> None:
        self.plans: Plans | None = None
        self.scores: Scores | None = None
        self.objectives = np.zeros((0, 2))
        self.nearest_miss: Plans | None = None
        self.least_violation = np.inf

    def __len__(self) -> int:
        return len(self.objectives)

    def would_keep(self, objectives: np.ndarray) -> np.ndarray:
        if not len(self):
            return np.ones(len(objectives), bool)
        no_dearer = np.searchsorted(self.objectives[:, 0], objectives[:, 0], side="right") - 1
        return (no_dearer < 0) | (objectives[:, 1] < self.objectives[no_dearer, 1])

    def note_misses(self, plans: Plans, violation: np.ndarray) -> None:
        if 0 < violation.min() < self.least_violation:
            self.least_violation = violation.min()
            self.nearest_miss = plans.take([int(violation.argmin())])

    def offer(self, plans: Plans, scores: Scores) -> None:
        violation = scores.violation()
        self.note_misses(plans, violation)
        new = np.flatnonzero((violation <= 0) & self.would_keep(scores.objectives))
        if not len(new):
            return
        plans, scores = plans.take(new), scores.take(new)
        if self.plans is not None and self.scores is not None:
            plans = Plans(*map(np.concatenate, zip(self.plans, plans)))
            scores = Scores.join([self.scores, scores])
        kept = nondominated(scores.objectives)
        kept = kept[thinned(scores.objectives[kept], MOST_PLANS)]
        self.plans = plans.take(kept)
        self.scores = scores.take(kept)
        self.objectives = scores.objectives[kept]

    def absorb(self, other: Archive) -> None:
        if other.plans is not None and other.scores is not None:
            self.offer(other.plans, other.scores)
        if other.nearest_miss is not None:
            self.note_misses(other.nearest_miss, np.array([other.least_violation]))
