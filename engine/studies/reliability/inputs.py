"""What is the same for every solution that is assessed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...analysis.fire_test import FireStandard
from ...analysis.hydrants import Hydrants, hydrants_of
from ...analysis.trial import Trial, plan_run, try_today
from ...core.errors import InputError
from ...formats.tables.connections import connections
from ...formats.tables.element_rules import PressureLimits, pressure_limits
from ...formats.tables.fittings import read_fittings
from ...network.elements import Network
from ...network.fittings import Fitting
from ...network.model import freeze
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from .settings import N_RULE, AssessSettings


@dataclass(frozen=True)
class AssessmentInputs:
    """Arrays run over today's nodes. Those that a solution adds follow them, and serve no customer."""

    settings: AssessSettings
    today: Trial
    limits: PressureLimits
    connections: np.ndarray
    valves: list[Fitting] | None
    fire_standard: FireStandard

    def trial(self, network: Network, feedback: Feedback) -> Trial:
        """Only the peaks are assessed, so a solution is not run beyond the last."""
        schedule = self.today.schedule
        if network is self.today.model.network:
            return self.today
        length_s = min(schedule.length_s, max(schedule.model.peak_times))
        trial = Trial(freeze(network), replace(schedule, length_s=length_s), feedback.cancelled)
        if trial.model.has_memory:
            feedback.wait_for(lambda: trial.run, COMPILING)
        return trial

    def hydrants_on(self, network: Network) -> Hydrants:
        """A pipe that is not laid has none."""
        fittings, required = self.fire_standard.hydrants
        kept = [index for index, item in enumerate(fittings) if not item.pipe or item.pipe in network.link_index]
        return Hydrants([fittings[index] for index in kept], required[kept])

    def limits_for(self, network: Network) -> PressureLimits:
        added = (0, len(network.nodes) - len(self.connections))
        values = self.settings.min_pressure, np.inf, True
        return PressureLimits(*(np.pad(own, added, constant_values=new) for own, new in zip(self.limits, values)))

    def connections_for(self, network: Network) -> np.ndarray:
        return np.pad(self.connections, (0, len(network.nodes) - len(self.connections)))


def read_inputs(network: Network, chosen: Network, settings: AssessSettings, feedback: Feedback) -> AssessmentInputs:
    """Where the network's sizes are placeholders, the `chosen` solution stands in for it as it is today."""
    limits = pressure_limits(network, settings.min_pressure, None, settings.node_rules, feedback)
    valves, hydrants = (
        None if source is None else read_fittings(source, kind, network, feedback)
        for source, kind in ((settings.isolation_valves, "valve"), (settings.hydrants, "hydrant"))
    )
    if valves is None:
        rule = "N" if settings.valve_rule == N_RULE else "N-1"
        feedback.assume(f"No isolation valves were given, so they are placed by the {rule} rule.")
    if hydrants is None:
        feedback.assume("No hydrants were given, so one stands at every node with demand.")
    model = freeze(network)
    served = connections(model, settings.connections, feedback)
    if not (model.at(model.peak_time).demand > 0).any():
        raise InputError(f"{network.name} has no demand, so there is no supply to assess. Fill in demand_lps.")
    if model.has_placeholders:
        model = freeze(chosen)
    today = try_today(model, plan_run(model, settings.days), feedback)
    tried = hydrants_of(network, hydrants, today.schedule.customers, settings.fire_flow)
    standard = FireStandard.from_today(today, tried, settings.fire_pressure, settings.residual_pressure)
    return AssessmentInputs(settings, today, limits, served, valves, standard)
