"""Every shutdown and fire of one network, and its indicators."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...analysis import fires, shutdowns
from ...analysis.choices import EQUALLY
from ...analysis.fire_groups import members_of
from ...analysis.fire_test import FireTest
from ...analysis.fires import Fires
from ...analysis.hydrants import Hydrants
from ...analysis.indices import UNDEFINED, Indices
from ...analysis.loops import Loops
from ...analysis.segments import find_segments, link_weights, valves_by_rule
from ...analysis.shutdowns import Outcome, Shutdowns
from ...analysis.taps import Affected, Places
from ...core.phrases import counted, listing
from ...formats.tables.customers import Customer
from ...hydraulics.batch import PressureDriven
from ...network.snapshot import CLOSED
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from .inputs import AssessmentInputs, Proposal
from .lasting import LastingShutdowns, window_of
from .settings import LEAST_PRESSURE_SPAN, N_RULE

CONFIRMED_SCENARIOS, AGREEMENT = 5, 0.002
# Yields the position and result of each batch that is finished before a cancel.
Runner = Callable[[Any, list[np.ndarray]], Iterator[tuple[int, Any]]]


class Assessment:
    """Figures stay NaN for scenarios that did not converge, or that a cancel left unsolved."""

    def __init__(self, proposal: Proposal, inputs: AssessmentInputs, in_detail: bool, feedback: Feedback) -> None:
        self.network, self.inputs, self.feedback, settings = proposal.network, inputs, feedback, inputs.settings
        self.trial = trial = inputs.trial(self.network, feedback)
        self.limits = inputs.limits_for(self.network)
        self.snapshot = trial.snapshot_at(trial.schedule.model.peak_time)
        self.intact = feedback.wait_for(lambda: trial.peak, COMPILING)
        zero = settings.zero_flow_pressure
        self.supply = PressureDriven(zero, np.maximum(self.limits.least, zero + LEAST_PRESSURE_SPAN))
        self.is_by_rule = proposal.valves is None
        self.valves = proposal.valves or []
        if self.is_by_rule:
            self.valves = valves_by_rule(self.network, self.snapshot, settings.valve_rule != N_RULE)
        self.segments = find_segments(self.network, self.snapshot, self.valves, need_pipe=self.is_by_rule)
        self.window = window_of(trial.schedule.model, settings.shutdown_hours) if settings.shutdown_hours else None
        self.shutdowns = self._shutdowns(inputs.customers if in_detail else [])
        kept, (fittings, required) = inputs.hydrants_on(self.network), inputs.fire_standard.hydrants
        self.hydrants = Hydrants([fittings[index] for index in kept], required[kept])
        self.fire_groups = [inputs.fire_groups[index] for index in kept]
        standard = inputs.fire_standard._replace(hydrants=self.hydrants)
        tests = [FireTest(trial, time_s, standard) for time_s in trial.schedule.model.peak_times]
        duties = [duty[kept] for duty in inputs.duties]
        self.fires = Fires(tests, duties, members_of(self.fire_groups), self.supply, in_detail)
        self.shutdown_figures = np.full((self.segments.total, shutdowns.FIGURES), np.nan)
        self.fire_figures = np.full((self.fires.count, fires.FIGURES), np.nan)
        customers = len(self.shutdowns.customers)
        self.weighted_supply = np.zeros(customers)
        self.worst_supply = np.full(customers, np.inf)
        self.worst_segment = np.zeros(customers, int)
        self.affected: list[Affected] = []
        self.unsolved = self.segments.total + self.fires.count

    def _shutdowns(self, named: list[Customer]) -> Shutdowns | LastingShutdowns:
        inputs, segments, rule = self.inputs, self.segments, self.inputs.settings.segment_weights
        per_link = link_weights(self.network, self.snapshot, rule)
        weights = np.ones(segments.total) if rule == EQUALLY else segments.sum_along(per_link)
        shared = self.supply, segments, weights, inputs.connections_for(self.network), Places.of(named, self.network)
        if self.window is None:
            return Shutdowns(self.snapshot, *shared)
        trial = inputs.trial_until(self.trial, self.window.start_s, self.feedback)
        return LastingShutdowns(trial, self.window, *shared)

    def run(self, runner: Runner, report: Callable[[float], None]) -> None:
        total = self.unsolved
        for scenarios in (self.shutdowns, self.fires):
            batches = [
                np.arange(first, min(first + scenarios.batch, scenarios.count))
                for first in range(0, scenarios.count, scenarios.batch)
            ]
            for position, result in runner(scenarios, batches):
                if scenarios is self.fires:
                    self.fire_figures[batches[position]] = result
                else:
                    self._add_shutdowns(batches[position], result)
                self.unsolved -= len(batches[position])
                report(1 - self.unsolved / total)

    def _add_shutdowns(self, segments: np.ndarray, outcome: Outcome) -> None:
        self.shutdown_figures[segments] = outcome.figures
        self.affected.append(outcome.affected)
        self.weighted_supply += outcome.weighted_supply
        worse = (outcome.worst_supply < self.worst_supply) | (
            (outcome.worst_supply == self.worst_supply) & (outcome.worst_segment < self.worst_segment)
        )
        self.worst_supply[worse] = outcome.worst_supply[worse]
        self.worst_segment[worse] = outcome.worst_segment[worse]

    def confirm(self) -> None:
        """Solve the worst shutdowns and fires again in EPANET."""
        segments = _worst(self.shutdown_figures[:, shutdowns.SATISFACTION])
        hydrants = _worst(self.fire_figures[:, fires.SATISFACTION])
        again = (
            [self.shutdowns.run(segments, on_epanet=True).figures[:, 0] - self.shutdown_figures[segments, 0]]
            if len(segments) and isinstance(self.shutdowns, Shutdowns)
            else []
        )
        again += (
            [self.fires.run(hydrants, on_epanet=True)[:, 0] - self.fire_figures[hydrants, 0]] if len(hydrants) else []
        )
        gaps = np.abs(np.concatenate([[np.nan], *again]))
        if solved := int(np.isfinite(gaps).sum()):
            tell = self.feedback.info if np.nanmax(gaps) <= AGREEMENT else self.feedback.assume
            tell(
                f"EPANET solved the {counted(solved, 'worst scenario')} again; the share of demand met differs by at "
                f"most {np.nanmax(gaps):.5f}."
            )

    def indicators(self, name: str) -> dict[str, float]:
        isolation = self.shutdown_figures[:, shutdowns.SATISFACTION]
        fire = self.fire_figures[:, fires.SATISFACTION]
        failed = [f"segment {number + 1}" for number in np.flatnonzero(np.isnan(isolation))]
        failed += [f"hydrant {self.hydrants.fittings[index].id}" for index in np.flatnonzero(np.isnan(fire))]
        if self.unsolved:
            return {}
        if self.trial is not self.inputs.today and self.trial.model.has_memory and self.trial.run.failure:
            self.feedback.assume(
                f"{name}: EPANET {self.trial.run.failure} before the peak, so tanks and pumps stay as they then were."
            )
        if failed:
            self.feedback.assume(
                f"{name}: {counted(len(failed), 'scenario')} did not converge, even on EPANET, and are left out of "
                f"the means: {listing(failed, 30)}."
            )
        return {
            **self._indices(name),
            "isolation_satisfaction": _mean(isolation, self.shutdowns.ledger.weights),
            "fire_satisfaction": _mean(fire, np.ones(len(fire))),
            "hydrant_satisfaction": _mean(
                self.fire_figures[:, fires.DISCHARGE] / self.fires.required, np.ones(len(fire))
            ),
            "failed_scenarios": len(failed),
            "failing_hydrants": int((self.fire_figures[:, fires.PASSES] == 0).sum()),
            "lost_hydrants": (self.fire_figures[:, fires.KEEPS_DUTY] == 0).sum() if self.inputs.duties else np.nan,
        }

    def _indices(self, name: str) -> dict[str, float]:
        """From EPANET's demand-driven solution at the peak, as in sizing."""
        snapshot, limits, (head, flow) = self.snapshot, self.limits, self.intact
        laid = np.where(snapshot.status == CLOSED, 0, snapshot.diameter)
        values = {"loop_uniformity": Loops(snapshot).uniformity(laid)}
        indices = Indices(snapshot, limits.least)
        if np.isnan(head).any() or (indices.drawn > 0)[~snapshot.supplied()].any():
            self.feedback.assume(
                f"{name}: some demand cannot be met even with nothing shut, so surplus head and resilience are empty."
            )
            return values
        todini, weighted = indices.resilience(head[None], flow[None], laid[None])
        surplus = (head - indices.required_head)[(indices.drawn > 0) & ~limits.exempt].min(initial=np.inf)
        if not todini[0] > -1:
            todini[0] = weighted[0] = np.nan
            self.feedback.assume(f"{name}: {UNDEFINED}. It is left empty; a lower MIN_PRESSURE may give it a value.")
        return {**values, "surplus_head_m": surplus, "resilience": todini[0], "network_resilience": weighted[0]}


def _worst(satisfaction: np.ndarray) -> np.ndarray:
    return np.argsort(satisfaction, kind="stable")[: min(CONFIRMED_SCENARIOS, np.isfinite(satisfaction).sum())]


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    known = np.isfinite(values)
    return float(values[known] @ weights[known] / weights[known].sum()) if weights[known].sum() else np.nan
