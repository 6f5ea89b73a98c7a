"""Placing and setting a plan's pressure-reducing valves, on whole runs in EPANET.

A first run without valves shows which inlets can have one, and how much head each district can spare at each step. The
valves are set to take that off. Less leakage then leaves more to spare, which a second run finds.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ...analysis.limits import breaches_of
from ...analysis.limits.fire import FireFlow
from ...analysis.limits.water_age import WaterAge
from ...analysis.run import Run
from ...analysis.trial import Trial
from ...hydraulics.epanet.simulation import Simulator, Steps
from ...network.model import HOUR_S, freeze
from ...solutions.interventions import apply
from ...solutions.interventions.boundaries import Boundary, Meter
from ...solutions.interventions.pressure_valves import Regulate
from .effects import INFLOW_M3S
from .fires import fire_margins
from .graph import Plans
from .problem import DmaProblem
from .settings import FIXED

HOURS_A_DAY = 24
MARGIN_M = 0.05  # left at the critical point, since two programs' runs differ by a few centimetres
LEAST_DROP_M = 0.5  # a valve that never takes off this much would not regulate in the field
LEAST_SETTING_M = 1.0
DECIMALS = 2


class Survey(NamedTuple):
    """One row for each step of a run."""

    trial: Trial
    time_s: np.ndarray
    spare: np.ndarray  # (steps, districts) the least head over the limit in each
    head: np.ndarray  # (steps, 2, meters) at the first and the last node of each metered pipe
    flow: np.ndarray  # (steps, meters)


class ValveSetter:
    def __init__(
        self, problem: DmaProblem, plan: Plans, solution: list[Boundary], cancelled: Callable[[], bool]
    ) -> None:
        self.problem, self.solution, self.cancelled = problem, solution, cancelled
        graph, base, index = problem.graph, problem.baseline.model.base, problem.standard.network.link_index
        numbers, district = np.unique(plan.district[0], return_inverse=True)
        self.district, self.is_regulated = district[graph.unit_of], plan.regulated[0, numbers]
        self.is_pinned = np.bincount(district, graph.is_pinned) > 0
        self.rows = [row for row, item in enumerate(solution) if isinstance(item, Meter)]
        self.links = np.array([index[solution[row].pipe] for row in self.rows], np.int64)
        self.edges = np.searchsorted(graph.link, self.links)
        self.ends = np.stack([base.start[self.links], base.end[self.links]])

    def solution_with_valves(self) -> list[Boundary]:
        """It has none if the plan fails without them, or if none would do any good."""
        if not (self.is_regulated & ~self.is_pinned).any() or not (survey := self._survey(self.solution)):
            return self.solution
        limits = [limit for limit in self.problem.standard.limits if not isinstance(limit, WaterAge)]
        if breaches_of(survey.trial, limits):
            return self.solution
        outlet_side = (survey.flow.min(axis=0) >= -INFLOW_M3S).astype(int)
        is_tied = self._ties(survey, outlet_side)
        before, behind = (
            self.district[self.ends[side, np.arange(len(side))]] for side in (1 - outlet_side, outlet_side)
        )
        while True:
            is_held_by = _held_by(len(self.is_pinned), before, behind, is_tied)
            drop = self._drops(survey, is_held_by).clip(min=0)
            gain = (drop[:, behind] - drop[:, before]).max(axis=0)
            if not (is_feeble := ~is_tied & (gain > 0) & (gain < LEAST_DROP_M)).any():
                break
            is_tied |= is_feeble
        if not len(valves := np.flatnonzero(gain > 0)):
            return self.solution
        is_held_by = _held_by(len(self.is_pinned), before, behind, gain <= 0)
        solution = self._set(survey, self._drops(survey, is_held_by).clip(min=0), valves, outlet_side[valves])
        if survey := self._survey(solution):
            solution = self._set(survey, self._drops(survey, is_held_by), valves, outlet_side[valves])
        return solution

    def _ties(self, survey: Survey, outlet_side: np.ndarray) -> np.ndarray:
        """(meters,) those that cannot have a valve."""
        is_one_way = (survey.flow.max(axis=0) > INFLOW_M3S) != (survey.flow.min(axis=0) < -INFLOW_M3S)
        behind = self.district[self.ends[outlet_side, np.arange(len(outlet_side))]]
        return ~(is_one_way & self.problem.graph.may_regulate[self.edges] & self.is_regulated[behind])

    def _drops(self, survey: Survey, is_held_by: np.ndarray) -> np.ndarray:
        """(steps, districts): how far each can be lowered."""
        spare = survey.spare - MARGIN_M
        for limit in (
            self.problem.standard.limits_of(FireFlow) if self.problem.settings.pressure_control == FIXED else ()
        ):
            margins = self._least_in_districts(fire_margins(limit, survey.trial)[None, : len(self.district)])
            at_fire = survey.trial.run.step_at(limit.time_s)
            spare[at_fire] = np.minimum(spare[at_fire], margins[0] - MARGIN_M)
        spare[:, self.is_pinned] = 0
        drop = np.column_stack([spare[:, holders].min(axis=1) for holders in is_held_by])
        return np.where(is_held_by[:, self.is_pinned].any(axis=1), 0, drop)

    def _set(self, survey: Survey, drop: np.ndarray, valves: np.ndarray, outlet_side: np.ndarray) -> list[Boundary]:
        network, solution = self.problem.standard.network, list(self.solution)
        clock_s = survey.time_s + network.operations.times.get("START CLOCKTIME", 0)
        hour = clock_s // HOUR_S % HOURS_A_DAY
        for meter, side in zip(valves, outlet_side):
            outlet = self.ends[side, meter]
            needed = survey.head[:, side, meter] - drop[:, self.district[outlet]] - network.nodes[outlet].elevation_m
            needed = np.maximum(np.ceil(needed * 10**DECIMALS) / 10**DECIMALS, LEAST_SETTING_M)
            hourly = [needed[hour == at].max() if at in hour else needed.max() for at in range(HOURS_A_DAY)]
            is_fixed, old = self.problem.settings.pressure_control == FIXED, solution[self.rows[meter]]
            solution[self.rows[meter]] = Regulate(
                old.pipe,
                (old.cost or 0.0) + float(self.problem.graph.prv_cost[self.edges[meter]]),
                old.from_dma,
                old.to_dma,
                network.nodes[outlet].id,
                float(needed.max()),
                "" if is_fixed else " ".join(f"{setting:.{DECIMALS}f}" for setting in hourly),
            )
        return solution

    def _least_in_districts(self, values: np.ndarray) -> np.ndarray:
        """(rows, nodes) to (rows, districts)"""
        order = np.argsort(self.district, kind="stable")
        return np.minimum.reduceat(
            values[:, order], np.searchsorted(self.district[order], np.arange(len(self.is_pinned))), axis=1
        )

    def _survey(self, solution: list[Boundary]) -> Survey | None:
        """None if the run fails."""
        standard, least, parts = self.problem.standard, self.problem.least_regulated_head, []
        schedule, model = standard.schedule, freeze(apply(standard.network, solution))

        def noted(steps: Steps) -> Steps:
            spare = self._least_in_districts(steps.head[:, : len(least)] - least)
            parts.append((steps.time_s, spare, steps.head[:, self.ends], steps.flow[:, self.links]))
            return steps

        trial = Trial(model, schedule, self.cancelled)
        with schedule.simulators.borrow(Simulator) as simulator:
            steps = map(noted, simulator.steps(model, schedule.length_s, schedule.accuracies[-2:][0], False))
            trial.run = Run(model, schedule.length_s, steps, np.array(schedule.model.peak_times), self.cancelled)
        return None if trial.run.failure else Survey(trial, *map(np.concatenate, zip(*parts)))


def _held_by(districts: int, before: np.ndarray, behind: np.ndarray, is_tied: np.ndarray) -> np.ndarray:
    """(districts, districts): whether the first can be lowered no further than the second."""
    direct = np.zeros((districts, districts))
    direct[before, behind] = direct[behind[is_tied], before[is_tied]] = 1
    return np.isfinite(shortest_path(direct, unweighted=True))
