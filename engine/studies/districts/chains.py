"""A team of annealing chains. It has a screen and random numbers of its own, so any thread may run it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .archive import Archive
from .graph import Plans
from .moves import Mover, propose
from .screen import STRUCTURAL, Scores, Screen

# A chain's penalty rises while it breaks a limit and falls while it does not, so it stays near the edge of what holds.
# It falls slowly, or chains would stray among plans that save water only by starving customers, and be copied for it.
PENALTY_GROWTH, PENALTY_DECAY, LEAST_PENALTY, MOST_PENALTY = 1.02, 0.998, 0.05, 1e3
# Passing its cap by the front's whole width costs a chain more than any plan could save.
CAP_STIFFNESS, MOST_EXCESS = 4.0, 10.0
UNSOLVED_ENERGY = 1e6


class Goal(NamedTuple):
    """Chains lower `objectives @ weights`, while they keep one objective under a cap."""

    weights: np.ndarray
    capped: int
    width: float  # of the front in that objective


class Team:
    def __init__(self, screen: Screen, mover: Mover, plans: Plans, rng: np.random.Generator) -> None:
        self.screen, self.mover, self.rng, self.size = screen, mover, rng, len(plans.shut)
        self.held, self.trial = plans, Plans.blank(screen.graph, self.size)
        self.penalty, self.cap = np.ones(self.size), np.full(self.size, np.inf)
        self.finds = Archive()
        self.rescore()

    def rescore(self) -> None:
        self.scores = self.screen.score_fully(self.held)
        self.finds.offer(self.held, self.scores)

    def move_to(self, chains: np.ndarray, plans: Plans) -> None:
        for held, new in zip(self.held, plans):
            held[chains] = new
        self.rescore()

    def energy(self, scores: Scores, goal: Goal, penalty: np.ndarray | float) -> np.ndarray:
        violation = scores.violation
        excess = ((scores.objectives[:, goal.capped] - self.cap) / goal.width).clip(0, MOST_EXCESS)
        solved = scores.objectives @ goal.weights + CAP_STIFFNESS * excess + penalty * violation
        return np.where(violation < STRUCTURAL, solved, UNSOLVED_ENERGY + violation)

    def step(self, temperature: float, goal: Goal, known: Archive) -> None:
        """Each chain tries one neighbour. `known` is what all teams had found when they last met."""
        propose(self.screen.graph, self.mover, self.held, self.scores.fault.copy(), self.trial)
        scores = self.screen.score(self.trial)
        ceiling = self.energy(self.scores, goal, self.penalty) - temperature * np.log(self.rng.random(self.size))
        is_new = (scores.violation <= 0) & known.would_keep(scores.objectives)
        is_hopeful = is_new | (self.energy(scores, goal, self.penalty) < ceiling)
        self.screen.scrutinise(self.trial, scores, is_hopeful)
        if (is_offered := is_new if len(known) else is_hopeful).any():
            self.finds.offer(self.trial.take(is_offered), scores.take(is_offered))
        is_accepted = self.energy(scores, goal, self.penalty) < ceiling
        for held, new in zip((*self.held, *self.scores), (*self.trial, *scores)):
            held[is_accepted] = new[is_accepted]
        change = np.where(self.scores.violation > 0, PENALTY_GROWTH, PENALTY_DECAY)
        self.penalty = (self.penalty * change).clip(LEAST_PENALTY, MOST_PENALTY)
