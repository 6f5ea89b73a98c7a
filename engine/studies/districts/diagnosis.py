"""Telling the user which limit binds when no plan is feasible, and what value would let one through."""

from __future__ import annotations

import math

from .days import MIN_PRESSURE, STRAIN, TANK_DROP, UNSOLVED, WORST_NODE, WORST_SHORTFALL
from .evaluation import Evaluator
from .graph import DISTRICTS, INVESTMENT, LARGEST, SMALLEST, UNSUPPLIED, Plans
from .settings import RECOMMENDED


def why_infeasible(evaluator: Evaluator, nearest_miss: Plans | None) -> str:
    problem, graph, settings = evaluator.problem, evaluator.problem.graph, evaluator.problem.settings
    advice = (
        ""
        if settings.method == RECOMMENDED
        else " Centroid NSGA-II feeds each district through one pipe; METHOD 0 has no such limit."
    )
    if nearest_miss is None:
        return f"No plan was confirmed in the time allowed. Raise TIME_LIMIT.{advice}"
    scores = evaluator.score(nearest_miss, despite_faults=True)
    review, day, causes = scores.review[0], scores.day[0], []
    if review[INVESTMENT] > graph.budget:
        causes.append(f"costs more than the budget: set BUDGET to {math.ceil(review[INVESTMENT]):,}")
    if review[SMALLEST] < graph.least_load:
        causes.append(
            "has too small a district: set MIN_CONNECTIONS to "
            f"{math.floor(review[SMALLEST] / (1 - settings.size_slack)):,}"
        )
    if review[LARGEST] > graph.most_load:
        causes.append(
            "has too large a district: set MAX_CONNECTIONS to "
            f"{math.ceil(review[LARGEST] / (1 + settings.size_slack)):,}"
        )
    if review[DISTRICTS] > graph.most_districts:
        causes.append(f"has too many districts: set MAX_DMAS to {review[DISTRICTS]:.0f}")
    if review[UNSUPPLIED] or day[STRAIN] >= UNSOLVED:
        causes.append("leaves a district without supply, or cannot be solved: raise BUDGET or MAX_FEEDS")
    else:
        if day[WORST_SHORTFALL] > 0:
            node, short = int(day[WORST_NODE]), day[WORST_SHORTFALL]
            remedy = f"set MIN_PRESSURE to {math.floor(10 * (settings.min_pressure - short)) / 10:g}"
            if problem.least_head[node] < problem.required_head[node]:
                remedy = f"set PRESSURE_TOLERANCE to {math.ceil(10 * (settings.pressure_tolerance + short)) / 10:g}"
            name = problem.baseline.model.network.nodes[node].id
            causes.append(
                f"misses the minimum pressure by {short:.2f} m at node '{name}' (lowest anywhere "
                f"{day[MIN_PRESSURE]:.2f} m): {remedy}"
            )
        if day[TANK_DROP] > settings.tank_tolerance:
            causes.append(
                "leaves a tank lower at the end of the day: set TANK_TOLERANCE to "
                f"{math.ceil(10 * day[TANK_DROP]) / 10:g}"
            )
        if scores.surplus_feeds[0]:
            causes.append(f"has a district with too many inlets: set MAX_FEEDS to {scores.feeds[0].max()}")
    account = "; and it ".join(causes) or "was not confirmed in the time allowed: raise TIME_LIMIT"
    return f"No feasible plan was found. The nearest plan {account}. A longer search may need less.{advice}"
