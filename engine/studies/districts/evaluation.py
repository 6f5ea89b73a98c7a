"""The evaluator of both methods. It rejects on structure first, and solves each set of closures once."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...runtime.compiler import LANES
from ...runtime.threads import Workers
from .days import COLUMNS, DEVIATION, LEAKAGE, SHORTFALL, STRAIN, UNSOLVED, ExtendedDay, SteadyDay, join_days
from .graph import FAULT, INVESTMENT, Plans, count_feeds, make_scratch, review_all
from .problem import DmaProblem

MEMORY_BYTES, BYTES_PER_ENTRY = 250_000_000, 200
# Any fault of structure ranks below any hydraulic one.
STRUCTURAL = 1000.0


class Scores(NamedTuple):
    """One row for each plan."""

    review: np.ndarray  # with the columns of `districts`
    day: np.ndarray  # with the columns of `days`
    feeds: np.ndarray  # (plans, districts + 2)
    objectives: np.ndarray  # total cost and resilience deviation; a gain in resilience counts as no loss
    surplus_feeds: np.ndarray

    def take(self, which: Any) -> Scores:
        return Scores(*(array[which] for array in self))

    @classmethod
    def join(cls, parts: Sequence[Scores]) -> Scores:
        return cls(*map(np.concatenate, zip(*parts)))

    def violation(self, caution: np.ndarray | float = 1.0) -> np.ndarray:
        """`caution` is the strain that is allowed."""
        hydraulic = np.log1p((self.day[:, STRAIN] - caution).clip(min=0))
        hydraulic += np.where(hydraulic > 0, 0.1 * np.log1p(self.day[:, SHORTFALL]), 0) + 0.1 * self.surplus_feeds
        return np.where(
            self.review[:, FAULT] > 0, STRUCTURAL * (1 + self.review[:, FAULT]), np.minimum(hydraulic, STRUCTURAL)
        )


class Evaluator:
    def __init__(self, problem: DmaProblem, day: SteadyDay | ExtendedDay, workers: Workers) -> None:
        self.problem, self.day, self.workers = problem, day, workers
        self.scratch = make_scratch(problem.graph)
        self.solved = 0
        width = -(-2 * len(problem.graph.link) // 8)
        capacity = MEMORY_BYTES // (BYTES_PER_ENTRY + width)
        self._row_of: dict[bytes, int] = {}
        self._figures = np.empty((capacity, COLUMNS))
        self._directions = np.empty((capacity, width), np.uint8)
        on_lanes = isinstance(day, SteadyDay) and day.solvers[0].name != "EPANET"
        self._batch = LANES * (2 if problem.baseline.model.base.links < 1000 else 1) if on_lanes else 1

    def score(self, plans: Plans, despite_faults: bool = False) -> Scores:
        graph, count = self.problem.graph, len(plans.shut)
        review, valves = np.empty((count, FAULT + 1)), np.empty(plans.shut.shape, bool)
        review_all(graph, plans, self.scratch, review, valves)
        sound = np.flatnonzero((review[:, FAULT] == 0) | despite_faults)
        rows = self._rows(valves[sound])
        day = np.zeros((count, COLUMNS))
        directions = np.zeros((count, self._directions.shape[1]), np.uint8)
        day[:, STRAIN] = UNSOLVED
        day[sound], directions[sound] = self._figures[rows], self._directions[rows]
        feeds = np.zeros((count, graph.most_districts + 2), np.int64)
        count_feeds(graph, plans.district, directions, feeds)
        surplus = (feeds - (self.problem.settings.max_feeds or len(graph.link))).clip(min=0).sum(axis=1)
        cost = self.problem.total_cost(review[:, INVESTMENT], day[:, LEAKAGE])
        return Scores(review, day, feeds, np.column_stack([cost, day[:, DEVIATION].clip(min=0)]), surplus)

    def _rows(self, valves: np.ndarray) -> list[int]:
        if len(self._row_of) + len(valves) > len(self._figures):
            self._row_of.clear()
        keys = [hashlib.blake2b(row.tobytes(), digest_size=16).digest() for row in np.packbits(valves, axis=1)]
        new = {key: position for position, key in enumerate(keys) if key not in self._row_of}
        if new:
            wanted, first = valves[list(new.values())], len(self._row_of)
            parts = [wanted[at : at + self._batch] for at in range(0, len(wanted), self._batch)]
            days = join_days(self.workers.map(self.day.run, parts))
            self._figures[first : first + len(new)], self._directions[first : first + len(new)] = days
            self._row_of.update(zip(new, range(first, first + len(new))))
            self.solved += len(new)
        return [self._row_of[key] for key in keys]
