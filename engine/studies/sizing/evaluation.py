"""Objectives and violation of designs on a screen, on either back end."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...runtime.compiler import LANES
from ...runtime.threads import Workers
from .problem import SizingProblem
from .screen import Screen

UNSOLVED = 1e12
LINKS_IN_A_BATCH = 60_000  # a few hundredths of a second, so that a cancel is heard
MOST_LINKS_ON_EACH_THREAD = 25_000  # each thread has lanes of its own, at about 2 kB a link


def evaluate(
    problem: SizingProblem, screen: Screen, designs: np.ndarray, workers: Workers, cancelled: Callable[[], bool] = bool
) -> tuple[np.ndarray, np.ndarray]:
    """Designs that a cancel leaves unsolved count as infeasible."""
    peak, batch = (
        screen.moments[0].snapshot,
        LANES * int(np.clip(LINKS_IN_A_BATCH // (LANES * screen.snapshot.links), 1, 16)),
    )

    def evaluate_batch(first: int) -> tuple[np.ndarray, np.ndarray]:
        part = designs[first : first + batch]
        if cancelled():
            return np.zeros((len(part), 1 + len(problem.benefits))), np.full(len(part), UNSOLVED)
        solved = screen.solver.solve(variants := screen.variants(part))
        figures = problem.figures(part, solved.head[:, : peak.nodes], solved.flow[:, : peak.links], problem.benefits)
        violation = screen.violation(variants, solved)
        violation = np.where((violation <= 0) & np.isnan(figures["resilience"]), 1.0, violation)
        return problem.objectives_of(figures), np.where(solved.converged, np.fmin(violation, UNSOLVED), UNSOLVED)

    firsts = range(0, len(designs), batch)
    is_shared = len(firsts) > 1 and screen.snapshot.links <= MOST_LINKS_ON_EACH_THREAD
    objectives, violation = zip(*(workers.map if is_shared else map)(evaluate_batch, firsts))
    return np.concatenate(objectives), np.concatenate(violation)
