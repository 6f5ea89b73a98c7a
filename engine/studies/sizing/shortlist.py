"""The designs that have passed the screen so far. When the screen changes, they must pass it again."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...optimize.pareto import thinned
from ...runtime.threads import Workers
from .archive import empty_archive
from .evaluation import evaluate
from .problem import SizingProblem
from .screen import Screen

# Scoring this many links again takes about a tenth of a second.
LINKS_RESCORED, LEAST_RESCORED = 1_500_000, 48


class Shortlist:
    def __init__(self, problem: SizingProblem, screen: Screen) -> None:
        self.problem, self.screen, self.archive = problem, screen, empty_archive(problem)
        self.workers = Workers(1)
        self.fallen = self.archive.designs[:0]  # those that the latest screens turned down, cheapest first
        self.known_safe: np.ndarray | None = None  # the first design that passed the exact check

    def offer(self, designs: np.ndarray, cancelled: Callable[[], bool] = bool) -> tuple[np.ndarray, np.ndarray]:
        """Return their objectives and violations."""
        objectives, violation = evaluate(self.problem, self.screen, designs, self.workers, cancelled)
        self.archive.offer(designs, objectives, violation)
        return objectives, violation

    def front(self) -> np.ndarray:
        """Cells of the archive, cheapest first. Over the budget there is only the cheapest, and only if it is alone."""
        cells = self.archive.front()
        return cells[: max((self.archive.objectives[cells, 0] <= self.problem.budget).sum(), 1)]

    def objectives(self, cells: np.ndarray) -> np.ndarray:
        return self.archive.objectives[cells, : 1 + len(self.problem.benefits)]

    def best(self, most: int) -> np.ndarray:
        """An even choice of the front's designs, and the least infeasible one."""
        cells = self.archive.front()
        cells = cells[thinned(self.objectives(cells), most)]
        return self.archive.designs[
            np.append(cells, [-1] * int(np.isfinite(self.archive.least_violation[0]))).astype(int)
        ]

    def rescreen(self, screen: Screen, others: np.ndarray) -> None:
        most = max(LINKS_RESCORED // screen.snapshot.links, LEAST_RESCORED)
        designs = np.vstack([screen.snapped(self.best(most)), others])
        self.screen = screen
        self.archive.clear()
        if len(designs):
            objectives, violation = self.offer(designs)
            self.fallen = designs[violation > 0][np.argsort(objectives[violation > 0, 0], kind="stable")]
