"""A sizing problem: what may be chosen, the standard that a design must meet, and how one is scored."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.indices import Indices
from ...analysis.limits import Basis
from ...analysis.limits.pressure import MinimumPressure
from ...analysis.limits.velocity import fastest
from ...analysis.loops import Loops
from ...analysis.trial import PEAK, RUN, Schedule, Trial, plan_run, try_today
from ...core.caching import cached_property
from ...core.errors import InputError
from ...core.tables import Table
from ...formats.tables.element_rules import pressure_limits
from ...formats.tables.fittings import read_fittings
from ...hydraulics.batch import Solver
from ...network.elements import Network, label
from ...network.model import PLACEHOLDER_M, freeze
from ...network.snapshot import Snapshot
from ...runtime.feedback import Feedback
from ...solutions.interventions import apply
from ...solutions.interventions.pipes import LayOptional
from ..standard import Standard
from .catalogue import read_catalogue
from .loadings import read_loadings
from .menu import Menu, make_menu
from .pipe_rules import sized_pipes
from .reach import excuse_the_unreachable
from .settings import OBJECTIVE_COLUMNS, DesignSettings


@dataclass(frozen=True)
class SizingProblem:
    menu: Menu
    standard: Standard
    indices: Indices
    objectives: int
    budget: float

    @cached_property
    def loops(self) -> Loops:
        return Loops(self.menu.model.base)

    @property
    def benefits(self) -> tuple[str, ...]:
        return OBJECTIVE_COLUMNS[self.objectives]

    def figures(self, designs: np.ndarray, head: np.ndarray, flow: np.ndarray, wanted: Collection[str]) -> Table:
        """From heads and flows at the peak. Loop uniformity is slow, so it is left out unless it is `wanted`."""
        return {"cost": self.menu.cost_of(designs), **self._indices(self.menu.diameters(designs), head, flow, wanted)}

    def _indices(self, diameter: np.ndarray, head: np.ndarray, flow: np.ndarray, wanted: Collection[str]) -> Table:
        with np.errstate(invalid="ignore", over="ignore"):
            todini, weighted = self.indices.resilience(head, flow, diameter)
        figures = {"network_resilience": weighted, "resilience": todini}
        if "loop_uniformity" in wanted:
            figures["loop_uniformity"] = np.array([self.loops.uniformity(sizes) for sizes in diameter])
        return figures

    def exact_figures(self, trial: Trial, design: np.ndarray | None = None, at_peak: Solver | None = None) -> Table:
        """The columns of the front, with one row. Without a design, the trial is of today's network.

        Whether a pump happens to be on at the peak would swamp the effect of the sizes on resilience. So where a run
        has memory, `at_peak` solves each design with today's tank levels and pump states.
        """
        (head, flow), own, base = trial.peak, trial.own_links, trial.model.base
        flow, diameter = (np.where(own >= 0, values[own], 0.0) for values in (flow, base.diameter))
        rated = head, flow
        if design is not None:
            diameter = self.menu.diameters(design[None])[0]
        if design is not None and at_peak:
            rated = at_peak.solve(self.menu.variants(design[None], at_peak.snapshot, np.arange(len(own)))).first()
        is_checked = np.isfinite(self.standard.limits_of(MinimumPressure)[0].allowed[RUN])
        lowest = np.minimum(trial.run.lowest_pressure, head - base.elevation)[is_checked].min(initial=np.inf)
        return {
            "cost": self.menu.cost_of((self.menu.nearest_to_today if design is None else design)[None]),
            **self._indices(diameter[None], rated[0][None], rated[1][None], ["loop_uniformity"]),
            "min_pressure_m": np.array([lowest]),
            "max_velocity_ms": np.nan_to_num(fastest(base, trial.run.extremes).value).max(keepdims=True),
        }

    def objectives_of(self, figures: Table) -> np.ndarray:
        """All to be minimised."""
        return np.column_stack(
            [figures["cost"], *(-np.nan_to_num(figures[name]).clip(-1e3, 1e3) for name in self.benefits)]
        )


def build_problem(network: Network, settings: DesignSettings, feedback: Feedback) -> SizingProblem:
    pressure = pressure_limits(network, settings.min_pressure, settings.max_pressure, settings.node_rules, feedback)
    catalogue = read_catalogue(settings.catalogue, network, feedback)
    menu = make_menu(network, sized_pipes(network, settings, catalogue, feedback))
    hydrants = None if settings.hydrants is None else read_fittings(settings.hydrants, "hydrant", network, feedback)
    schedule = replace(
        plan_run(menu.model, settings.days, with_age=settings.max_age_increase is not None),
        loadings=read_loadings(menu.model, settings.loadings, feedback),
    )
    today, is_real = _today(network, menu, schedule, feedback)
    peak = today.scenario(PEAK).snapshot(menu.model)
    _refuse_unfed(network, peak)
    is_sized = np.isin(np.arange(peak.links), menu.link)
    is_rated = bool(np.isfinite(menu.rating).any())
    standard = Standard.of(network, Basis(settings, today, is_real, pressure, hydrants, feedback, is_sized, is_rated))
    excuse_the_unreachable(standard, menu, feedback)
    budget = np.inf if settings.budget is None else settings.budget
    return SizingProblem(menu, standard, Indices(peak, pressure.least), settings.objectives, budget)


def _today(network: Network, menu: Menu, schedule: Schedule, feedback: Feedback) -> tuple[Trial, bool]:
    """The trial of today's network, and whether it is real. If its sizes are not, the largest design stands in."""
    planned = [
        LayOptional(pipe.id)
        for pipe, _, offers in menu.pipes
        if offers[0].kind is LayOptional and (pipe.diameter_mm or 0) < 1000 * PLACEHOLDER_M
    ]
    if not (model := freeze(apply(network, planned))).has_placeholders and (not planned or model.base.supplied().all()):
        return try_today(model, schedule, feedback), True
    if model.base.is_tank.any():
        feedback.assume("Today's sizes are placeholders, so tank levels are compared with those of the largest design.")
    return try_today(freeze(apply(network, menu.solution(menu.largest()))), schedule, feedback), False


def _refuse_unfed(network: Network, peak: Snapshot) -> None:
    if not (peak.demand > 0).any():
        raise InputError(f"{network.name} has no demand, so there is nothing to size pipes for. Fill in demand_lps.")
    for node in np.flatnonzero(~peak.supplied() & (peak.demand > 0)):
        raise InputError(f"{label(network.nodes[node])} is cut off from every source by closed links. Open one.")
