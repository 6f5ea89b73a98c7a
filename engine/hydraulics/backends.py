"""Choosing between the native kernel and EPANET."""

from __future__ import annotations

from ..feedback import Feedback
from ..network.snapshot import Snapshot
from .batch import PressureDriven, Solver, Variants
from .compiler import COMPILING, HAS_KERNEL
from .epanet import EpanetSolver
from .kernel import KernelSolver


def note_missing_kernel(feedback: Feedback) -> None:
    if not HAS_KERNEL:
        feedback.assume("numba is missing or turned off, so EPANET does every solve. That is many times slower.")


def fastest_solver(snapshot: Snapshot, feedback: Feedback, pressure_driven: PressureDriven | None = None) -> Solver:
    note_missing_kernel(feedback)
    return _ready(KernelSolver if HAS_KERNEL else EpanetSolver, snapshot, pressure_driven, feedback)


def oracle(snapshot: Snapshot, feedback: Feedback, pressure_driven: PressureDriven | None = None) -> Solver:
    return _ready(EpanetSolver, snapshot, pressure_driven, feedback)


def _ready(
    kind: type[Solver], snapshot: Snapshot, pressure_driven: PressureDriven | None, feedback: Feedback
) -> Solver:
    def compile_and_open() -> Solver:
        solver = kind(snapshot, pressure_driven)
        solver.solve(Variants())
        return solver

    return feedback.wait_for(compile_and_open, COMPILING)
