"""Assess a network as it stands, or every solution of a front."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ...analysis.taps import Affected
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
from ...solutions.stored import Solutions, read_solutions
from ..result import Result, hydraulic_fields, with_fields
from .assessment import Assessment, Runner
from .finding import finding, note_conditions
from .inputs import AS_IT_STANDS, proposal, read_inputs
from .settings import AssessSettings
from .tabulation import affected_table, hydrant_points, hydrant_table, segment_lines, segment_table, with_supply

INDICATORS = (
    "surplus_head_m",
    "resilience",
    "network_resilience",
    "loop_uniformity",
    "isolation_satisfaction",
    "fire_satisfaction",
    "hydrant_satisfaction",
)
INDICATOR_COLUMNS = {
    "solution": int,
    **dict.fromkeys(INDICATORS, float),
    "failed_scenarios": int,
    "cost": float,
    "failing_hydrants": float,
}
BATCHES_IN_A_TASK = 16


def assess(network: Network, settings: AssessSettings, feedback: Feedback) -> Result:
    solutions = AS_IT_STANDS if settings.solutions is None else read_solutions(settings.solutions, network, feedback)
    chosen = _chosen(solutions, settings, feedback)
    inputs = read_inputs(network, solutions, chosen, settings, feedback)
    note_missing_kernel(feedback)
    mapped = Assessment(proposal(inputs.network, inputs.valves, solutions.of(chosen)), inputs, True, feedback)
    feedback.info(
        f"{counted(mapped.segments.total, 'segment')} and {counted(mapped.fires.count, 'hydrant')}, for "
        f"{counted(len(solutions.by_number), 'solution')}."
    )
    note_conditions(mapped, feedback)
    rows = _indicator_rows(mapped, solutions, chosen, feedback)
    if not np.isfinite(mapped.shutdown_figures).any():
        feedback.stop_if_cancelled()
    rows.setdefault(chosen, {"solution": chosen, "failed_scenarios": 0})
    result = with_supply(with_fields(mapped.network, *hydraulic_fields(mapped.snapshot, *mapped.intact)), mapped)
    columns = INDICATOR_COLUMNS | ({"lost_hydrants": float} if inputs.duties else {})
    tables = {
        "indicators": from_records([rows[number] for number in sorted(rows)], columns),
        "segments": segment_table(mapped),
        "hydrants": hydrant_table(mapped),
        "nodes": node_table(result),
    }
    shapes: dict[str, list] = {
        "segments": segment_lines(mapped.network, mapped.segments, range(mapped.segments.total)),
        "hydrants": hydrant_points(mapped),
    }
    if settings.customers is not None:
        tables["affected"] = affected_table(Affected.join(mapped.affected), inputs.customers, bool(mapped.window))
        shapes["critical"] = [customer.point for customer in inputs.customers if customer.is_critical]
    figures = {name: rows[chosen].get(name, np.nan) for name in INDICATORS[4:]}
    figures |= {"chosen_solution": chosen, "failing_hydrants": int((tables["hydrants"]["result"] == "fail").sum())}
    return Result(
        "assess",
        finding(mapped, tables, figures),
        tables,
        figures,
        result,
        chosen,
        settings,
        feedback.assumptions,
        feedback.cancelled(),
        shapes,
    )


def _indicator_rows(mapped: Assessment, solutions: Solutions, chosen: int, feedback: Feedback) -> dict[int, dict]:
    """The mapped solution is assessed first, so that a cancel is least likely to cost the layers."""
    inputs, settings, rows = mapped.inputs, mapped.inputs.settings, {}
    numbers = sorted(solutions.by_number, key=lambda number: number != chosen)
    with ExitStack() as stack:
        runner: Runner = partial(_run_here, stack.enter_context(Workers(settings.threads)), feedback)
        if settings.scheduler:
            runner = partial(_run_on_cluster, stack.enter_context(Cluster(settings.scheduler, feedback)), feedback)
        for done, number in enumerate(numbers):
            assessment, solution = mapped, solutions.of(number)
            try:
                feedback.stop_if_cancelled()
                if done:
                    assessment = Assessment(proposal(inputs.network, inputs.valves, solution), inputs, False, feedback)
                assessment.run(runner, partial(_report, feedback, done, len(numbers)))
            except Cancelled:
                break
            if not (done or feedback.cancelled()):
                assessment.confirm()
            if not (done and assessment.unsolved):
                rows[number] = {
                    "solution": number,
                    "cost": np.array([item.cost for item in solution], float).sum(),
                    "failed_scenarios": 0,
                    **assessment.indicators(f"Solution {number}" if number else inputs.network.name),
                }
    return rows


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
