"""The cheap screen of both methods: structure first, then a few steady moments, and last what is slow to judge."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .effects import (
    BACKWARDS,
    DEVIATION,
    ENERGY,
    FORWARDS,
    LEAKAGE,
    SHORTFALL,
    STRAIN,
    TANK_STRAIN,
    UNSOLVED,
    ClosureEffects,
)
from .graph import FAULT, INVESTMENT, Plans, make_scratch, review_all, row_keys
from .inlets import INLET_FIGURES, PRV_COST, SURPLUS_FEEDS, WATER_SAVED, make_inlets, weigh_inlets
from .lessons import Lessons
from .standby import metered_feeds, missing_feeds, standby_feeds

STRUCTURAL = 1000.0  # any fault of structure ranks below any hydraulic one
# What one feed too many or too few, or one forbidden closure, counts for beside a strain that is over by 1.
PER_FAULT = 0.1
MOST_PLANS_AT_ONCE, MOST_FIRES_KEPT = 256, 5000


class Scores(NamedTuple):
    """One row for each plan."""

    objectives: np.ndarray  # (plans, 2)
    fault: np.ndarray  # of its structure; a plan that has one is not solved
    hydraulic: np.ndarray  # how far it breaks the limits on pressure, tanks, sources, fire and age
    surplus: np.ndarray  # how far it breaks those on feeds, and with its valves the budget

    def take(self, which: Any) -> Scores:
        return Scores(*(array[which] for array in self))

    @property
    def violation(self) -> np.ndarray:
        solved = np.minimum(self.hydraulic + self.surplus, STRUCTURAL)
        return np.where(self.fault > 0, STRUCTURAL * (1 + self.fault), solved)


class Screen:
    """It serves one thread at a time, and remembers what it solved."""

    def __init__(self, lessons: Lessons, memory_bytes: int) -> None:
        self.lessons, self.problem, self.graph = lessons, lessons.problem, lessons.problem.graph
        self.effects = ClosureEffects(self.problem, lessons.loadings, memory_bytes, MOST_PLANS_AT_ONCE)
        self._scratch, self._inlets = make_scratch(self.graph), make_inlets(self.graph, len(lessons.loadings))
        self._fires_tried: dict[bytes, list[dict[int, float]]] = {}
        self._revision = lessons.revision

    def score_fully(self, plans: Plans) -> Scores:
        parts = []
        for first in range(0, len(plans.shut), MOST_PLANS_AT_ONCE):
            some = plans.take(slice(first, first + MOST_PLANS_AT_ONCE))
            parts.append(self.score(some))
            self.scrutinise(some, parts[-1], np.ones(len(some.shut), bool))
        return Scores(*map(np.concatenate, zip(*parts)))

    def score(self, plans: Plans) -> Scores:
        """Without what `scrutinise` adds."""
        graph, lessons, baseline, count = self.graph, self.lessons, self.problem.baseline, len(plans.shut)
        if self._revision != lessons.revision:
            self._revision = lessons.revision
            self.effects.forget()
        review, closures = np.empty((count, FAULT + 1)), np.empty(plans.shut.shape, bool)
        review_all(graph, plans, self._scratch, review, closures)
        is_sound, rows = review[:, FAULT] == 0, np.full(count, -1)
        rows[is_sound] = self.effects.rows(closures[is_sound])
        figures = np.where(is_sound[:, None], self.effects.kept.figures[rows], 0.0)
        inlets = np.zeros((count, len(INLET_FIGURES)))
        weigh_inlets(graph, lessons.inlet_rules, plans, self.effects.kept, rows, self._inlets, inlets)

        investment, leakage = review[:, INVESTMENT] + inlets[:, PRV_COST], figures[:, LEAKAGE] - inlets[:, WATER_SAVED]
        energy = figures[:, ENERGY] * (1 - (baseline.leakage_m3 - leakage) / baseline.supplied_m3)
        running_cost = self.problem.running_cost(leakage, energy)

        strain = np.maximum(figures[:, STRAIN], figures[:, TANK_STRAIN] / lessons.tank_strain)
        hydraulic = np.log1p(np.maximum(strain - 1, 0)) + PER_FAULT * np.log1p(figures[:, SHORTFALL])
        hydraulic += PER_FAULT * (closures[:, lessons.forbidden[0]] & closures[:, lessons.forbidden[1]]).sum(axis=1)
        hydraulic[figures[:, STRAIN] >= UNSOLVED] = STRUCTURAL
        surplus = PER_FAULT * inlets[:, SURPLUS_FEEDS] + np.maximum(investment - graph.budget, 0) / (investment + 1)
        objectives = self.problem.objectives(investment, running_cost, figures[:, DEVIATION])
        return Scores(objectives, review[:, FAULT], hydraulic, surplus)

    def scrutinise(self, plans: Plans, scores: Scores, is_wanted: np.ndarray) -> None:
        """Add water age, fires and standby feeds to the scores of some plans. These cost most, so few get them."""
        lessons = self.lessons
        if not (lessons.fires or lessons.ages or lessons.standby_solver):
            return
        rows = np.flatnonzero(is_wanted & (scores.violation < STRUCTURAL))
        closures = plans.take(rows).closures(self.graph)
        if lessons.ages:
            excess = lessons.ages.excess(self.effects.kept.flows[self.effects.rows(closures)])
            scores.hydraulic[rows] += PER_FAULT * ((excess > 0) + np.log1p(excess))
        if lessons.fires:
            shortfall = self._fire_shortfalls(closures)
            scores.hydraulic[rows] += PER_FAULT * ((shortfall > 0) + np.log1p(shortfall))
        for row in rows if self.lessons.standby_solver else ():
            scores.surplus[row] += PER_FAULT * self._missing_feeds(plans.take([row]))

    def tank_strain(self, plan: Plans) -> float:
        return float(self.effects.kept.figures[self.effects.rows(plan.closures(self.graph))[0], TANK_STRAIN])

    def _fire_shortfalls(self, closures: np.ndarray) -> np.ndarray:
        fires, keys = self.lessons.fires, row_keys(closures)
        if len(self._fires_tried) > MOST_FIRES_KEPT:
            self._fires_tried.clear()
        distinct = {key: position for position, key in enumerate(keys)}
        tried = [self._fires_tried.setdefault(key, [{} for _ in fires]) for key in distinct]
        wanted = closures[list(distinct.values())]
        total = np.sum([fire.shortfalls(wanted, [own[at] for own in tried]) for at, fire in enumerate(fires)], axis=0)
        shortfall = dict(zip(distinct, total))
        return np.array([shortfall[key] for key in keys])

    def _missing_feeds(self, plan: Plans) -> int:
        graph, closures, solver = self.graph, plan.closures(self.graph), self.lessons.standby_solver
        is_shut = closures[0] | graph.is_closed
        meters = np.flatnonzero(plan.boundaries(graph)[0] & ~is_shut)
        ways, dma = (
            self.effects.kept.directions[self.effects.rows(closures)[0], meters],
            plan.district[0, graph.unit_of],
        )
        inlets = metered_feeds(self.problem, dma, graph.link[meters], ways & FORWARDS > 0, ways & BACKWARDS > 0)
        standby = standby_feeds(self.problem, solver, dma, graph.link[is_shut], inlets)  # type: ignore[arg-type]
        return missing_feeds(self.problem, dma, inlets, standby)
