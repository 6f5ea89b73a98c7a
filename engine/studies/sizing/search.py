"""Sizing as the driver sees it: a method that searches on the screen, and the exact check of a design."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...analysis.limits.fire import FireFlow
from ...core.phrases import counted
from ...core.quantities import MONEY
from ...hydraulics.backends import note_missing_kernel
from ...hydraulics.epanet.steady import EpanetSolver
from ...runtime.budget import Budget
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from ...runtime.threads import Workers
from ..search import Search, Verdict
from .annealing import anneal
from .fire_floor import FireFloor
from .first_screen import first_screen
from .lessons import Lesson
from .lp_hybrid import run_lp_hybrid
from .problem import SizingProblem
from .published import run_published
from .screen import Screen
from .settings import LP_HYBRID, RECOMMENDED, DesignSettings
from .shortlist import Shortlist
from .swarm import Swarm

FIRE_FLOOR_SHARE = 0.45  # of the budget; every design is built on the floor, so it is worth nearly half
MOST_MIGRANT_GENES = 2_000_000
RESERVE_OVERSHOOT = 1.2


class Finds(NamedTuple):
    screen: Screen
    designs: np.ndarray


class SizingSearch(Search[np.ndarray]):
    noun = "design"

    def __init__(self, problem: SizingProblem, settings: DesignSettings, feedback: Feedback) -> None:
        self.problem, self.settings, self.feedback = problem, settings, feedback
        self.rng = np.random.default_rng(settings.seed)
        screen = feedback.wait_for(lambda: first_screen(problem.menu, problem.standard), COMPILING)
        self.shortlist = Shortlist(problem, screen)
        has_memory = problem.menu.model.has_memory and problem.standard.schedule.length_s
        self.at_peak = EpanetSolver(screen.moments[0].snapshot) if has_memory else None
        self.anchor: np.ndarray | None = None
        self.floor: FireFloor | None = None
        self.is_afresh, self.needs_mending = True, False

    def key(self, candidate: np.ndarray) -> bytes:
        return candidate.tobytes()

    def safe_candidates(self) -> Sequence[np.ndarray]:
        menu, is_real = self.problem.menu, self.problem.standard.basis.is_today_real
        return list(self.shortlist.screen.snapped(np.array([menu.nearest_to_today] * is_real + [menu.largest()])))

    def steps(self, budget: Budget, workers: Workers) -> Iterator[object]:
        self.shortlist.workers, swarm = workers, None
        note_missing_kernel(self.feedback)
        # A published method starts as it was published, unless tanks or controls make a random start hopeless.
        helps = np.array(
            self.safe_candidates() if self.problem.menu.model.has_memory else [self.problem.menu.smallest()]
        )
        self.feedback.wait_for(lambda: self.shortlist.offer(helps), COMPILING)
        if self.settings.method == RECOMMENDED:
            swarm = self.feedback.wait_for(
                lambda: Swarm(self.shortlist, self.rng, self.settings.evaluations > 0), COMPILING
            )
        if self.problem.standard.limits_of(FireFlow):
            self.floor = floor = FireFloor(self.shortlist, self.rng)
            self.feedback.wait_for(floor.compile, COMPILING)
        self.feedback.info(
            f"Searching on {self.shortlist.screen.solver.name}, with {counted(workers.count, 'thread')}."
        )
        return self._steps(swarm, budget)

    def _steps(self, swarm: Swarm | None, budget: Budget) -> Iterator[object]:
        if self.floor and self.is_afresh:
            yield from self._with_floor(self.floor.lower(budget, FIRE_FLOOR_SHARE), self.floor)
        elif self.floor:
            self.floor.best = self.shortlist.screen.fire_floor
        screen, method = self.shortlist.screen, self._method(swarm, budget)
        while True:
            if self.floor and self.needs_mending:
                self.needs_mending = False
                yield from self._with_floor(self.floor.mend(budget), self.floor)
            # A population holds its members' scores, which a new screen makes stale.
            if not swarm and screen is not self.shortlist.screen:
                screen, method = self.shortlist.screen, self._method(swarm, budget)
            yield next(method)

    def _method(self, swarm: Swarm | None, budget: Budget) -> Iterator[object]:
        if swarm:
            return anneal(swarm, budget, self.rng, self.is_afresh, is_learning=self.problem.menu.model.has_memory)
        run = run_lp_hybrid if self.settings.method == LP_HYBRID else run_published
        return run(self.shortlist, self.settings, budget, self.rng)

    def _with_floor(self, rounds: Iterator[None], floor: FireFloor) -> Iterator[None]:
        """Keep the screen's floor at the best so far, so that checks and a cancel find it there."""
        for _ in rounds:
            if self.needs_mending:
                self.needs_mending, floor.merit = False, (np.inf, np.inf)
            best = floor.best if floor.is_found or self.anchor is None else self.anchor
            if floor.merit[1] < np.inf and not np.array_equal(best, self.shortlist.screen.fire_floor):
                self.shortlist.rescreen(
                    screen := replace(self.shortlist.screen, fire_floor=best), screen.snapped(best[None])
                )
            yield

    def front(self) -> tuple[Sequence[np.ndarray], np.ndarray]:
        cells = self.shortlist.front()
        return list(self.shortlist.archive.designs[cells]), self.shortlist.objectives(cells)

    def nearest_misses(self) -> Sequence[np.ndarray]:
        return list(self.shortlist.best(2)[-1:])

    def examine(self, candidate: np.ndarray, cancelled: Callable[[], bool]) -> Verdict:
        problem = self.problem
        trial = problem.standard.trial(problem.menu.solution(candidate), cancelled)
        if breaches := problem.standard.breaches(trial):
            return Verdict(candidate, None, {}, breaches, trial, sum(breach.excess.sum() for breach in breaches))
        figures = problem.exact_figures(trial, candidate, self.at_peak)
        return Verdict(
            candidate,
            problem.objectives_of(figures)[0],
            {name: values[0] for name, values in figures.items()},
            (),
            trial,
        )

    def learn(self, verdicts: Sequence[Verdict]) -> None:
        screen = self.shortlist.screen
        for verdict in verdicts:
            if verdict.has_passed and (
                self.anchor is None or self._distance(verdict.candidate) < self._distance(self.anchor)
            ):
                self.anchor = verdict.candidate
        # A design that the screen turns down already has nothing to teach it.
        for verdict in verdicts:
            if verdict.trial and verdict.breaches and self._passes(screen, verdict.candidate):
                screen = Lesson(self.problem, verdict.candidate, verdict.trial, self.anchor).teach(
                    screen, list(verdict.breaches)
                )
                self._learn_of_fire(verdict)
        if screen is not self.shortlist.screen:
            self.needs_mending |= self.floor is not None and not self._passes(screen, self.floor.best)
            passed = [verdict.candidate for verdict in verdicts if verdict.has_passed] + [self.anchor] * (
                self.anchor is not None
            )
            self.shortlist.rescreen(
                screen, screen.snapped(np.array(passed, np.uint8).reshape(-1, self.problem.menu.genes))
            )

    def _distance(self, design: np.ndarray) -> float:
        """From today's network, which the screen knows best."""
        return np.abs(design.astype(int) - self.problem.menu.nearest_to_today).sum()

    @staticmethod
    def _passes(screen: Screen, design: np.ndarray) -> bool:
        solved = screen.solver.solve(variants := screen.variants(design[None]))
        return np.array_equal(screen.snapped(design), design) and screen.violation(variants, solved)[0] < 0.01

    def _learn_of_fire(self, verdict: Verdict) -> None:
        """Ask more margin of the floor at each hydrant that failed."""
        if not (self.floor and self.floor.is_found):
            return
        for fire in self.floor.fires:
            for breach in (breach for breach in verdict.breaches if breach.limit is fire.limit):
                shortfall = np.zeros(len(fire.limit.duty))
                shortfall[breach.place] = breach.excess
                fails = shortfall[fire.hydrants] > 0
                wanted = self.floor.margins(fire, self.floor.best) + RESERVE_OVERSHOOT * shortfall[fire.hydrants]
                if self.anchor is not None:
                    wanted = np.fmin(wanted, self.floor.margins(fire, self.anchor))
                self.needs_mending |= bool((wanted > fire.reserve)[fails].any())
                fire.reserve[fails] = np.fmax(fire.reserve, wanted)[fails]

    def finds(self) -> Finds:
        return Finds(self.shortlist.screen, self.shortlist.best(MOST_MIGRANT_GENES // self.problem.menu.genes + 2))

    def adopt(self, finds: Finds) -> None:
        """Of two screens, the one with more moments has learnt more; of two floors, the cheaper is the better."""
        own, menu = self.shortlist.screen, self.problem.menu
        screen = finds.screen if len(finds.screen.moments) >= len(own.moments) else own
        floors = np.array([finds.screen.fire_floor, *[own.fire_floor] * (not self.is_afresh)])
        self.is_afresh = False
        self.shortlist.rescreen(
            replace(screen, menu=menu, fire_floor=floors[menu.cost_of(floors).argmin()]), finds.designs
        )

    def describe(self) -> str:
        cost, loss = self.shortlist.archive.objectives[self.shortlist.front(), :2].T
        if not len(cost):
            return "No design within the limits yet"
        return (
            f"{counted(len(cost), 'design')} on the front: cost {MONEY.text(cost[0])} to {MONEY.text(cost[-1])}, "
            f"resilience {-loss.max():.3f} to {-loss.min():.3f}"
        )
