"""Sectorize: search for plans, keep those that pass the exact check, and describe the one that is recommended."""

from __future__ import annotations

import time
from collections import Counter
from dataclasses import replace

import numpy as np

from ...analysis.trial import Trial
from ...core.phrases import joined
from ...core.quantities import DAILY_VOLUME, MONEY, PRICE_PER_VOLUME
from ...core.tables import Table, records
from ...network.elements import Network
from ...runtime.feedback import Feedback
from ...runtime.threads import Workers
from ...solutions.interventions.pressure_valves import Regulate
from ..driver import drive
from ..failures import FailedPlaces, failed_places
from ..impact import impact_of
from ..result import Contrast, Result
from ..search import Verdict
from .diagnosis import concessions, relaxed, why_infeasible
from .examination import Examined, trial_of
from .plan import describe_plan
from .problem import DmaProblem, build_problem
from .recommendation import choose, decision
from .search import PATIENCE, PlanSearch
from .settings import METHODS, SectorizeSettings
from .stages import Stage, stages_of
from .tabulation import front_table, plan_tables
from .works import works_table

LEAST_SHARE_FOR_A_SECOND_SEARCH = 0.15  # of the time limit
# The search leaves time for the checks before and after it: of its first plans, of the chosen one, and of its stages.
CHECKS_AFTERWARDS, MOST_SHARE_AFTERWARDS = 6, 0.25
SHARE_FOR_STAGES, LEAST_FOR_STAGES_S, STAGES_PROGRESS = 0.15, 5.0, 0.97


def sectorize(network: Network, settings: SectorizeSettings, feedback: Feedback) -> Result:
    problem = build_problem(network, settings, feedback)
    feedback.info(
        f"The network leaks {DAILY_VOLUME.text(problem.baseline.leakage_m3)}. Water costs "
        f"{PRICE_PER_VOLUME.text(settings.water_cost)}. Method: {METHODS[settings.method]}."
    )
    problem, passed = _search(problem, feedback)
    for sentence in (given_way := concessions(problem, settings)):
        feedback.assume(sentence)
    plans = [Examined(**verdict.figures) for verdict in passed]
    choice = choose(front_table(problem, plans), problem.graph.has_prvs)
    chosen, number = plans[choice.row - 1], choice.row
    tables = plan_tables(problem, plans, number)
    trial, stages = _trial_and_stages(problem, chosen, feedback)
    tables["stages"] = works_table(problem, chosen, stages, trial)
    planned, tables["dmas"] = describe_plan(trial, problem.connections, chosen.solution, chosen.dma)
    impact = impact_of(trial, problem.standard, feedback)
    row, best_cut = records(tables["front"])[number], tables["front"]["leakage_cut_percent"][1:].max()
    finding = [
        decision(tables["front"], choice),
        problem.standard.claim("Each plan"),
        *given_way,
        *_cautions(chosen, problem),
        *impact.warnings,
    ]
    figures = {
        "solution_count": len(plans),
        "best_leakage_cut": best_cut,
        "chosen_solution": number,
        "chosen_investment": row["investment"],
        "chosen_leakage_cut": row["leakage_cut_percent"],
        "chosen_dmas": row["dmas"],
    }
    return Result(
        "sectorize",
        " ".join(finding),
        tables,
        figures | impact.figures,
        planned,
        number,
        settings,
        feedback.assumptions,
        feedback.cancelled(),
        contrasts=[*_costs(tables["front"], number, settings), *impact.contrasts],
    )


def _search(problem: DmaProblem, feedback: Feedback) -> tuple[DmaProblem, list[Verdict]]:
    """The plans that passed, and the problem that they solve: an eased one if a default had to give way."""
    settings, began = problem.settings, time.monotonic()
    afterwards_s = min(CHECKS_AFTERWARDS * problem.check_s, MOST_SHARE_AFTERWARDS * settings.time_limit)
    settings = replace(settings, time_limit=max(settings.time_limit - afterwards_s, 0.01))
    outcome = drive(PlanSearch, problem, settings, feedback)
    if not outcome.passed and (eased := relaxed(problem, outcome.nearest_miss)):
        feedback.info(" ".join(concessions(eased, settings)))
        left_s = settings.time_limit - (time.monotonic() - began)
        rest = replace(
            eased.settings,
            time_limit=max(left_s, LEAST_SHARE_FOR_A_SECOND_SEARCH * settings.time_limit, 0.01),
            evaluations=int(np.ceil((1 - PATIENCE) * settings.evaluations)),
        )
        problem, outcome = eased, drive(PlanSearch, eased, rest, feedback)
    if not outcome.passed:
        miss = outcome.nearest_miss
        places = failed_places(miss.breaches, miss.trial) if miss and miss.trial and miss.breaches else None
        raise FailedPlaces(why_infeasible(problem, miss), places)
    return problem, outcome.passed


def _trial_and_stages(problem: DmaProblem, plan: Examined, feedback: Feedback) -> tuple[Trial, list[Stage]]:
    settings = problem.settings
    allowed_s = max(SHARE_FOR_STAGES * settings.time_limit, LEAST_FOR_STAGES_S)
    deadline = np.inf if settings.evaluations else time.monotonic() + allowed_s

    def is_stopped() -> bool:
        return feedback.cancelled() or time.monotonic() > deadline

    feedback.progress(STAGES_PROGRESS, "Putting the works in order")
    trial = trial_of(problem, plan.solution, bool)
    with Workers(settings.threads) as workers:
        stages = stages_of(problem, plan, workers, is_stopped)
    if is_stopped() and len(stages) < plan.dma.max():
        feedback.assume("There was no time to check the network after each district, so some districts share a stage.")
    return trial, stages


def _costs(front: Table, number: int, settings: SectorizeSettings) -> list[Contrast]:
    words = {
        "investment": "Investment",
        "running_cost": "Yearly cost of leakage" + " and pumping" * (settings.energy_cost > 0),
    }
    return [Contrast(name, text, MONEY, *front[name][[0, number]].round()) for name, text in words.items()]


def _cautions(plan: Examined, problem: DmaProblem) -> list[str]:
    index = problem.standard.network.node_index
    fed = Counter(int(plan.dma[index[item.outlet_node]]) for item in plan.solution if isinstance(item, Regulate))
    if not (shared := sorted(district for district, valves in fed.items() if valves > 1)):
        return []
    which = f"District {shared[0]} has" if len(shared) == 1 else f"Districts {joined(map(str, shared))} each have"
    return [f"{which} several pressure-reducing valves, which can hunt against each other: commission them with care."]
