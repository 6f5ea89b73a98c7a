"""Solving pressure-driven scenarios so that none that fails goes unnoticed."""

from __future__ import annotations

import numpy as np

from ..core.caching import cached_property
from ..hydraulics.backends import fastest_solver, oracle
from ..hydraulics.batch import PressureDriven, Solver, SteadyStates, Variants
from ..network.snapshot import Snapshot
from ..runtime.compiler import LANES
from ..runtime.feedback import Feedback

LINKS_IN_A_BATCH = 40_000


class Scenarios:
    """Solvers are made on first use, so that one of these can be sent to another machine."""

    def __init__(self, snapshot: Snapshot, pressure_driven: PressureDriven) -> None:
        self.snapshot, self.pressure_driven = snapshot, pressure_driven
        self.drawn = snapshot.demand.clip(min=0)
        self.customers = np.flatnonzero(self.drawn)
        self.batch = LANES * max(LINKS_IN_A_BATCH // (LANES * snapshot.links), 1)

    def __getstate__(self) -> dict:
        return {name: value for name, value in vars(self).items() if name not in ("solver", "epanet")}

    @cached_property
    def solver(self) -> Solver:
        return fastest_solver(self.snapshot, Feedback(), self.pressure_driven)

    @cached_property
    def epanet(self) -> Solver:
        return oracle(self.snapshot, Feedback(), self.pressure_driven)

    def solve(self, variants: Variants, on_epanet: bool = False) -> SteadyStates:
        """What the kernel cannot solve is tried again on EPANET. What still fails is NaN throughout."""
        solved = (self.epanet if on_epanet else self.solver).solve(variants)
        if len(failed := np.flatnonzero(~solved.converged)) and not on_epanet:
            for array, retried in zip(solved, self.epanet.solve(variants.take(failed))):
                array[failed] = retried
        for array in (solved.head, solved.delivered, solved.hydrant_flow):
            array[~solved.converged] = np.nan
        return solved
