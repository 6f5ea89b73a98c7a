"""A sectorization problem: the standard to keep, the graph to cut, and how plans are priced."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.leakage import AssumedLeakage, as_studied
from ...analysis.limits import Basis
from ...analysis.trial import Schedule, Trial, plan_run, try_today
from ...core.errors import InputError
from ...core.phrases import counted, listing
from ...core.quantities import PERCENT, PRESSURE
from ...formats.tables.connections import connections
from ...formats.tables.element_rules import PressureLimits, pressure_limits
from ...formats.tables.fittings import read_fittings, read_valves
from ...network.elements import Network
from ...network.fittings import Fitting
from ...network.model import DAY_S, WEEK_S, Model, freeze
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from ..standard import Standard
from .baseline import Baseline, baseline_of, deviation_weights, with_day_kept
from .graph import Graph, Plans
from .settings import MODULATED, SectorizeSettings
from .units import build_graph

DAYS_A_YEAR = 365
# A valve may not lower a main without customers below this, or it could draw in air and ground water.
LEAST_PRESSURE_IN_A_MAIN_M = 5.0


@dataclass(frozen=True)
class DmaProblem:
    standard: Standard
    baseline: Baseline
    graph: Graph
    settings: SectorizeSettings
    leakage: AssumedLeakage | None  # None where the model has its own
    isolation_valves: list[Fitting]
    # (nodes,)
    connections: np.ndarray
    required_head: np.ndarray  # at the minimum pressure; resilience is measured from it
    least_head: np.ndarray  # what a plan must keep; minus infinity where nothing is asked
    check_s: float  # about how long one exact check takes
    known_plan: Plans | None = None  # one that is known to keep every limit

    @property
    def objective_names(self) -> tuple[str, str]:
        """Valves lower resilience on purpose, so with them the front trades money spent against money saved."""
        if self.settings.pressure_control:
            return "investment", "running_cost"
        return "total_cost", "resilience_deviation"

    @property
    def least_regulated_head(self) -> np.ndarray:
        """(nodes,) how far pressure-reducing valves may lower each node."""
        base = self.baseline.model.base
        in_mains = np.minimum(base.elevation + LEAST_PRESSURE_IN_A_MAIN_M, self.baseline.lowest_head)
        return np.where(base.supplied() & ~base.is_source, np.maximum(self.least_head, in_mains), -np.inf)

    def running_cost(self, leakage_m3_day: np.ndarray, pumping_kwh_day: np.ndarray) -> np.ndarray:
        """For a year."""
        return DAYS_A_YEAR * (self.settings.water_cost * leakage_m3_day + self.settings.energy_cost * pumping_kwh_day)

    def total_cost(self, investment: np.ndarray, running_cost: np.ndarray) -> np.ndarray:
        weight = self.settings.investment_weight
        return weight * self.settings.discount_rate * investment + (1 - weight) * running_cost

    def objectives(self, investment: np.ndarray, running_cost: np.ndarray, deviation: np.ndarray) -> np.ndarray:
        """(plans, 2). A gain in resilience counts as no loss."""
        if self.settings.pressure_control:
            return np.column_stack([investment, running_cost])
        return np.column_stack([self.total_cost(investment, running_cost), np.maximum(deviation, 0)])


def build_problem(network: Network, settings: SectorizeSettings, feedback: Feedback) -> DmaProblem:
    valves: list[Fitting] = []
    if settings.isolation_valves is not None:
        network, valves = read_valves(settings.isolation_valves, network, feedback)
    hydrants = None if settings.hydrants is None else read_fittings(settings.hydrants, "hydrant", network, feedback)
    limits = pressure_limits(network, settings.min_pressure, None, settings.node_rules, feedback)
    dry = freeze(network)
    load = connections(dry, settings.connections, feedback)
    graph = build_graph(dry, load, valves, settings, feedback)

    leakage = None
    if not dry.base.emitter.any():
        leakage = AssumedLeakage(settings.leakage_percent, settings.leakage_exponent, settings.demand_includes_leakage)
        network = as_studied(network, leakage._asdict(), feedback)
    model = freeze(network)
    today, check_s = _timed_trial(model, settings, feedback)
    baseline = baseline_of(today)
    if not leakage:
        share = PERCENT.text(100 * baseline.leakage_m3 / baseline.supplied_m3)
        feedback.info(f"Leakage is the model's own: {share} of the water supplied.")

    required = model.base.elevation + limits.least
    if not any(deviation_weights(moment, required).any() for moment in baseline.moments):
        raise InputError(
            f"As it stands, {network.name} has on average no pressure to spare over MIN_PRESSURE "
            f"({PRESSURE.text(settings.min_pressure)}), so no loss of resilience can be measured. Lower MIN_PRESSURE, "
            "or run Check network."
        )
    held = _held_pressures(today, limits, settings, feedback)
    basis = Basis(settings, today, True, held, hydrants, feedback, np.zeros(model.base.links, bool))
    least = np.where(held.exempt, -np.inf, model.base.elevation + held.least)
    standard = Standard.of(network, basis)
    return DmaProblem(standard, baseline, graph, settings, leakage, valves, load, required, least, check_s)


def _timed_trial(model: Model, settings: SectorizeSettings, feedback: Feedback) -> tuple[Trial, float]:
    """A run of one step comes first, so that compiling is not timed."""
    schedule = with_day_kept(_schedule(model, settings))
    feedback.wait_for(lambda: Trial(model, replace(schedule, length_s=0)).run, COMPILING)
    began = time.monotonic()
    today = try_today(model, schedule, feedback)
    if settings.max_age_increase is not None:
        feedback.wait_for(lambda: today.age_h)
    return today, time.monotonic() - began


def _schedule(model: Model, settings: SectorizeSettings) -> Schedule:
    """Settings by the clock repeat each day, so they are tried for a day, and for a week if demands do not repeat."""
    # Water needs a week to age. Where all else needs less, only a plan that has passed the rest gets that week.
    is_long = bool(settings.days) or model.needed_length_s >= WEEK_S
    schedule = plan_run(model, settings.days, is_long and settings.max_age_increase is not None)
    if settings.pressure_control != MODULATED or settings.days or not schedule.length_s:
        return schedule
    return replace(schedule, length_s=max(schedule.length_s, DAY_S if _repeats_daily(model) else WEEK_S))


def _repeats_daily(model: Model) -> bool:
    return all(DAY_S % (len(own) * model.pattern_step_s) == 0 for own in model.patterns if np.ptp(own))


def _held_pressures(
    today: Trial, limits: PressureLimits, settings: SectorizeSettings, feedback: Feedback
) -> PressureLimits:
    """Customers keep the minimum pressure, or nearly their lowest of today where that is less."""
    nodes, elevation = today.model.network.nodes, today.model.base.elevation
    lowest = np.fmin(today.run.lowest_pressure, today.peak[0] - elevation)
    exempt = limits.exempt | ~today.schedule.customers
    is_low = ~exempt & (lowest < limits.least)
    if is_low.any():
        feedback.assume(
            f"{counted(int(is_low.sum()), 'node')} with demand already below the minimum pressure may lose at most "
            f"{PRESSURE.text(settings.pressure_tolerance)} more: "
            f"{listing((nodes[node].id for node in np.flatnonzero(is_low)), 50)}."
        )
    least = np.where(is_low, lowest - settings.pressure_tolerance, limits.least)
    return PressureLimits(least, np.full(len(nodes), np.inf), exempt)
