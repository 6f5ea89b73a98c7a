"""Choosing between the native kernel and EPANET."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..network.snapshot import Snapshot
from ..runtime.compiler import COMPILING, HAS_KERNEL
from ..runtime.feedback import Feedback
from .batch import PressureDriven, Solver, SteadyStates, Variants
from .epanet.steady import EpanetSolver
from .kernel.solver import KernelSolver


def note_missing_kernel(feedback: Feedback) -> None:
    if not HAS_KERNEL:
        feedback.assume("numba is missing or turned off, so EPANET does every solve. That is many times slower.")


def fastest_solver(
    snapshot: Snapshot, feedback: Feedback, pressure_driven: PressureDriven | None = None, patient: bool = True
) -> Solver:
    """A search is not `patient`: it would rather drop a variant that is slow to converge."""
    note_missing_kernel(feedback)
    if not HAS_KERNEL:
        return oracle(snapshot, feedback, pressure_driven)
    return _ready(lambda: KernelSolver(snapshot, pressure_driven, patient), feedback)


def oracle(snapshot: Snapshot, feedback: Feedback, pressure_driven: PressureDriven | None = None) -> Solver:
    return _ready(lambda: EpanetSolver(snapshot, pressure_driven), feedback)


def shared_oracles(feedback: Feedback) -> Callable[[Snapshot], Solver]:
    """For the moments of one model. Those that differ only in demand share a project, since one is slow to open."""
    opened: dict[bytes, Solver] = {}

    def oracle_for(snapshot: Snapshot) -> Solver:
        key = snapshot.head.tobytes() + snapshot.status.tobytes() + snapshot.setting.tobytes()
        if key not in opened:
            opened[key] = oracle(snapshot, feedback)
        return _WithOwnDemand(snapshot, opened[key])

    return oracle_for


class _WithOwnDemand(Solver):
    def __init__(self, snapshot: Snapshot, shared: Solver) -> None:
        super().__init__(snapshot, None)
        self.shared, self.name = shared, shared.name

    def _solve(self, variants: Variants) -> SteadyStates:
        if variants.demand is None:
            variants = replace(variants, demand=np.tile(self.snapshot.demand, (variants.count, 1)))
        return self.shared.solve(variants)


def _ready(make: Callable[[], Solver], feedback: Feedback) -> Solver:
    def make_and_compile() -> Solver:
        solver = make()
        solver.solve(Variants())
        return solver

    return feedback.wait_for(make_and_compile, COMPILING)
