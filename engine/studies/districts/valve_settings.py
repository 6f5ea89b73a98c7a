"""Placing and setting a plan's pressure-reducing valves, on whole runs in EPANET.

A run without valves shows which inlets can have one, and how much head each district can spare at each step. The
valves are set to take that off, and a run with them shows what is left to correct.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ...analysis.limits import Limit, breaches_of
from ...analysis.limits.fire import FireFlow
from ...analysis.limits.water_age import WaterAge
from ...analysis.trial import Trial
from ...hydraulics.epanet.simulation import Steps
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
# What is left at the critical point. Valves change when tanks fill and pumps switch, so such a model needs more.
MARGIN_M, MARGIN_WITH_MEMORY_M = 0.05, 0.25
LEAST_DROP_M = 0.5  # a valve that never takes off this much would not regulate in the field
LEAST_SETTING_M, DECIMALS = 1.0, 2


class Survey(Trial):
    """A trial that notes, at each step, each district's least head over its limit, and what passes each meter."""

    def __init__(self, setter: ValveSetter, solution: list[Boundary], with_age: bool) -> None:
        standard = setter.problem.standard
        schedule = replace(standard.schedule, with_age=with_age and standard.schedule.with_age)
        super().__init__(freeze(apply(standard.network, solution)), schedule, setter.cancelled)
        self.setter, self.solution = setter, solution

    def watched(self, run: Iterator[Steps]) -> Iterator[Steps]:
        setter, least, parts = self.setter, self.setter.problem.least_regulated_head, []
        for steps in run:
            spare = setter.least_in_districts(steps.head[:, : len(least)] - least)
            parts.append((steps.time_s, spare, steps.head[:, setter.ends], steps.flow[:, setter.links]))
            if not steps.span_s[-1] and "run" not in vars(self):
                self.time_s, self.spare, self.head, self.flow = map(np.concatenate, zip(*parts))
            yield steps


class ValveSetter:
    """Meters are those of the plan, and `ends` is (2, meters): the first node of each, and the last."""

    def __init__(
        self, problem: DmaProblem, plan: Plans, solution: list[Boundary], cancelled: Callable[[], bool]
    ) -> None:
        self.problem, self.solution, self.cancelled = problem, solution, cancelled
        graph, model, index = problem.graph, problem.baseline.model, problem.standard.network.link_index
        numbers, district = np.unique(plan.district[0], return_inverse=True)
        self.district, self.is_pinned = district[graph.unit_of], np.bincount(district, graph.is_pinned) > 0
        self.is_regulated = plan.regulated[0, numbers] & ~self.is_pinned
        self.rows = [row for row, item in enumerate(solution) if isinstance(item, Meter)]
        self.links = np.array([index[solution[row].pipe] for row in self.rows], np.int64)
        self.edges = np.searchsorted(graph.link, self.links)
        self.ends = np.stack([model.base.start[self.links], model.base.end[self.links]])
        self.is_fixed = problem.settings.pressure_control == FIXED
        self.has_memory = model.has_memory and problem.standard.schedule.length_s > 0
        self.margin = MARGIN_WITH_MEMORY_M if self.has_memory else MARGIN_M
        self._order = np.argsort(self.district, kind="stable")

    def regulated(self) -> Survey:
        """The trial of the plan with its valves. It has none if it fails without them, or if none would do good."""
        plain = Survey(self, self.solution, with_age=False)
        if breaches_of(plain, self._limits()):
            return plain
        outlet_side = (plain.flow.min(axis=0) >= -INFLOW_M3S).astype(int)
        spare = self._spare(plain)
        has_valve, is_held_by = self._place(plain, spare, outlet_side)
        if not has_valve.any():
            return plain
        valves = np.flatnonzero(has_valve), outlet_side[has_valve]
        first = Survey(self, self._set(plain, self._drops(spare, is_held_by).clip(min=0), *valves), with_age=True)
        if first.run.failure:
            return first
        # Less leakage leaves more head to spare. Where tanks would answer to taking that too, only lacks are made up.
        drop = self._drops(self._spare(first), is_held_by)
        holds = drop.min() > -self.margin
        if self.has_memory and holds:
            return first
        second = Survey(self, self._set(first, drop.clip(max=0) if self.has_memory else drop, *valves), with_age=True)
        return first if holds and breaches_of(second, self._limits(on_pressure=True)) else second

    def _limits(self, on_pressure: bool = False) -> list[Limit]:
        """All but the slow one on water age, or only those that the valves' settings bear on."""
        skipped = (WaterAge, FireFlow) if on_pressure and not self.is_fixed else WaterAge
        return [limit for limit in self.problem.standard.limits if not isinstance(limit, skipped)]

    def _place(self, plain: Survey, spare: np.ndarray, outlet_side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which meters get a valve, and which districts then hold each other up."""
        meters, count = np.arange(len(outlet_side)), len(self.is_pinned)
        before, behind = (
            self.district[self.ends[1 - outlet_side, meters]],
            self.district[self.ends[outlet_side, meters]],
        )
        is_one_way = (plain.flow.max(axis=0) > INFLOW_M3S) != (plain.flow.min(axis=0) < -INFLOW_M3S)
        has_valve = is_one_way & self.problem.graph.may_regulate[self.edges] & self.is_regulated[behind]
        while True:
            is_held_by = _held_by(count, before, behind, ~has_valve)
            drop = self._drops(spare, is_held_by).clip(min=0)
            is_useful = (drop[:, behind] - drop[:, before]).max(axis=0) >= LEAST_DROP_M
            if (is_useful == has_valve).all():
                return has_valve, is_held_by
            has_valve = is_useful

    def _spare(self, survey: Survey) -> np.ndarray:
        """(steps, districts). A fixed valve does not open for a fire, so it must also leave what fires need."""
        spare = survey.spare.copy()
        for limit in self.problem.standard.limits_of(FireFlow) if self.is_fixed else ():
            margins = self.least_in_districts(fire_margins(limit, survey)[None, : len(self.district)])[0]
            at_fire = survey.run.step_at(limit.time_s)
            spare[at_fire] = np.minimum(spare[at_fire], margins)
        return spare - self.margin

    def _drops(self, spare: np.ndarray, is_held_by: np.ndarray) -> np.ndarray:
        """(steps, districts): how far each can be lowered."""
        drop = np.column_stack([spare[:, holders].min(axis=1) for holders in is_held_by])
        return np.where(is_held_by[:, self.is_pinned].any(axis=1), 0, drop)

    def _set(self, survey: Survey, drop: np.ndarray, meters: np.ndarray, outlet_side: np.ndarray) -> list[Boundary]:
        """Each hour's setting is the highest that any step of that hour needs, on any day."""
        network, solution = self.problem.standard.network, list(self.solution)
        hour = (survey.time_s + network.operations.times.get("START CLOCKTIME", 0)) // HOUR_S % HOURS_A_DAY
        for meter, side in zip(meters, outlet_side):
            outlet, old = self.ends[side, meter], solution[self.rows[meter]]
            needed = survey.head[:, side, meter] - drop[:, self.district[outlet]] - network.nodes[outlet].elevation_m
            needed = np.maximum(np.ceil(needed * 10**DECIMALS) / 10**DECIMALS, LEAST_SETTING_M)
            hourly = (needed[hour == at].max() if at in hour else needed.max() for at in range(HOURS_A_DAY))
            solution[self.rows[meter]] = Regulate(
                old.pipe,
                (old.cost or 0.0) + float(self.problem.graph.prv_cost[self.edges[meter]]),
                old.from_dma,
                old.to_dma,
                network.nodes[outlet].id,
                float(needed.max()),
                "" if self.is_fixed else " ".join(f"{setting:.{DECIMALS}f}" for setting in hourly),
            )
        return solution

    def least_in_districts(self, values: np.ndarray) -> np.ndarray:
        """(rows, nodes) to (rows, districts)"""
        firsts = np.searchsorted(self.district[self._order], np.arange(len(self.is_pinned)))
        return np.minimum.reduceat(values[:, self._order], firsts, axis=1)


def _held_by(districts: int, before: np.ndarray, behind: np.ndarray, is_tied: np.ndarray) -> np.ndarray:
    """(districts, districts): whether the first can be lowered no further than the second."""
    direct = np.zeros((districts, districts))
    direct[before, behind] = direct[behind[is_tied], before[is_tied]] = 1
    return np.isfinite(shortest_path(direct, unweighted=True))
