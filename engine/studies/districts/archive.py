"""The plans that pass the screen and that no other dominates, and the nearest misses."""

from __future__ import annotations

import numpy as np

from ...optimize.pareto import nondominated, thinned
from .graph import Plans
from .screen import Scores

MOST_PLANS = 1000  # five times the usual front, and few enough to be screened again after each lesson


class Archive:
    def __init__(self) -> None:
        self.plans: Plans | None = None
        self.objectives = np.zeros((0, 2))
        # By whether the plan keeps every hydraulic limit: the least violation met, and that plan.
        self.misses: dict[bool, tuple[float, Plans]] = {}

    def __len__(self) -> int:
        return len(self.objectives)

    def would_keep(self, objectives: np.ndarray) -> np.ndarray:
        if not len(self):
            return np.ones(len(objectives), bool)
        no_dearer = np.searchsorted(self.objectives[:, 0], objectives[:, 0], side="right") - 1
        return (no_dearer < 0) | (objectives[:, 1] < self.objectives[no_dearer, 1])

    def offer(self, plans: Plans, scores: Scores) -> None:
        violation = scores.violation
        passes = violation <= 0
        self.add(plans.take(passes), scores.objectives[passes])
        if not len(self):
            is_safe = (scores.hydraulic <= 0) & (scores.fault <= 0)
            for kind in (False, True):
                if len(rows := np.flatnonzero(is_safe == kind)):
                    row = rows[violation[rows].argmin()]
                    self._note_miss(kind, violation[row], plans.take([row]))

    def add(self, plans: Plans, objectives: np.ndarray) -> None:
        if not len(new := np.flatnonzero(self.would_keep(objectives))):
            return
        plans, objectives = plans.take(new), np.vstack([self.objectives, objectives[new]])
        kept = nondominated(objectives)
        kept = kept[thinned(objectives[kept], MOST_PLANS)]
        self.plans = (Plans.join([self.plans, plans]) if self.plans else plans).take(kept)
        self.objectives = objectives[kept]

    def take_over(self, other: Archive) -> None:
        """It leaves the other empty."""
        if other.plans:
            self.add(other.plans, other.objectives)
        for kind, miss in other.misses.items():
            self._note_miss(kind, *miss)
        other.empty()

    def empty(self) -> list[Plans]:
        """Return all that it held."""
        held = [*filter(None, [self.plans]), *(plan for _, plan in self.misses.values())]
        self.plans, self.objectives, self.misses = None, np.zeros((0, 2)), {}
        return held

    def _note_miss(self, is_safe: bool, violation: float, plan: Plans) -> None:
        if is_safe not in self.misses or violation < self.misses[is_safe][0]:
            self.misses[is_safe] = violation, plan
