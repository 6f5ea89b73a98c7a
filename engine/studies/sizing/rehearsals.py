"""Whole runs on the kernel, of designs from the front so far. They show what EPANET would, far sooner."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from ...analysis.limits import Limit, breaches_of
from ...analysis.limits.envelope import Envelope
from ...analysis.limits.tanks import TankLimit
from ...analysis.limits.water_age import WaterAge
from ...analysis.rehearsal import Rehearser
from ...optimize.pareto import nondominated, thinned
from ...runtime.budget import Budget
from ...runtime.compiler import LANES
from ..agenda import Agenda
from ..pace import CLOSEST_REPEATABLE_ROUNDS, Rounds
from ..search import Verdict
from .fire_floor import FireFloor
from .shortlist import Shortlist

MOST_SHARE = 0.3  # of the search's time
CLOSEST_ROUNDS, FARTHEST_ROUNDS = 0.01, 0.1  # as shares of the budget; nearer than the exact checks, which cost more
DESIGNS_IN_A_ROUND = 2 * LANES
CHOSEN_AMONG = 200


class Rehearsals:
    def __init__(self, shortlist: Shortlist, floor: FireFloor | None, is_repeatable: bool) -> None:
        self.shortlist, self.floor, standard = shortlist, floor, shortlist.problem.standard
        self.rehearser = Rehearser(standard.today)
        self.limits = [*standard.limits_of(TankLimit), *standard.limits_of(Envelope), *standard.limits_of(WaterAge)]
        self.tried: set[bytes] = set()
        # Those that came through, whatever the screen has said of them since.
        self.designs, self.objectives = shortlist.archive.designs[:0], shortlist.objectives(np.zeros(0, int))
        self.rounds = Rounds(CLOSEST_REPEATABLE_ROUNDS if is_repeatable else CLOSEST_ROUNDS, FARTHEST_ROUNDS, first=0)
        self.seconds = 0.0

    def is_due(self, budget: Budget) -> bool:
        return self.rounds.is_due(budget, MOST_SHARE, self.seconds)

    def hold_round(self, budget: Budget, others: np.ndarray, learn: Callable[[list[Verdict]], None]) -> None:
        """Of the `others`, which the search did not find, only those that come through are of interest."""
        began = time.monotonic()
        passed = [verdict for verdict in self.rehearse(others, budget.cancelled) if verdict.has_passed]
        learn(verdicts := passed + self.rehearse_front(DESIGNS_IN_A_ROUND, CHOSEN_AMONG, budget.cancelled))
        self.rounds.note(budget, have_all_passed=not any(item.breaches for item in verdicts))
        self.seconds += time.monotonic() - began

    def rehearse_front(self, count: int, among: int, cancelled: Callable[[], bool]) -> list[Verdict]:
        """The cheapest comes first, and then those that lie farthest from all that were tried."""
        cells = self.shortlist.front()
        if not len(cells := cells[thinned(self.shortlist.objectives(cells), among)]):
            return []
        designs, objectives = self.shortlist.archive.designs[cells], self.shortlist.objectives(cells)
        agenda = Agenda(objectives, np.array([design.tobytes() in self.tried for design in designs]), objectives[:0])
        rows = agenda.take(count, self.objectives[:, 0].min(initial=np.inf))
        return self._rehearse_all(designs[rows], objectives[rows], cancelled)

    def rehearse(self, designs: np.ndarray, cancelled: Callable[[], bool]) -> list[Verdict]:
        """Even if the screen refuses them."""
        designs = designs[np.array([design.tobytes() not in self.tried for design in designs], bool)]
        return self._rehearse_all(designs, self.shortlist.offer(designs)[0], cancelled) if len(designs) else []

    def _rehearse_all(
        self, designs: np.ndarray, objectives: np.ndarray, cancelled: Callable[[], bool]
    ) -> list[Verdict]:
        batches = [slice(first, first + LANES) for first in range(0, len(designs), LANES)]
        limits = self.limits + (self.floor.sketches() if self.floor and batches else [])
        parts = self.shortlist.workers.map(
            lambda some: self._rehearse(designs[some], objectives[some], limits, cancelled), batches
        )
        verdicts = [verdict for part in parts for verdict in part]
        self.tried.update(verdict.candidate.tobytes() for verdict in verdicts)
        if passed := [verdict for verdict in verdicts if verdict.has_passed]:
            self.add(np.array([item.candidate for item in passed]), np.array([item.objectives for item in passed]))
        return verdicts

    def _rehearse(
        self, designs: np.ndarray, objectives: np.ndarray, limits: list[Limit], cancelled: Callable[[], bool]
    ) -> list[Verdict]:
        """A design that the kernel cannot get through seldom passes in EPANET, unless that is true of most designs."""
        menu = self.shortlist.problem.menu
        trials = self.rehearser.trials(
            menu.variants(designs, menu.model.base, np.arange(menu.model.base.links)), cancelled
        )
        breaches = [breaches_of(trial, limits) if trial else [] for trial in trials]
        is_at_a_loss = trials.count(None) > len(trials) / 2
        return [
            Verdict(design, point if not broken and (trial or is_at_a_loss) else None, {}, broken, trial)
            for design, point, broken, trial in zip(designs, objectives, breaches, trials)
            if trial or not cancelled()
        ]

    def add(self, designs: np.ndarray, objectives: np.ndarray) -> None:
        self.designs, self.objectives = np.vstack([self.designs, designs]), np.vstack([self.objectives, objectives])

    def keep(self, is_kept: np.ndarray) -> None:
        self.designs, self.objectives = self.designs[is_kept], self.objectives[is_kept]

    def front(self) -> tuple[np.ndarray, np.ndarray]:
        rows = nondominated(self.objectives)
        return self.designs[rows], self.objectives[rows]
