"""Sizing as the driver sees it: a method that searches on the screen, and the exact check of a design."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...analysis.limits.fire import FireFlow
from ...analysis.rehearsal import can_rehearse
from ...core.phrases import counted
from ...core.quantities import MONEY
from ...hydraulics.backends import note_missing_kernel
from ...hydraulics.epanet.steady import EpanetSolver
from ...runtime.budget import Budget
from ...runtime.compiler import COMPILING, LANES
from ...runtime.feedback import Feedback
from ...runtime.threads import Workers
from ..search import Search, Verdict
from .annealing import anneal, cheapen
from .fire_floor import FireFloor
from .first_screen import first_screen
from .lp_hybrid import run_lp_hybrid
from .problem import SizingProblem
from .published import run_published
from .rehearsals import Rehearsals
from .screen import Screen
from .settings import LP_HYBRID, RECOMMENDED, DesignSettings
from .shortlist import Shortlist
from .swarm import Swarm, block_count
from .teacher import Teacher
from .tree_start import tree_start

FIRE_FLOOR_SHARE = 0.45  # of the budget; every design is built on the floor, so it is worth nearly half
THRIFT_SHARE = 0.1  # of the budget, within that, for the second start
THRIFTY_BLOCKS = 2  # few chains cool further
LAST_MENDING = 0.8  # a floor that is raised later leaves no time to build a front on it
MOST_FIRE_LESSONS = 2  # at a time, since each solves every fire again
# Where neither today's sizes nor the largest pass, such shares of today's pipes are widened by one size. A few change
# the course of a solve that EPANET cannot balance, and more make up for rough pipes or a tank on the edge.
WIDENED_SHARES = (0.02, 0.95)
RELATIVES_CHECKED = 2
MOST_MIGRANT_GENES = 2_000_000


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
        self.teacher = Teacher(self.shortlist)
        self.floor: FireFloor | None = None
        self.rehearsals: Rehearsals | None = None
        self.is_afresh = True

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
            blocks = block_count(self.shortlist.screen.snapshot.links, workers.count, self.settings.evaluations > 0)
            swarm = self.feedback.wait_for(lambda: Swarm(self.shortlist, self.rng, blocks), COMPILING)
        if self.problem.standard.limits_of(FireFlow):
            self.floor = FireFloor(self.shortlist, self.rng)
            self.feedback.wait_for(self.floor.compile, COMPILING)
        if can_rehearse(self.problem.standard.schedule) and self.problem.menu.model.has_memory:
            self.rehearsals = Rehearsals(self.shortlist, self.floor, budget.evaluations > 0)
            self.feedback.wait_for(self.rehearsals.rehearser.compile, COMPILING)
        self.feedback.info(
            f"Searching on {self.shortlist.screen.solver.name}, with {counted(workers.count, 'thread')}."
        )
        return self._with_rehearsals(self._steps(swarm, budget), budget)

    def _with_rehearsals(self, steps: Iterator[object], budget: Budget) -> Iterator[None]:
        for _ in steps:
            if self.rehearsals and self.rehearsals.is_due(budget):
                self.rehearsals.hold_round(budget, self._relatives_of_today(LANES), self._take_lessons)
            yield

    def _steps(self, swarm: Swarm | None, budget: Budget) -> Iterator[object]:
        if self.floor and self.is_afresh:
            yield from self._with_floor(self._find_floor(self.floor, swarm, budget), self.floor, budget)
        elif self.floor:
            self.floor.best = self.shortlist.screen.fire_floor
        screen, method = self.shortlist.screen, self._method(swarm, budget)
        while True:
            if self.floor and self.floor.is_short and budget.fraction < LAST_MENDING:
                yield from self._with_floor(self.floor.mend(budget), self.floor, budget)
            # A population holds its members' scores, which a new screen makes stale.
            if not swarm and screen is not self.shortlist.screen:
                screen, method = self.shortlist.screen, self._method(swarm, budget)
            yield next(method)

    def _find_floor(self, floor: FireFloor, swarm: Swarm | None, budget: Budget) -> Iterator[None]:
        """From today's sizes, and from the cheapest design with no pipe below the size that most streets then need."""
        yield from floor.try_from(floor.design, budget, FIRE_FLOOR_SHARE)
        if swarm and not (self.problem.menu.is_renewal or floor.is_slow) and budget.fraction < FIRE_FLOOR_SHARE / 2:
            streets = np.full_like(floor.best, np.median(floor.best))
            open_screen = replace(self.shortlist.screen, fire_floor=streets)
            apart = Shortlist(self.problem, open_screen)
            apart.workers = self.shortlist.workers
            start = tree_start(self.problem, open_screen, budget.cancelled)
            yield from cheapen(Swarm(apart, self.rng, THRIFTY_BLOCKS), budget, budget.fraction + THRIFT_SHARE, start)
            yield from floor.try_from(apart.best(2)[0], budget, FIRE_FLOOR_SHARE)
        yield from floor.lower(budget, FIRE_FLOOR_SHARE)

    def _method(self, swarm: Swarm | None, budget: Budget) -> Iterator[object]:
        if swarm:
            return anneal(swarm, budget, self.rng, self.is_afresh, is_learning=self.problem.menu.model.has_memory)
        run = run_lp_hybrid if self.settings.method == LP_HYBRID else run_published
        return run(self.shortlist, self.settings, budget, self.rng)

    def _with_floor(self, rounds: Iterator[None], floor: FireFloor, budget: Budget) -> Iterator[None]:
        """Keep the screen's floor at the best so far, so that checks and a cancel find it there."""
        for _ in rounds:
            safe = self.shortlist.known_safe
            best = floor.best if floor.is_found or safe is None else safe
            if floor.merit[1] < np.inf and not np.array_equal(best, self.shortlist.screen.fire_floor):
                screen = replace(self.shortlist.screen, fire_floor=best)
                self.shortlist.rescreen(screen, screen.snapped(best[None]))
                if self.rehearsals and floor.is_found:
                    self._take_lessons(self.rehearsals.rehearse(best[None], budget.cancelled))
            yield

    def conclude(self, cancelled: Callable[[], bool]) -> None:
        if self.rehearsals:
            self.rehearsals.rehearse_front(self.settings.front_size, self.settings.front_size, cancelled)

    def front(self) -> tuple[Sequence[np.ndarray], np.ndarray]:
        """Where designs are rehearsed, only those that came through are worth EPANET's time."""
        if self.rehearsals and len(self.rehearsals.designs):
            designs, objectives = self.rehearsals.front()
            return list(designs), objectives
        cells = self.shortlist.front()
        return list(self.shortlist.archive.designs[cells]), self.shortlist.objectives(cells)

    def nearest_misses(self) -> Sequence[np.ndarray]:
        return [*self.shortlist.best(2)[-1:], *self._relatives_of_today(RELATIVES_CHECKED)]

    def _relatives_of_today(self, count: int) -> np.ndarray:
        """None once a design has passed. Until then, lessons have nothing that they must leave within reach."""
        menu = self.problem.menu
        if self.teacher.anchor is not None or not (self.problem.standard.basis.is_today_real and menu.model.has_memory):
            return self.shortlist.archive.designs[:0]
        share = WIDENED_SHARES[0] + np.ptp(WIDENED_SHARES) * np.linspace(0, 1, count) * self.rng.uniform(0.3, 1)
        is_widened = self.rng.random((count, menu.genes)) < share[:, None]
        return self.shortlist.screen.snapped(np.minimum(menu.nearest_to_today + is_widened, menu.largest()))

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
        if self.shortlist.known_safe is None:
            self.shortlist.known_safe = next((verdict.candidate for verdict in verdicts if verdict.has_passed), None)
        self._take_lessons(verdicts)
        if self.rehearsals and (failed := {self.key(item.candidate) for item in verdicts if not item.has_passed}):
            self.rehearsals.keep(np.array([self.key(design) not in failed for design in self.rehearsals.designs], bool))

    def _take_lessons(self, verdicts: Sequence[Verdict]) -> None:
        if self.floor:
            short = [item for item in verdicts if any(isinstance(each.limit, FireFlow) for each in item.breaches)]
            for verdict in short[:MOST_FIRE_LESSONS]:
                self.floor.learn(verdict)
        if self.teacher.learn(verdicts) and self.floor:
            self.floor.note_new_screen()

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
