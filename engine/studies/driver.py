"""The loop that every study shares: search on a screen, check exactly, learn from what failed, and go on.

Only a candidate that passed the exact check is ever reported.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.phrases import counted
from ..core.settings import SearchSettings
from ..optimize.pareto import nondominated, thinned
from ..runtime.feedback import Feedback
from ..runtime.threads import Workers
from .agenda import Agenda
from .islands import run_islands
from .pace import Pace
from .search import Search, Verdict

MakeSearch = Callable[[Any, Any, Feedback], Search]


class Outcome(NamedTuple):
    passed: list[Verdict]  # the front, cheapest first
    nearest_miss: Verdict | None  # with its trial, if nothing passed


def drive(make_search: MakeSearch, problem: Any, settings: SearchSettings, feedback: Feedback) -> Outcome:
    """`make_search(problem, settings, feedback)` is called here, and on each machine of a cluster."""
    with Workers(settings.threads) as workers:
        driver = Driver(make_search(problem, settings, feedback), settings, feedback, workers)
        driver.check_safe_candidates()
        if settings.scheduler:
            run_islands(_explore_island, (make_search, problem), settings, driver.pace, driver.adopt)
            driver.close()
        else:
            driver.explore()
        return driver.outcome()


def _explore_island(study: tuple[MakeSearch, Any], settings: SearchSettings, feedback: Feedback, finds: Any) -> Any:
    make_search, problem = study
    with Workers(settings.threads) as workers:
        driver = Driver(make_search(problem, settings, feedback), settings, feedback, workers, will_close=False)
        if finds:
            driver.adopt(finds)
        driver.explore()
        return driver.finds()


class Driver:
    def __init__(
        self, search: Search, settings: SearchSettings, feedback: Feedback, workers: Workers, will_close: bool = True
    ) -> None:
        self.search, self.settings, self.feedback, self.workers = search, settings, feedback, workers
        self.pace = Pace(settings, feedback, workers.count, search.describe, will_close)
        self.checked: set[Hashable] = set()
        self.passed: list[Verdict] = []
        self.last_failure: Verdict | None = None
        self.final_keys: set[Hashable] = set()
        self.unchecked = 0  # of the final front

    def check_safe_candidates(self) -> None:
        self.search.learn(self._check(self.search.safe_candidates()))

    def explore(self) -> None:
        """A short front is soon checked, and then the time that was kept for it goes back to the search."""
        budget = self.pace.budget
        steps = iter(()) if self.feedback.cancelled() else self.search.steps(budget, self.workers)
        budget.restart_clock()
        while True:
            has_more = self._search(steps)
            self.feedback.info(f"Evaluated {counted(budget.used, self.search.noun)} in {budget.elapsed:.1f} s.")
            self.search.conclude(self.feedback.cancelled)
            if not self.pace.will_close:
                break
            self.close()
            if not (has_more and self.pace.resumes()):
                break

    def _search(self, steps: Iterator[object]) -> bool:
        """Return whether it was the budget that ended it."""
        for _ in steps:
            if not self.pace.goes_on():
                return True
            if self.pace.is_check_due():
                verdicts = self._check(self._sample())
                self.search.learn(verdicts)
                self.pace.note_round(all(verdict.has_passed for verdict in verdicts))
        return False

    def close(self) -> None:
        """Check as much of the final front as time allows."""
        candidates, front = self._front(self.settings.front_size)
        agenda = self._agenda(candidates, front, np.zeros(0)) if candidates else None
        while agenda and agenda.is_open.any() and self.pace.may_close(1 - agenda.is_open.mean(), bool(self.passed)):
            verdicts = self._check([candidates[row] for row in agenda.take(self.pace.closing_batch, self._least_cost)])
            if self.search.learns_while_closing and not all(verdict.has_passed for verdict in verdicts):
                self.search.learn(verdicts)
                candidates, front = self._front(self.settings.front_size)
                agenda = self._agenda(candidates, front, self._passed_points) if candidates else None
        self.final_keys = {self.search.key(candidate) for candidate in candidates}
        self.unchecked = int(agenda.is_open.sum()) if agenda else 0

    def outcome(self) -> Outcome:
        if not self.passed:
            self.feedback.stop_if_cancelled()
            self._check(self.search.nearest_misses())
        noun = self.search.noun
        self.feedback.info(f"{len(self.passed):,} of {counted(len(self.checked), noun)} passed the exact check.")
        if self.unchecked and not self.feedback.cancelled():
            self.feedback.assume(
                f"The exact check is slow on this network, so {counted(self.unchecked, f'further {noun}')} went "
                "unchecked and unreported. A longer TIME_LIMIT gives a fuller front."
            )
        reported = self._reported()
        return Outcome(reported, None if reported else self.last_failure)

    def finds(self) -> tuple[Any, list[Verdict]]:
        return self.search.finds(), self.passed

    def adopt(self, finds: tuple[Any, list[Verdict]]) -> tuple[Any, list[Verdict]]:
        """Take in what another driver found, and return all that is known now."""
        self.search.adopt(finds[0])
        self.passed += [verdict for verdict in finds[1] if self.search.key(verdict.candidate) not in self.checked]
        self.checked |= {self.search.key(verdict.candidate) for verdict in finds[1]}
        return self.finds()

    def _check(self, candidates: Sequence[Any]) -> list[Verdict]:
        fresh = {key: candidate for candidate in candidates if (key := self.search.key(candidate)) not in self.checked}
        began, is_stopped = time.monotonic(), self.pace.is_stopped

        def examine(candidate: Any) -> Verdict | None:
            verdict = None if is_stopped() else self.search.examine(candidate, is_stopped)
            return verdict if verdict and (verdict.has_passed or not is_stopped()) else None

        verdicts = [verdict for verdict in self.workers.map(examine, fresh.values()) if verdict]
        self.pace.note_checks(len(verdicts), time.monotonic() - began)
        self.checked |= {self.search.key(verdict.candidate) for verdict in verdicts}
        self.passed += [verdict._replace(trial=None) for verdict in verdicts if verdict.has_passed]
        self.last_failure = min(
            (verdict for verdict in (*verdicts, self.last_failure) if verdict and not verdict.has_passed),
            key=lambda verdict: (sum(len(breach.place) for breach in verdict.breaches), verdict.shortfall),
            default=None,
        )
        return verdicts

    def _sample(self) -> Sequence[Any]:
        """A few candidates from where the passed ones leave the widest gaps."""
        candidates, front = self._front(SearchSettings.front_size)
        if not candidates:
            return self.search.nearest_misses()
        agenda = self._agenda(candidates, front, self._passed_points[nondominated(self._passed_points)])
        return [candidates[row] for row in agenda.take(self.pace.round_batch, self._least_cost)]

    def _front(self, size: int) -> tuple[list[Any], np.ndarray]:
        candidates, front = self.search.front()
        rows = thinned(front, size)
        return [candidates[row] for row in rows], front[rows]

    def _agenda(self, candidates: list[Any], front: np.ndarray, known_points: np.ndarray) -> Agenda:
        return Agenda(front, np.array([self.search.key(item) in self.checked for item in candidates]), known_points)

    @property
    def _passed_points(self) -> np.ndarray:
        return np.array([verdict.objectives for verdict in self.passed], float)

    @property
    def _least_cost(self) -> float:
        return min((verdict.objectives[0] for verdict in self.passed if verdict.objectives is not None), default=np.inf)

    def _reported(self) -> list[Verdict]:
        """Where there are too many, those that passed early in the search make way for those of its final front."""
        points, size = self._passed_points, self.settings.front_size
        rows = nondominated(points)
        if len(rows) > size:
            is_final = np.array([self.search.key(self.passed[row].candidate) in self.final_keys for row in rows])
            is_final[points[rows].argmin(axis=0)] = True
            rows = rows[np.sort(np.argsort(~is_final, kind="stable")[: max(size, is_final.sum())])]
        return [self.passed[row] for row in rows[thinned(points[rows], size)]]
