"""What each hydrant gives, and what customers receive while it is open."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..hydraulics.batch import PressureDriven, Variants
from . import fire_groups
from .fire_test import FireTest
from .limits.fire import FireFlow
from .pressure_driven import Scenarios

# The columns of a fire's figures. Flows are in m³/s, and the last three are 1 or 0.
SATISFACTION, DISCHARGE, RESIDUAL, AVAILABLE, PASSES, PASSES_ALONE, KEEPS_DUTY = range(7)
FIGURES = 7


class Fires(Scenarios):
    """The verdict is that of the fire test at every peak. The other figures are pressure-driven, at the first.

    `duties` holds, for each test, the flows that a search would hold the hydrants to. The hydrants of one of `groups`
    have the figures of the fire in which they are all open.
    """

    def __init__(
        self,
        tests: list[FireTest],
        duties: Sequence[np.ndarray],
        groups: Sequence[np.ndarray],
        pressure_driven: PressureDriven,
        seeks_available: bool,
    ) -> None:
        self.tests, self.duties, self.seeks_available, first = tests, duties, seeks_available, tests[0]
        snapshot = replace(first.snapshot, emitter=first.snapshot.emitter * first.snapshot.supplied())
        zero, full = pressure_driven
        super().__init__(snapshot, PressureDriven(zero, np.pad(full, (0, snapshot.nodes - len(full)), "median")))
        self.whole_demand = first.tapped.snapshot.demand.clip(min=0).sum()
        self.nodes, self.is_fed, self.required = first.tapped.node, first.is_fed, first.standard.hydrants.required
        self.count = len(self.nodes)
        self.coefficient = self.required / np.sqrt(first.standard.fire_pressure) * self.is_fed
        self.group_of = {int(hydrant): members for members in groups for hydrant in members}
        self.together = fire_groups.OpenTogether(snapshot, self.pressure_driven, self.nodes[list(self.group_of)])

    def run(self, hydrants: np.ndarray, on_epanet: bool = False) -> np.ndarray:
        nodes, figures = self.nodes[hydrants], np.full((len(hydrants), FIGURES), np.nan)
        opened = Variants(len(hydrants), hydrant_node=nodes, hydrant_coefficient=self.coefficient[hydrants])
        solved = self.solve(opened, on_epanet)
        pressure = solved.head[np.arange(len(nodes)), nodes] - self.snapshot.elevation[nodes]
        figures[:, SATISFACTION] = self._satisfaction(solved.delivered)
        figures[:, DISCHARGE], figures[:, RESIDUAL] = solved.hydrant_flow, np.where(self.is_fed[hydrants], pressure, 0)
        if not on_epanet:
            figures[:, AVAILABLE:] = np.column_stack(self._verdicts(hydrants))
        fought: dict[int, np.ndarray] = {}
        for row, hydrant in enumerate(hydrants.tolist()):
            if (members := self.group_of.get(hydrant)) is not None:
                if hydrant not in fought:
                    fought |= dict(zip(members.tolist(), self._group_figures(members, on_epanet)))
                figures[row, :PASSES_ALONE] = fought[hydrant]
        return figures

    def _satisfaction(self, delivered: np.ndarray) -> np.ndarray:
        return (delivered[:, self.customers].sum(axis=1) / self.whole_demand).clip(max=1)

    def _verdicts(self, hydrants: np.ndarray) -> tuple[np.ndarray, ...]:
        required, available = self.required[hydrants], np.full(len(hydrants), np.nan)
        passes = np.min([_gives(test, hydrants, required) for test in self.tests], axis=0)
        keeps_duty, short = np.ones(len(hydrants)), np.flatnonzero(passes != 1)
        for test, duty in zip(self.tests, self.duties):
            bound = short[duty[hydrants[short]] > 0]
            keeps_duty[bound] *= _gives(test, hydrants[bound], duty[hydrants[bound]]) == 1
        if self.seeks_available:
            available = np.min([test.available(hydrants) for test in self.tests], axis=0)
            available = np.where(passes == 1, np.maximum(available, required), available)
        return available, passes, passes, keeps_duty

    def _group_figures(self, members: np.ndarray, on_epanet: bool) -> np.ndarray:
        nodes, required, coefficient = self.nodes[members], self.required[members], self.coefficient[members]
        solved = self.together.state(nodes, coefficient, self.tests[0].standard.fire_pressure, on_epanet)
        pressure = np.where(self.is_fed[members], solved.head[0, nodes] - self.snapshot.elevation[nodes], 0)
        figures = np.full((len(members), PASSES_ALONE), np.nan)
        figures[:, SATISFACTION], figures[:, RESIDUAL] = self._satisfaction(solved.delivered), pressure
        figures[:, DISCHARGE] = coefficient * np.sqrt(pressure.clip(min=0))
        if not on_epanet:
            figures[:, PASSES] = _passes(np.min([fire_groups.margin(test, members, required) for test in self.tests]))
        if self.seeks_available and not on_epanet:
            share = min(fire_groups.available_share(test, members, required) for test in self.tests)
            figures[:, AVAILABLE] = required * max(share, figures[0, PASSES] == 1)
        return figures


def _gives(test: FireTest, hydrants: np.ndarray, flow: np.ndarray) -> np.ndarray:
    if not len(hydrants):
        return np.zeros(0)
    return _passes(np.where(test.is_fed[hydrants], test.verdicts(hydrants, flow).margin, -1))


def _passes(margin: np.ndarray) -> np.ndarray:
    """1 or 0, and NaN where the solve failed."""
    return np.where(np.isnan(margin), np.nan, margin >= -FireFlow.slack)
