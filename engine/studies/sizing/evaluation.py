"""Cost, resilience and broken limits of designs, on either back end."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...hydraulics.batch import Solver
from ...runtime.compiler import LANES
from ...runtime.threads import Workers
from .problem import SizingProblem
from .settings import OBJECTIVE_COLUMNS, WITH_LOOP_UNIFORMITY

# In a design's total violation, 1 m/s counts as this many metres.
VELOCITY_WEIGHT = 10.0
UNSOLVED = 1e12
LINKS_IN_A_BATCH = 60_000


class Scores(NamedTuple):
    """One value for each design. All but `violation` are columns of the front."""

    cost: np.ndarray
    network_resilience: np.ndarray
    resilience: np.ndarray
    loop_uniformity: np.ndarray
    min_pressure_m: np.ndarray
    max_velocity_ms: np.ndarray
    violation: np.ndarray

    def take(self, which: Any) -> Scores:
        return Scores(*(column[which] for column in self))

    @classmethod
    def join(cls, parts: Sequence[Scores]) -> Scores:
        return cls(*map(np.concatenate, zip(*parts)))

    def objectives(self, which: int) -> np.ndarray:
        """All to be minimised."""
        benefits = (-np.nan_to_num(getattr(self, name)).clip(-1e3, 1e3) for name in OBJECTIVE_COLUMNS[which])
        return np.column_stack([self.cost, *benefits])


class Evaluator:
    def __init__(self, problem: SizingProblem, solver: Solver, workers: Workers) -> None:
        self.problem, self.solver, self.workers = problem, solver, workers
        self.batch = LANES * int(np.clip(LINKS_IN_A_BATCH // (LANES * problem.snapshot.links), 1, 16))

    def score(self, designs: np.ndarray, cancelled: Callable[[], bool] = lambda: False) -> Scores:
        """Designs that a cancel leaves unsolved count as infeasible."""

        def score_batch(first: int) -> Scores:
            part = designs[first : first + self.batch]
            if cancelled():
                return Scores(*np.zeros((len(Scores._fields), len(part))))._replace(
                    violation=np.full(len(part), UNSOLVED)
                )
            return self.score_together(part, self.problem.objectives == WITH_LOOP_UNIFORMITY)

        firsts = range(0, len(designs), self.batch)
        return Scores.join(self.workers.map(score_batch, firsts)) if len(firsts) > 1 else score_batch(0)

    def score_together(self, designs: np.ndarray, with_loops: bool) -> Scores:
        problem, peak = self.problem, self.problem.peak
        head, flow, velocity, converged = self.solve(designs)
        diameter = problem.diameters(designs)
        with np.errstate(invalid="ignore", over="ignore"):
            todini, weighted = problem.indices.resilience(head[:, : peak.nodes], flow[:, : peak.links], diameter)
            violation = sum(weight * excess.sum(axis=1) for weight, excess in self.excesses(head, velocity).values())
        violation = np.where(converged, np.where((violation <= 0) & np.isnan(todini), 1.0, violation), UNSOLVED)
        checked = np.isfinite(problem.least_head[: peak.nodes])
        return Scores(
            problem.cost_of(designs),
            weighted,
            todini,
            np.array([problem.loops.uniformity(sizes) if with_loops else np.nan for sizes in diameter]),
            (head[:, : peak.nodes] - peak.elevation)[:, checked].min(axis=1, initial=np.inf),
            np.nan_to_num(velocity[:, : peak.links]).max(axis=1),
            np.minimum(violation, UNSOLVED),
        )

    def solve(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Heads, flows, velocities and convergence. Only a pipe that is laid has a velocity."""
        variants, snapshot = self.problem.variants(designs), self.problem.snapshot
        solved = self.solver.solve(variants)
        is_laid = snapshot.is_pipe if variants.closed is None else snapshot.is_pipe & ~variants.closed
        velocity = np.where(is_laid, snapshot.velocity(solved.flow, variants.diameter), np.nan)
        return solved.head, solved.flow, velocity, solved.converged

    def excesses(self, head: np.ndarray, velocity: np.ndarray) -> dict[str, tuple[float, np.ndarray]]:
        """For each limit in force, its weight, and by how much each node or link breaks it."""
        problem = self.problem
        found = {"minimum pressure": (1.0, np.fmax(problem.least_head - head, 0))}
        if np.isfinite(problem.most_head).any():
            found["maximum pressure"] = 1.0, np.fmax(head - problem.most_head, 0)
        if problem.least_velocity.any():
            found["minimum velocity"] = VELOCITY_WEIGHT, np.fmax(problem.least_velocity - velocity, 0)
        if np.isfinite(problem.most_velocity).any():
            found["maximum velocity"] = VELOCITY_WEIGHT, np.fmax(velocity - problem.most_velocity, 0)
        return found
