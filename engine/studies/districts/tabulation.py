"""The tables of a front of plans."""

from __future__ import annotations

import numpy as np

from ...core.tables import Table, texts
from .days import DEVIATION, LEAKAGE, MIN_PRESSURE
from .evaluation import Scores
from .graph import DISTRICTS, INVESTMENT, NO_DISTRICT, Plans
from .problem import DmaProblem


def node_districts(problem: DmaProblem, plans: Plans) -> np.ndarray:
    """(plans, nodes), with districts numbered from 1 in the order of their first nodes."""
    numbered = plans.district[:, problem.graph.unit_of].astype(np.int64)
    for row in numbered:
        labels, first = np.unique(row, return_index=True)
        in_order = [label for label in labels[np.argsort(first)] if label != NO_DISTRICT]
        number = np.zeros(labels.max() + 1, np.int64)
        number[in_order] = np.arange(1, len(in_order) + 1)
        row[:] = number[row]
    return numbered


def plan_tables(
    problem: DmaProblem, plans: Plans, scores: Scores, chosen: int, leakage_added: bool
) -> dict[str, Table]:
    graph, network, base = problem.graph, problem.baseline.model.network, problem.baseline.model.base
    dma, count = node_districts(problem, plans), len(plans.shut)
    plan, edge = np.nonzero(plans.district[:, graph.start] != plans.district[:, graph.end])
    link = graph.link[edge]
    is_valve = (plans.shut[plan, edge] & graph.may_close[edge]) | graph.is_closed[edge]
    link_ids = texts(item.id for item in network.links)
    closed, metered = (np.bincount(link[which], minlength=base.links)[base.is_pipe] for which in (is_valve, ~is_valve))
    valves, meters = (np.bincount(plan[which], minlength=count) for which in (is_valve, ~is_valve))
    return {
        "front": _front(problem, scores, valves, meters, leakage_added),
        "boundaries": {
            "solution": plan + 1,
            "pipe": link_ids[link],
            "device": texts(np.where(is_valve, "valve", "meter").tolist()),
            "cost": np.where(is_valve, graph.valve_cost[edge], graph.meter_cost[edge]),
            "diameter_mm": (base.diameter[link] * 1000).round(6),
            "from_dma": dma[plan, base.start[link]],
            "to_dma": dma[plan, base.end[link]],
            "knee": (plan == chosen).astype(int),
        },
        "membership": {
            "solution": np.arange(1, count + 1).repeat(base.nodes),
            "node": np.tile(texts(node.id for node in network.nodes), count),
            "dma": dma.ravel(),
        },
        "closure_frequency": {
            "id": link_ids[base.is_pipe],
            "closed_count": closed,
            "closed_share": closed / count,
            "metered_share": metered / count,
        },
    }


def _front(problem: DmaProblem, scores: Scores, valves: np.ndarray, meters: np.ndarray, leakage_added: bool) -> Table:
    """Row 0 is the network as it stands."""
    baseline, settings = problem.baseline, problem.settings
    today = baseline.leakage_m3.sum()
    investment = np.append(0, scores.review[:, INVESTMENT])
    leakage = np.append(today, scores.day[:, LEAKAGE])
    saving, rows = 365 * settings.water_cost * (today - leakage), len(leakage)
    lowest = (baseline.lowest_head - baseline.model.base.elevation)[np.isfinite(problem.least_head)].min(initial=np.inf)
    return {
        "solution": np.arange(rows),
        "total_cost": problem.total_cost(investment, leakage),
        "resilience_deviation": np.append(0, scores.day[:, DEVIATION]),
        "investment": investment,
        "leakage_m3_day": leakage,
        "leakage_cut_percent": 100 * (today - leakage) / (today or 1),
        "payback_years": np.divide(investment, saving, out=np.full(rows, np.nan), where=saving > 1e-6),
        "dmas": np.append(1, scores.review[:, DISTRICTS]).astype(int),
        "valves": np.append(0, valves),
        "meters": np.append(0, meters),
        "min_pressure_m": np.append(lowest, scores.day[:, MIN_PRESSURE]),
        "connections": np.full(rows, round(problem.connections.sum())),
        "assumed_leakage_percent": np.full(rows, settings.leakage_percent if leakage_added else np.nan),
        "exponent_of_leakage": np.full(rows, baseline.model.base.emitter_exponent),
        "demand_includes_leakage": np.full(rows, int(leakage_added and settings.demand_includes_leakage)),
    }
