"""Every shutdown and fire of one network, and its indicators."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...analysis import fires, shutdowns
from ...analysis.fire_test import FireTest
from ...analysis.fires import Fires
from ...analysis.indices import UNDEFINED, Indices
from ...analysis.loops import Loops
from ...analysis.segments import find_segments, valves_by_rule
from ...analysis.shutdowns import Outcome, Shutdowns
from ...core.errors import InputError
from ...core.phrases import counted, listing
from ...formats.tables.element_rules import extra_fields
from ...hydraulics.batch import PressureDriven
from ...network.elements import Network, label
from ...network.snapshot import CLOSED
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from .inputs import AssessmentInputs
from .settings import BY_LENGTH, EQUALLY, LEAST_PRESSURE_SPAN, N_RULE

CONFIRMED_SCENARIOS, AGREEMENT = 5, 0.002
# Yields the position and result of each batch that is finished before a cancel.
Runner = Callable[[Any, list[np.ndarray]], Iterator[tuple[int, Any]]]


class Assessment:
    """Figures stay NaN for scenarios that did not converge, or that a cancel left unsolved."""

    def __init__(self, network: Network, inputs: AssessmentInputs, in_detail: bool, feedback: Feedback) -> None:
        self.network, self.inputs, self.feedback, settings = network, inputs, feedback, inputs.settings
        self.trial = trial = inputs.trial(network, feedback)
        peaks, self.limits = trial.schedule.model.peak_times, inputs.limits_for(network)
        self.snapshot = snapshot = trial.snapshot_at(peaks[0])
        self.intact = feedback.wait_for(lambda: trial.peak, COMPILING)
        zero = settings.zero_flow_pressure
        pressure_driven = PressureDriven(zero, np.maximum(self.limits.least, zero + LEAST_PRESSURE_SPAN))
        valves = (
            valves_by_rule(network, snapshot, settings.valve_rule != N_RULE) if inputs.valves is None else inputs.valves
        )
        self.segments = find_segments(network, snapshot, valves, need_pipe=inputs.valves is None)
        served = inputs.connections_for(network)
        self.shutdowns = Shutdowns(snapshot, pressure_driven, self.segments, self._weights(), served)
        self.hydrants = inputs.hydrants_on(network)
        standard = inputs.fire_standard._replace(hydrants=self.hydrants)
        self.fires = Fires([FireTest(trial, time_s, standard) for time_s in peaks], pressure_driven, in_detail)
        self.shutdown_figures = np.full((self.segments.total, 6), np.nan)
        self.fire_figures = np.full((self.fires.count, fires.FIGURES), np.nan)
        customers = len(self.shutdowns.customers)
        self.weighted_supply = np.zeros(customers)
        self.worst_supply = np.full(customers, np.inf)
        self.worst_segment = np.zeros(customers, int)
        self.unsolved = self.segments.total + self.fires.count

    def _weights(self) -> np.ndarray:
        if self.inputs.settings.segment_weights == EQUALLY:
            return np.ones(self.segments.total)
        rate = np.ones(self.snapshot.links)
        if self.inputs.settings.segment_weights != BY_LENGTH:
            fields = extra_fields(self.network.links, f"The pipes of {self.network.name}")
            column = fields.require("failure_rate")
            rate = np.array([fields.number(row, column) or 0.0 for row in fields.rows])
            if rate.min() < 0 or not rate @ self.snapshot.length:
                raise InputError(
                    f"{label(self.network.links[rate.argmin()])}: {column} must be zero or more, and above zero "
                    "somewhere. Correct it."
                )
        return self.segments.sum_along(rate * self.snapshot.length)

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
            if len(segments)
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
            "isolation_satisfaction": _mean(isolation, self.shutdowns.weights),
            "fire_satisfaction": _mean(fire, np.ones(len(fire))),
            "hydrant_satisfaction": _mean(
                self.fire_figures[:, fires.DISCHARGE] / self.fires.required, np.ones(len(fire))
            ),
            "failed_scenarios": len(failed),
            "failing_hydrants": int((self.fire_figures[:, fires.PASSES] == 0).sum()),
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
