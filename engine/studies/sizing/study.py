"""Size pipes: search, confirm the front in EPANET, and tabulate it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.errors import NoSolutionError
from ...core.phrases import counted
from ...core.tables import Table, texts
from ...hydraulics.backends import fastest_solver, oracle
from ...network.elements import Network
from ...optimize.pareto import knee, nondominated, thinned
from ...optimize.population import Population
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from ...runtime.threads import Workers
from ...solutions.stored import changes_in
from ..islands import run_islands
from ..result import Result
from ..searching import Progress, confirm_in_turn, front_size
from .annealing import Annealing
from .archive import Archive, empty_archive
from .diagnosis import why_infeasible
from .evaluation import Evaluator, Scores
from .lp_hybrid import refuse_if_untreatable, run_lp_hybrid
from .problem import SizingProblem, build_problem
from .published import run_published
from .settings import LP_HYBRID, METHODS, OBJECTIVE_COLUMNS, RECOMMENDED, DesignSettings
from .solution import bill_of_quantities, sized_network

# EPANET and the kernel may differ by this much, in metres, on a design that sits on a limit.
CONFIRMATION_SLACK = 5e-4
MOST_MIGRANT_GENES = 2_000_000
# As a temporary layer, a million rows take about half a gigabyte.
MOST_ROWS_BY_DEFAULT = 500_000


def design(network: Network, settings: DesignSettings, feedback: Feedback) -> Result:
    problem = build_problem(network, settings, feedback)
    if settings.method == LP_HYBRID:
        refuse_if_untreatable(problem)
    feedback.info(f"Sizing {counted(len(problem.pipes), 'pipe')}. Method: {METHODS[settings.method]}.")
    settings = _with_fitting_front(settings, len(problem.pipes), feedback)
    checker = oracle(problem.snapshot, feedback)
    # The loops are found now, so that a cancel need not wait for them.
    feedback.wait_for(lambda: problem.loops.uniformity(problem.diameters(problem.largest()[None])[0]))
    found = (
        _search_on_cluster(problem, settings, feedback) if settings.scheduler else search(problem, settings, feedback)
    )
    # Each further thread would first have to open the network in EPANET.
    with Workers(1 if feedback.cancelled() else settings.threads) as workers:
        evaluator = Evaluator(problem, checker, workers)
        designs, scores = _confirm(evaluator, found, settings, feedback)
        if not len(designs):
            feedback.stop_if_cancelled()
            raise NoSolutionError(why_infeasible(evaluator, found.genes[-1]))
    chosen = knee(scores.objectives(settings.objectives))
    front = {"solution": np.arange(1, len(designs) + 1), **scores._asdict()}
    del front["violation"]
    front["objectives"] = texts([" ".join(OBJECTIVE_COLUMNS[settings.objectives])] * len(designs))
    rows = _design_rows(problem, designs, chosen)
    solved = checker.solve(problem.variants(designs[[chosen]]))
    benefit = OBJECTIVE_COLUMNS[settings.objectives][0]
    return Result(
        "design",
        f"{counted(len(designs), 'design')} meet every limit in EPANET, at costs from {scores.cost[0]:,.0f} to "
        f"{scores.cost[-1]:,.0f}; the best balance is solution {chosen + 1}, which costs {scores.cost[chosen]:,.0f} "
        f"and has a {benefit.replace('_', ' ')} of {front[benefit][chosen]:.3f}.",
        {"front": front, "designs": rows, "quantities": bill_of_quantities(problem, designs[chosen])},
        {
            "solution_count": len(designs),
            "least_cost": scores.cost[0],
            "chosen_solution": chosen + 1,
            "chosen_cost": scores.cost[chosen],
            "chosen_resilience": front[benefit][chosen],
        },
        sized_network(network, problem, changes_in(rows, chosen + 1), solved, feedback),
        chosen + 1,
        settings,
        feedback.assumptions,
        feedback.cancelled(),
    )


def _with_fitting_front(settings: DesignSettings, pipes: int, feedback: Feedback) -> DesignSettings:
    size = max(MOST_ROWS_BY_DEFAULT // pipes, 3)
    if settings.front_size != DesignSettings.front_size or settings.front_size <= size:
        return settings
    feedback.assume(
        f"Each design takes {pipes:,} rows, so at most {size} are reported. Any FRONT_SIZE but the default is "
        "followed; for a large one, write DESIGNS to a file."
    )
    return replace(settings, front_size=size)


def search(
    problem: SizingProblem, settings: DesignSettings, feedback: Feedback, migrants: Population | None = None
) -> Population:
    """The front that a method finds, followed by the least infeasible design that it met."""
    archive, rng = empty_archive(problem), np.random.default_rng(settings.seed)
    progress = Progress(settings, feedback, lambda: _describe(archive))
    solver = fastest_solver(problem.snapshot, feedback)
    feedback.wait_for(lambda: archive.offer(*(migrants or _contents(archive))), COMPILING)
    with Workers(settings.threads) as workers:
        if settings.method == RECOMMENDED:
            make = partial(Annealing, problem, solver, archive, workers, rng, is_repeatable=settings.evaluations > 0)
            annealing = feedback.wait_for(make, COMPILING)
            steps: Iterator[object] = annealing.run(progress.budget, afresh=migrants is None)
        else:
            run = run_lp_hybrid if settings.method == LP_HYBRID else run_published
            steps = run(Evaluator(problem, solver, workers), settings, archive, progress.budget, rng)
        feedback.info(f"Searching on {solver.name}, with {counted(workers.count, 'thread')}.")
        progress.budget.restart_clock()
        for _ in steps:
            if not progress.goes_on():
                break
    feedback.info(f"Evaluated {progress.budget.used:,} designs in {progress.budget.elapsed:.1f} s.")
    return _contents(archive)


def _search_on_cluster(problem: SizingProblem, settings: DesignSettings, feedback: Feedback) -> Population:
    archive = empty_archive(problem)

    def merge(found: Population) -> Population:
        archive.offer(*found)
        best = _contents(archive)
        return best.take(np.append(thinned(best.objectives[:-1], MOST_MIGRANT_GENES // problem.genes + 2), -1))

    run_islands(search, problem, settings, Progress(settings, feedback, lambda: _describe(archive)), merge)
    return _contents(archive)


def _contents(archive: Archive) -> Population:
    cells = np.append(archive.front(), -1)
    violation = np.where(cells < 0, archive.least_violation[0], 0.0)
    return Population(
        archive.designs[cells], archive.objectives[cells, : 2 + (archive.uniformity_bands > 1)], violation
    )


def _describe(archive: Archive) -> str:
    cost, loss = archive.objectives[archive.front(), :2].T
    if not len(cost):
        return "No design within the limits yet"
    return (
        f"{counted(len(cost), 'design')} on the front: cost {cost[0]:,.0f} to {cost[-1]:,.0f}, resilience "
        f"{-loss.max():.3f} to {-loss.min():.3f}"
    )


def _confirm(
    evaluator: Evaluator, found: Population, settings: DesignSettings, feedback: Feedback
) -> tuple[np.ndarray, Scores]:
    """Solve the thinned front again in EPANET, and keep what is feasible and non-dominated by its figures."""
    front = found.take(slice(-1))
    size = front_size(settings, feedback, evaluator.problem.snapshot.links)
    designs = front.genes[thinned(front.objectives, size)] if len(front.genes) else found.genes[:0]
    if not len(designs):
        return designs, Scores(*np.zeros((len(Scores._fields), 0)))
    batch, workers = max(evaluator.batch // 16, 1), evaluator.workers

    def confirm(rows: np.ndarray) -> Scores:
        parts = [designs[rows[at : at + batch]] for at in range(0, len(rows), batch)]
        return Scores.join(workers.map(lambda part: evaluator.score_together(part, with_loops=True), parts))

    rows, parts = confirm_in_turn(
        len(designs), batch * workers.count, confirm, settings, feedback, evaluator.problem.snapshot.links
    )
    designs, scores = designs[rows], Scores.join(parts).take(slice(len(rows)))
    feasible = np.flatnonzero(scores.violation <= CONFIRMATION_SLACK)
    kept = feasible[nondominated(scores.objectives(settings.objectives)[feasible])]
    feedback.info(f"EPANET confirmed {len(feasible):,} of {counted(len(scores.cost), 'design')}.")
    return designs[kept], scores.take(kept)


def _design_rows(problem: SizingProblem, designs: np.ndarray, chosen: int) -> Table:
    count, pipes = len(designs), problem.pipes
    picked = np.arange(len(pipes)), designs[:, problem.gene]
    solution = np.arange(1, count + 1).repeat(len(pipes))
    return {
        "solution": solution,
        "pipe": np.tile(texts(pipe.id for pipe in pipes), count),
        "diameter_mm": (problem.diameter[picked] * 1000).round(9).ravel(),
        "roughness": problem.roughness[picked].ravel(),
        "action": np.tile(texts(pipe.action for pipe in pipes), count),
        "cost": problem.pipe_cost[picked].ravel(),
        "knee": (solution == chosen + 1).astype(int),
    }
