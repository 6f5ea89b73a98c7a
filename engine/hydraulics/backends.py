"""Choosing between the native kernel and EPANET."""

from __future__ import annotations

from collections.abc import Callable

from ..network.snapshot import Snapshot
from ..runtime.compiler import COMPILING, HAS_KERNEL
from ..runtime.feedback import Feedback
from .batch import PressureDriven, Solver, Variants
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


def _ready(make: Callable[[], Solver], feedback: Feedback) -> Solver:
    def make_and_compile() -> Solver:
        solver = make()
        solver.solve(Variants())
        return solver

    return feedback.wait_for(make_and_compile, COMPILING)
