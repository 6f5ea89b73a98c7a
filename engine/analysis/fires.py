"""What each hydrant gives, and what customers receive while it is open."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..hydraulics.batch import PressureDriven, Variants
from .fire_test import FireTest
from .pressure_driven import Scenarios

# The columns of a fire's figures. Flows are in m³/s, and PASSES is 1 or 0.
SATISFACTION, DISCHARGE, RESIDUAL, AVAILABLE, PASSES = range(5)
FIGURES = 5
ROUNDING_M = 5e-4  # as the fire limit of a search allows


class Fires(Scenarios):
    """The verdict is that of the fire test at every peak. The other figures are pressure-driven, at the first."""

    def __init__(self, tests: list[FireTest], pressure_driven: PressureDriven, seeks_available: bool) -> None:
        self.tests, self.seeks_available, first = tests, seeks_available, tests[0]
        snapshot = replace(first.snapshot, emitter=first.snapshot.emitter * first.snapshot.supplied())
        zero, full = pressure_driven
        super().__init__(snapshot, PressureDriven(zero, np.pad(full, (0, snapshot.nodes - len(full)), "median")))
        self.whole_demand = first.tapped.snapshot.demand.clip(min=0).sum()
        self.nodes, self.is_fed, self.required = first.tapped.node, first.is_fed, first.standard.hydrants.required
        self.count = len(self.nodes)
        self.coefficient = self.required / np.sqrt(first.standard.fire_pressure) * self.is_fed

    def run(self, hydrants: np.ndarray, on_epanet: bool = False) -> np.ndarray:
        nodes, figures = self.nodes[hydrants], np.full((len(hydrants), FIGURES), np.nan)
        opened = Variants(len(hydrants), hydrant_node=nodes, hydrant_coefficient=self.coefficient[hydrants])
        solved = self.solve(opened, on_epanet)
        pressure = solved.head[np.arange(len(nodes)), nodes] - self.snapshot.elevation[nodes]
        figures[:, SATISFACTION] = (solved.delivered[:, self.customers].sum(axis=1) / self.whole_demand).clip(max=1)
        figures[:, DISCHARGE], figures[:, RESIDUAL] = solved.hydrant_flow, np.where(self.is_fed[hydrants], pressure, 0)
        if not on_epanet:
            figures[:, PASSES], figures[:, AVAILABLE] = self._verdicts(hydrants)
        return figures

    def _verdicts(self, hydrants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        required, available = self.required[hydrants], np.full(len(hydrants), np.nan)
        margins = [np.where(test.is_fed[hydrants], test.pinches(hydrants, required).margin, -1) for test in self.tests]
        margin = np.min(margins, axis=0)
        passes = margin >= -ROUNDING_M
        if self.seeks_available:
            available = np.min([test.available(hydrants) for test in self.tests], axis=0)
            available = np.where(passes, np.maximum(available, required), available)
        return np.where(np.isnan(margin), np.nan, passes), available
