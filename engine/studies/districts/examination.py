"""The exact check of one plan: its whole run in EPANET against the standard, and the rules on districts."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...analysis.trial import Trial
from ...hydraulics.epanet.steady import EpanetSolver
from ...solutions.interventions.boundaries import Boundary, Close, Meter
from ..search import Verdict
from .baseline import daily_kwh, resilience_deviation
from .effects import INFLOW_M3S
from .graph import DISTRICTS, FAULT, LARGEST, NO_DISTRICT, SMALLEST, UNSUPPLIED, Plans, make_scratch, review_all
from .problem import DmaProblem
from .standby import Feeds, metered_feeds, missing_feeds, reopened, standby_feeds
from .valve_settings import ValveSetter

SIZE_SLACK = 1e-6
# A plan that breaks a limit that cannot give way is a worse miss than any that breaks only those that can.
FIRM_SHORTFALL = 1000.0


class Fault(NamedTuple):
    """A rule on districts that a plan breaks."""

    setting: str
    needed: float  # the value of the rule that would let the plan through
    excess: float  # as a share of the rule


class Examined(NamedTuple):
    """What is known of a plan once it has been run."""

    solution: list[Boundary]
    dma: np.ndarray  # (nodes,)
    faults: list[Fault]
    standby: Feeds
    investment: float
    leakage_m3_day: float
    pumping_kwh_day: float
    resilience_deviation: float
    min_pressure_m: float


def node_districts(problem: DmaProblem, plan: Plans) -> np.ndarray:
    """(nodes,) with districts numbered from 1 in the order of their first nodes."""
    district = plan.district[0, problem.graph.unit_of]
    labels, first = np.unique(district, return_index=True)
    in_order = [label for label in labels[np.argsort(first)] if label != NO_DISTRICT]
    number = np.zeros(labels.max() + 1, np.int32)
    number[in_order] = np.arange(1, len(in_order) + 1)
    return number[district]


def boundaries_of(problem: DmaProblem, plan: Plans, dma: np.ndarray) -> list[Boundary]:
    """Closed valves and meters. A pipe that is closed already is listed as a valve that costs nothing."""
    graph, network, base = problem.graph, problem.standard.network, problem.baseline.model.base
    is_shut = plan.closures(graph)[0] | graph.is_closed
    solution: list[Boundary] = []
    for edge in np.flatnonzero(plan.boundaries(graph)[0]):
        kind, price = (Close, graph.valve_cost) if is_shut[edge] else (Meter, graph.meter_cost)
        link = graph.link[edge]
        sides = int(dma[base.start[link]]), int(dma[base.end[link]])
        solution.append(kind(network.links[link].id, float(price[edge]), *sides))
    return solution


def trial_of(problem: DmaProblem, solution: list[Boundary], cancelled: Callable[[], bool]) -> Trial:
    """Meters change nothing, so a plan of meters alone has had its trial."""
    is_as_today = all(isinstance(item, Meter) for item in solution)
    return problem.standard.today if is_as_today else problem.standard.trial(solution, cancelled)


def examine(problem: DmaProblem, plan: Plans, cancelled: Callable[[], bool]) -> Verdict:
    standard, dma = problem.standard, node_districts(problem, plan)
    solution, survey = boundaries_of(problem, plan, dma), None
    if problem.graph.has_prvs and (setter := ValveSetter(problem, plan, solution, cancelled)).is_regulated.any():
        survey = setter.regulated()
        solution = survey.solution
    trial = survey or trial_of(problem, solution, cancelled)
    breaches, run = standard.breaches(trial), trial.run
    if run.failure:
        return Verdict(plan, breaches=breaches, trial=trial, shortfall=np.inf)
    investment = sum(item.cost or 0.0 for item in solution)
    faults, standby = _feed_faults(problem, plan, dma, trial)
    faults += _structural_faults(problem, plan, investment)
    examined = Examined(
        solution,
        dma,
        faults,
        standby,
        investment,
        float(run.leakage_m3.sum()),
        daily_kwh(run),
        resilience_deviation(problem.baseline, problem.required_head, run),
        float(run.lowest_pressure[: len(dma)][np.isfinite(problem.least_head)].min(initial=np.inf)),
    )
    if breaches or faults:
        may_give_way = problem.settings.may_give_way
        shortfall = sum(fault.excess + FIRM_SHORTFALL * (not may_give_way(fault.setting)) for fault in faults)
        return Verdict(plan, None, examined._asdict(), breaches, trial, shortfall)
    running_cost = problem.running_cost(np.array([examined.leakage_m3_day]), np.array([examined.pumping_kwh_day]))
    objectives = problem.objectives(np.array([investment]), running_cost, np.array([examined.resilience_deviation]))
    return Verdict(plan, objectives[0], examined._asdict(), trial=trial)


def _feed_faults(problem: DmaProblem, plan: Plans, dma: np.ndarray, trial: Trial) -> tuple[list[Fault], Feeds]:
    graph, settings, extremes = problem.graph, problem.settings, trial.run.extremes
    is_shut = plan.closures(graph)[0] | graph.is_closed
    meters, closed = graph.link[plan.boundaries(graph)[0] & ~is_shut], graph.link[is_shut]
    ways = (largest.value[meters] > INFLOW_M3S for largest in (extremes.forwards, extremes.backwards))
    inlets, standby, faults = metered_feeds(problem, dma, meters, *ways), Feeds(closed[:0], closed[:0]), []
    feeds = inlets.counts(np.arange(1, dma.max() + 1))
    if 0 < settings.max_feeds < feeds.max(initial=0):
        faults.append(Fault("max_feeds", feeds.max(), feeds.max() / settings.max_feeds - 1))
    if settings.min_feeds > 1:
        solver = EpanetSolver(reopened(trial.snapshot_at(trial.schedule.model.peak_time), closed))
        standby = standby_feeds(problem, solver, dma, closed, inlets)
        if missing := missing_feeds(problem, dma, inlets, standby):
            fewest = (feeds + standby.counts(np.arange(1, dma.max() + 1))).min()
            faults.append(Fault("min_feeds", max(fewest, 1), missing / settings.min_feeds))
    return faults, standby


def _structural_faults(problem: DmaProblem, plan: Plans, investment: float) -> list[Fault]:
    graph, review = problem.graph, np.empty((1, FAULT + 1))
    review_all(graph, plan, make_scratch(graph), review, np.empty(plan.shut.shape, bool))
    smallest, largest, count, unsupplied = review[0, [SMALLEST, LARGEST, DISTRICTS, UNSUPPLIED]]
    rules = (
        Fault("budget", investment, (investment - graph.budget) / (investment + 1)),
        Fault("min_connections", smallest, 1 - (smallest + SIZE_SLACK) / (graph.least_load or SIZE_SLACK)),
        Fault("max_connections", largest, (largest - SIZE_SLACK) / graph.most_load - 1),
        Fault("max_dmas", count, count / graph.most_districts - 1),
        Fault("", 0, max(unsupplied, graph.fewest_districts - count)),
    )
    return [fault for fault in rules if fault.excess > 0]
