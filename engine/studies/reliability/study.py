"""Assess a network as it stands, or every solution of a front."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import Cancelled, InputError
from ...core.phrases import counted
from ...core.tables import from_records
from ...formats.tables.network_writer import node_table
from ...hydraulics.backends import note_missing_kernel
from ...network.elements import Network
from ...runtime.cluster import Cluster
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from ...runtime.threads import Workers
from ...solutions.families import PLANS
from ...solutions.stored import Solutions, read_solutions
from ..result import Result, hydraulic_fields, with_fields
from .assessment import Assessment, Runner
from .inputs import read_inputs
from .settings import AssessSettings
from .tabulation import hydrant_points, hydrant_table, segment_lines, segment_table, with_supply

INDICATORS = (
    "surplus_head_m",
    "resilience",
    "network_resilience",
    "loop_uniformity",
    "isolation_satisfaction",
    "fire_satisfaction",
    "hydrant_satisfaction",
)
BATCHES_IN_A_TASK = 16


def assess(network: Network, settings: AssessSettings, feedback: Feedback) -> Result:
    solutions = (
        Solutions(PLANS, {0: []}, 0)
        if settings.solutions is None
        else read_solutions(settings.solutions, network, feedback)
    )
    chosen = _chosen(solutions, settings, feedback)
    built = solutions.applied(chosen, network)
    inputs = read_inputs(network, built, settings, feedback)
    note_missing_kernel(feedback)
    numbers, rows = sorted(solutions.by_number, key=lambda number: number != chosen), {}
    mapped = Assessment(built, inputs, True, feedback)
    with_pressures = with_fields(mapped.network, *hydraulic_fields(mapped.snapshot, *mapped.intact))
    feedback.info(
        f"{counted(mapped.segments.total, 'segment')} and {counted(mapped.fires.count, 'hydrant')}, for "
        f"{counted(len(numbers), 'solution')}."
    )
    with ExitStack() as stack:
        runner: Runner = partial(_run_here, stack.enter_context(Workers(settings.threads)), feedback)
        if settings.scheduler:
            runner = partial(_run_on_cluster, stack.enter_context(Cluster(settings.scheduler, feedback)), feedback)
        for done, number in enumerate(numbers):
            try:
                feedback.stop_if_cancelled()
                assessment = Assessment(solutions.applied(number, network), inputs, False, feedback) if done else mapped
                assessment.run(runner, partial(_report, feedback, done, len(numbers)))
            except Cancelled:
                break
            if not (done or feedback.cancelled()):
                assessment.confirm()
            if not (done and assessment.unsolved):
                cost = np.array([item.cost for item in solutions.of(number)], float).sum()
                rows[number] = {
                    "solution": number,
                    "cost": cost,
                    "failed_scenarios": 0,
                    **assessment.indicators(f"Solution {number}" if number else network.name),
                }
    if not np.isfinite(mapped.shutdown_figures).any():
        feedback.stop_if_cancelled()
    rows.setdefault(chosen, {"solution": chosen, "failed_scenarios": 0})
    columns = {"solution": int, **dict.fromkeys(INDICATORS, float), "failed_scenarios": int, "cost": float}
    columns["failing_hydrants"] = float
    result = with_supply(with_pressures, mapped)
    tables = {
        "indicators": from_records([rows[number] for number in sorted(rows)], columns),
        "segments": segment_table(mapped),
        "hydrants": hydrant_table(mapped),
        "nodes": node_table(result),
    }
    figures = {name: rows[chosen].get(name, np.nan) for name in INDICATORS[4:]}
    figures |= {"chosen_solution": chosen, "failing_hydrants": int((tables["hydrants"]["result"] == "fail").sum())}
    shapes: dict[str, list] = {"segments": segment_lines(mapped), "hydrants": hydrant_points(mapped)}
    return Result(
        "assess",
        _finding(mapped, figures),
        tables,
        figures,
        result,
        chosen,
        settings,
        feedback.assumptions,
        feedback.cancelled(),
        shapes,
    )


def _report(feedback: Feedback, done: int, solutions: int, share: float) -> None:
    feedback.progress(
        0.98 * (done + share) / solutions, f"{done:,} of {solutions:,} solutions assessed" if solutions > 1 else ""
    )


def _chosen(solutions: Solutions, settings: AssessSettings, feedback: Feedback) -> int:
    if settings.solution is not None:
        if settings.solutions is None and settings.solution:
            raise InputError(
                f"SOLUTION is {settings.solution}, but no SOLUTIONS table is given. Give one, or clear SOLUTION."
            )
        solutions.of(settings.solution)
        return settings.solution
    if solutions.recommended is not None:
        return solutions.recommended
    first = next((number for number in solutions.by_number if number), 0)
    feedback.assume(f"SOLUTIONS marks no knee, so the layers describe solution {first}. Set SOLUTION to map another.")
    return first


def _run_here(
    workers: Workers, feedback: Feedback, scenarios: Any, batches: list[np.ndarray]
) -> Iterator[tuple[int, Any]]:
    if batches:
        yield 0, feedback.wait_for(lambda: scenarios.run(batches[0]), COMPILING)
    for first in range(1, len(batches), 4 * workers.count):
        results = workers.map(
            lambda batch: None if feedback.cancelled() else scenarios.run(batch),
            batches[first : first + 4 * workers.count],
        )
        yield from ((first + offset, result) for offset, result in enumerate(results) if result is not None)
        if feedback.cancelled():
            return


def _run_task(scenarios: Any, batches: list[np.ndarray], feedback: Feedback, threads: int) -> list[Any]:
    return [scenarios.run(batch) for batch in batches if not feedback.cancelled()]


def _run_on_cluster(
    cluster: Cluster, feedback: Feedback, scenarios: Any, batches: list[np.ndarray]
) -> Iterator[tuple[int, Any]]:
    feedback.stop_if_cancelled()
    size = int(np.clip(len(batches) // 8, 1, BATCHES_IN_A_TASK))
    tasks = [batches[first : first + size] for first in range(0, len(batches), size)]
    for position, results in cluster.run(_run_task, cluster.share(scenarios), tasks, lambda: not feedback.cancelled()):
        yield from enumerate(results, position * size)


def _finding(assessment: Assessment, figures: dict[str, Any]) -> str:
    if assessment.unsolved:
        return (
            f"The assessment stopped with {counted(assessment.unsolved, 'scenario')} unsolved, so only single "
            "segments and hydrants have figures."
        )
    worst = np.fmin.reduce(assessment.shutdown_figures[:, 0])
    return (
        f"With one segment shut, customers receive on average {100 * figures['isolation_satisfaction']:.1f} % of their "
        f"demand, and {100 * worst:.1f} % at worst; {figures['failing_hydrants']:,} of "
        f"{counted(assessment.fires.count, 'hydrant')} cannot give the fire flow."
    )
