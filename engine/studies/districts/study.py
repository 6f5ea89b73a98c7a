"""Sectorize: search for plans, confirm the front in EPANET, and tabulate it."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ...core.errors import Cancelled, NoSolutionError
from ...core.phrases import counted
from ...core.tables import records
from ...hydraulics.backends import fastest_solver, oracle, shared_oracles
from ...network.elements import Network
from ...optimize.pareto import knee, nondominated, thinned
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from ...runtime.threads import Workers
from ...solutions.stored import changes_in
from ..islands import run_islands
from ..result import Result
from ..searching import Progress, confirm_in_turn, front_size
from .annealing import Annealing
from .archive import Archive
from .centroids import Decoder, run_centroids
from .days import LEAKAGE, TANK_DROP, WORST_SHORTFALL, ExtendedDay, SteadyDay
from .diagnosis import why_infeasible
from .evaluation import Evaluator, Scores
from .graph import Plans
from .plan import day_in_haste, day_of_plan, describe_plan
from .problem import DmaProblem, build_problem
from .settings import METHODS, RECOMMENDED, SectorizeSettings
from .tabulation import node_districts, plan_tables

# EPANET and the kernel may differ by this much, in metres, on a plan that sits on a limit.
CONFIRMATION_SLACK = 5e-4


def sectorize(network: Network, settings: SectorizeSettings, feedback: Feedback) -> Result:
    problem = build_problem(network, settings, feedback)
    today = problem.baseline.leakage_m3.sum()
    feedback.info(
        f"The network leaks {today:,.1f} m³ a day. Water costs {settings.water_cost:g} per m³. Method: "
        f"{METHODS[settings.method]}."
    )
    # It is opened now, so that a cancel need not wait for it.
    at_peak = oracle(problem.baseline.moments[0].snapshot, feedback)
    archive = (
        _search_on_cluster(problem, settings, feedback) if settings.scheduler else search(problem, settings, feedback)
    )
    with Workers(settings.threads) as workers:
        plans, scores = _confirm(problem, archive, workers, feedback)
    chosen = knee(scores.objectives)
    tables = plan_tables(problem, plans, scores, chosen, leakage_added=not any(node.emitter for node in network.nodes))
    changes = changes_in(tables["boundaries"], chosen + 1)
    dma = node_districts(problem, plans.take([chosen]))[0]
    try:
        feedback.stop_if_cancelled()
        day = day_of_plan(problem.baseline, changes, feedback)
    except Cancelled:
        day = day_in_haste(problem.baseline, changes, at_peak)
    planned, tables["dmas"] = describe_plan(day, problem.connections, changes, dma)
    row = records(tables["front"])[chosen + 1]
    best_cut = tables["front"]["leakage_cut_percent"][1:].max()
    return Result(
        "sectorize",
        f"Of {counted(len(scores.objectives), 'plan')} confirmed by EPANET, the best balance is solution {chosen + 1}: "
        f"{counted(row['dmas'], 'district')} for {row['investment']:,.0f}, cutting leakage by "
        f"{row['leakage_cut_percent']:.1f} % for {100 * row['resilience_deviation']:.1f} % of the resilience; the "
        f"largest cut on offer is {best_cut:.1f} %.",
        tables,
        {
            "solution_count": len(scores.objectives),
            "best_leakage_cut": best_cut,
            "chosen_solution": chosen + 1,
            "chosen_investment": row["investment"],
            "chosen_leakage_cut": row["leakage_cut_percent"],
            "chosen_dmas": row["dmas"],
        },
        planned,
        chosen + 1,
        settings,
        feedback.assumptions,
        feedback.cancelled(),
    )


def search(
    problem: DmaProblem, settings: SectorizeSettings, feedback: Feedback, migrants: Archive | None = None
) -> Archive:
    archive, rng = Archive(), np.random.default_rng(settings.seed)
    if migrants is not None:
        archive.absorb(migrants)
    progress = Progress(settings, feedback, lambda: _describe(problem, archive))
    with Workers(settings.threads) as workers:
        screen = exact = Evaluator(
            problem,
            SteadyDay(problem, lambda snapshot: fastest_solver(snapshot, feedback, patient=False), feedback.cancelled),
            workers,
        )
        if problem.baseline.is_dynamic:
            exact = Evaluator(problem, ExtendedDay(problem, feedback.cancelled), workers)
            feedback.info(
                "The network has tanks or controls, so every plan that is kept has had its whole day run in EPANET."
            )
        # Both methods compile the same code here, before the clock starts.
        annealing = feedback.wait_for(lambda: Annealing(problem, screen, exact, archive, rng), COMPILING)
        if settings.method == RECOMMENDED:
            steps: Iterator[object] = annealing.run(progress.budget)
        else:
            steps = run_centroids(Decoder(problem), exact, archive, progress.budget, rng)
        feedback.info(f"Searching with {counted(workers.count, 'thread')}.")
        progress.budget.restart_clock()
        for _ in steps:
            if not progress.goes_on():
                break
    feedback.info(f"Evaluated {progress.budget.used:,} plans in {progress.budget.elapsed:.1f} s.")
    return archive


def _search_on_cluster(problem: DmaProblem, settings: SectorizeSettings, feedback: Feedback) -> Archive:
    archive = Archive()

    def merge(found: Archive) -> Archive:
        archive.absorb(found)
        return archive

    run_islands(search, problem, settings, Progress(settings, feedback, lambda: _describe(problem, archive)), merge)
    return archive


def _describe(problem: DmaProblem, archive: Archive) -> str:
    if archive.scores is None:
        return "No plan within the limits yet"
    cut = (
        100
        * (1 - archive.scores.day[:, LEAKAGE] / (problem.baseline.leakage_m3.sum() or np.inf))
        * problem.baseline.leakage_m3.any()
    )
    return f"{counted(len(archive), 'plan')} on the front: leakage cut {cut.min():.2f} to {cut.max():.2f} %"


def _confirm(problem: DmaProblem, archive: Archive, workers: Workers, feedback: Feedback) -> tuple[Plans, Scores]:
    """Plans of a dynamic network hold EPANET's figures already. The others are solved again."""

    def on_epanet(cancelled: Callable[[], bool]) -> Evaluator:
        if problem.baseline.is_dynamic:
            return Evaluator(problem, ExtendedDay(problem, cancelled), workers)
        return Evaluator(problem, SteadyDay(problem, shared_oracles(Feedback())), workers)

    if archive.plans is not None and archive.scores is not None:
        rows = problem.baseline.model.base.nodes * (
            1 if problem.baseline.is_dynamic else -(-len(problem.baseline.moments) // 4)
        )
        shown = thinned(archive.objectives, front_size(problem.settings, feedback, rows))
        plans, scores = archive.plans.take(shown), archive.scores.take(shown)
        if not problem.baseline.is_dynamic:
            evaluator = on_epanet(feedback.cancelled)
            done, parts = confirm_in_turn(
                len(shown),
                workers.count,
                lambda which: evaluator.score(plans.take(which)),
                problem.settings,
                feedback,
                rows,
            )
            plans, scores = plans.take(done), Scores.join(parts).take(slice(len(done)))
        excess = np.maximum(scores.day[:, WORST_SHORTFALL], scores.day[:, TANK_DROP] - problem.settings.tank_tolerance)
        feasible = np.flatnonzero((excess <= CONFIRMATION_SLACK) & (scores.surplus_feeds == 0))
        feedback.info(f"EPANET confirmed {len(feasible):,} of {counted(len(plans.shut), 'plan')}.")
        if len(feasible):
            kept = feasible[nondominated(scores.objectives[feasible])]
            return plans.take(kept), scores.take(kept)
    feedback.stop_if_cancelled()
    raise NoSolutionError(
        why_infeasible(
            on_epanet(feedback.cancelled), archive.plans.take([0]) if archive.plans else archive.nearest_miss
        )
    )
