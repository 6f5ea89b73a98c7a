"""The tables of a front of plans."""

from __future__ import annotations

import numpy as np

from ...core.tables import Table, texts
from ...solutions.families import PLANS
from ...solutions.interventions.boundaries import Close, Meter
from ...solutions.interventions.pressure_valves import Regulate
from ...solutions.stored import Solutions
from .examination import Examined
from .problem import DmaProblem

BOUNDARY_COLUMNS = {"pipe": str, "device": str, "cost": float, "from_dma": int, "to_dma": int}
VALVE_COLUMNS = {"setting_m": float, "outlet_node": str, "hourly_settings_m": str}
LEAST_SAVING = 1e-6
LONGEST_PAYBACK_YEARS = 50  # no meter or valve lasts longer


def plan_tables(problem: DmaProblem, plans: list[Examined], chosen: int) -> dict[str, Table]:
    """`chosen` is a solution's number. They count from 1."""
    network, base = problem.standard.network, problem.baseline.model.base
    solutions = Solutions(PLANS, {number: list(plan.solution) for number, plan in enumerate(plans, 1)}, chosen)
    stored = solutions.table(BOUNDARY_COLUMNS | VALVE_COLUMNS)
    link = np.array([network.link_index[name] for name in stored["pipe"]])
    stored["diameter_mm"] = (base.diameter[link] * 1000).round(6)
    first = "solution pipe device cost diameter_mm from_dma to_dma knee".split()
    is_closed = stored["device"] == Close.word
    closed, metered = (np.bincount(link[own], minlength=base.links)[base.is_pipe] for own in (is_closed, ~is_closed))
    return {
        "front": front_table(problem, plans, chosen),
        "boundaries": {name: stored[name] for name in (*first, *VALVE_COLUMNS)} | _assumed(problem, len(link)),
        "membership": {
            "solution": np.arange(1, len(plans) + 1).repeat(base.nodes),
            "node": np.tile(texts(node.id for node in network.nodes), len(plans)),
            "dma": np.concatenate([plan.dma for plan in plans]).astype(np.int64),
        },
        "closure_frequency": {
            "id": texts(item.id for item in network.links)[base.is_pipe],
            "closed_count": closed,
            "closed_share": closed / len(plans),
            "metered_share": metered / len(plans),
        },
    }


def front_table(problem: DmaProblem, plans: list[Examined], chosen: int = -1) -> Table:
    """Row 0 is the network as it stands."""
    baseline, rows = problem.baseline, len(plans) + 1

    def column(name: str, today: float) -> np.ndarray:
        return np.array([today, *(getattr(plan, name) for plan in plans)], float)

    def count(*kinds: type) -> np.ndarray:
        return np.array([0, *(sum(isinstance(item, kinds) for item in plan.solution) for plan in plans)])

    investment, leakage = column("investment", 0), column("leakage_m3_day", baseline.leakage_m3)
    energy = column("pumping_kwh_day", baseline.pumping_kwh)
    running_cost = problem.running_cost(leakage, energy)
    saving = running_cost[0] - running_cost
    lowest = (baseline.lowest_head - baseline.model.base.elevation)[np.isfinite(problem.least_head)].min(initial=np.inf)
    return {
        "solution": np.arange(rows),
        "total_cost": problem.total_cost(investment, running_cost),
        "resilience_deviation": column("resilience_deviation", 0),
        "investment": investment,
        "leakage_m3_day": leakage,
        "leakage_cut_percent": 100 * (leakage[0] - leakage) / (leakage[0] or 1),
        "payback_years": np.divide(investment, saving, out=np.full(rows, np.nan), where=saving > LEAST_SAVING),
        "dmas": np.array([1, *(int(plan.dma.max()) for plan in plans)]),
        "valves": count(Close),
        "meters": count(Meter, Regulate),
        "min_pressure_m": column("min_pressure_m", lowest),
        **_assumed(problem, rows),
        "prvs": count(Regulate),
        "running_cost": running_cost,
        "pumping_kwh_day": energy,
        "recommended": (np.arange(rows) == chosen).astype(int),
        "objectives": texts([" ".join(problem.objective_names)] * rows),
    }


def _assumed(problem: DmaProblem, rows: int) -> Table:
    """What another algorithm needs to rebuild the network that was studied."""
    leakage = problem.leakage
    return {
        "connections": np.full(rows, round(problem.connections.sum())),
        "assumed_leakage_percent": np.full(rows, leakage.assumed_leakage_percent if leakage else np.nan),
        "exponent_of_leakage": np.full(rows, problem.baseline.model.base.emitter_exponent),
        "demand_includes_leakage": np.full(rows, int(bool(leakage and leakage.demand_includes_leakage))),
    }
