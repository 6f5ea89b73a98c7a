"""What is the same for every solution that is assessed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...analysis.fire_groups import group_names
from ...analysis.fire_test import FireStandard
from ...analysis.hydrants import hydrants_of
from ...analysis.leakage import as_studied
from ...analysis.limits import Basis
from ...analysis.limits.fire import FireFlow
from ...analysis.trial import Trial, plan_run, try_today
from ...core.errors import InputError
from ...formats.tables.connections import connections
from ...formats.tables.customers import Customer, read_customers
from ...formats.tables.element_rules import PressureLimits, pressure_limits
from ...formats.tables.fittings import read_fittings, read_valves
from ...network.elements import Network
from ...network.fittings import Fitting, with_closed_valves
from ...network.model import HOUR_S, freeze
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback, Muted
from ...solutions.families import PLACEMENTS, PLANS
from ...solutions.interventions import Intervention, apply
from ...solutions.interventions.isolation import valves_after
from ...solutions.stored import Solutions, refuse_other_valves
from .settings import N_RULE, AssessSettings

AS_IT_STANDS = Solutions(PLANS, {0: []}, 0)


@dataclass(frozen=True)
class AssessmentInputs:
    """Arrays run over today's nodes. Those that a solution adds follow them, and serve no customer."""

    settings: AssessSettings
    network: Network  # that solutions are applied to
    today: Trial
    limits: PressureLimits
    connections: np.ndarray
    valves: list[Fitting] | None
    fire_standard: FireStandard
    duties: list[np.ndarray]  # at each peak, the flows that a search would hold the hydrants to
    fire_groups: list[str]
    customers: list[Customer]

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

    def trial_until(self, trial: Trial, time_s: int, feedback: Feedback) -> Trial:
        longer = Trial(trial.model, replace(trial.schedule, length_s=-(-time_s // HOUR_S) * HOUR_S), feedback.cancelled)
        if time_s and longer.model.has_memory and feedback.wait_for(lambda: longer.run, COMPILING).failure:
            feedback.stop_if_cancelled()
            feedback.assume(
                f"EPANET {longer.run.failure} before the shutdowns start, so they start from the last state reached."
            )
        return longer

    def hydrants_on(self, network: Network) -> list[int]:
        """A pipe that is not laid has none."""
        fittings = self.fire_standard.hydrants.fittings
        return [index for index, item in enumerate(fittings) if not item.pipe or item.pipe in network.link_index]

    def limits_for(self, network: Network) -> PressureLimits:
        added = (0, len(network.nodes) - len(self.connections))
        values = self.settings.min_pressure, np.inf, True
        return PressureLimits(*(np.pad(own, added, constant_values=new) for own, new in zip(self.limits, values)))

    def connections_for(self, network: Network) -> np.ndarray:
        return np.pad(self.connections, (0, len(network.nodes) - len(self.connections)))


class Proposal(NamedTuple):
    """A network as one solution leaves it. Its valves are None where a rule is to place them."""

    network: Network
    valves: list[Fitting] | None


def proposal(network: Network, valves: list[Fitting] | None, solution: Sequence[Intervention]) -> Proposal:
    built = apply(network, solution) if solution else network
    if valves is None:
        return Proposal(built, None)
    after = valves_after(built, solution, valves)
    return Proposal(with_closed_valves(built, after[len(valves) :]), after)


def read_inputs(
    network: Network, solutions: Solutions, chosen: int, settings: AssessSettings, feedback: Feedback
) -> AssessmentInputs:
    """Where the network's sizes are placeholders, the `chosen` solution stands in for it as it is today."""
    network, valves = _with_valves(network, solutions, settings, feedback)
    limits = pressure_limits(network, settings.min_pressure, None, settings.node_rules, feedback)
    hydrants = None if settings.hydrants is None else read_fittings(settings.hydrants, "hydrant", network, feedback)
    if hydrants is None:
        feedback.assume("No hydrants were given, so one stands at every node with demand.")
    customers = [] if settings.customers is None else read_customers(settings.customers, network, feedback)
    model = freeze(network)
    served = connections(model, settings.connections or int(solutions.assumed.get("connections", 0)), feedback)
    if not (model.at(model.peak_time).demand > 0).any():
        raise InputError(f"{network.name} has no demand, so there is no supply to assess. Fill in demand_lps.")
    is_today_real = not model.has_placeholders
    if is_today_real and (studied := as_studied(network, solutions.assumed, feedback)) is not network:
        network, model = studied, freeze(studied)
    if not is_today_real:
        model = freeze(solutions.applied(chosen, network))
    today = try_today(model, plan_run(model, settings.days), feedback)
    tried = hydrants_of(network, hydrants, today.schedule.customers, settings.fire_flow)
    standard = FireStandard.from_today(today, tried, settings.fire_pressure, settings.residual_pressure)
    basis = Basis(settings, today, is_today_real, limits, hydrants, Muted(feedback), np.zeros(model.base.links, bool))
    changes_flows = solutions.family != PLACEMENTS and any(solutions.by_number.values())
    duties = [FireFlow(basis, time_s, settings.fire_flow).duty for time_s in model.peak_times if changes_flows]
    groups = group_names(tried.fittings, feedback)
    return AssessmentInputs(settings, network, today, limits, served, valves, standard, duties, groups, customers)


def _with_valves(
    network: Network, solutions: Solutions, settings: AssessSettings, feedback: Feedback
) -> tuple[Network, list[Fitting] | None]:
    if settings.isolation_valves is not None:
        return read_valves(settings.isolation_valves, network, feedback)
    if solutions.family == PLACEMENTS:
        refuse_other_valves(solutions.assumed, 0)
        feedback.assume("No isolation valves were given, so each placement has only its new ones.")
        return network, []
    rule = "N" if settings.valve_rule == N_RULE else "N-1"
    feedback.assume(f"No isolation valves were given, so they are placed by the {rule} rule.")
    return network, None
