"""The experiments of Creaco and Franchini's two papers, at their budgets."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine import api
from ..engine.optimize.metrics import coverage
from ..engine.studies.sizing.settings import LP_HYBRID, NSGA2
from .cases import design_case
from .grids import looped_and_branched
from .measuring import header, in_parallel, row, timed
from .referee import scored

SEEDS = range(1, 6)
# Evaluations of NSGA-II, and of the hybrid: Creaco and Franchini (2014), table 1.
HYBRID_BUDGETS = {"BLA": (25_000, 1000), "FOS": (50_000, 1000), "PES": (100_000, 2500), "MOD": (100_000, 2500)}
# Creaco, Franchini and Todini (2014), table 2, and 200 members for 2,000 generations.
GRID_CATALOGUE = {
    "diameter_mm": (45, 60, 80, 100, 150, 200, 250, 300, 350, 400, 500, 600),
    "cost_per_m": (185, 203, 227, 231, 272, 299, 328, 360, 399, 439, 503, 581),
}
GRID_EVALUATIONS, FIRST_BRANCH_PIPE = 400_000, 17
FORMULATIONS = {1: "Todini resilience", 0: "Network resilience", 2: "Todini and loop uniformity"}
COST_LIMITS = (10e6, 11e6, 13e6)


def front_of(name: str, settings: dict[str, Any]) -> tuple[float, np.ndarray, float]:
    """The referee's hypervolume ratio of a run, its front with both objectives minimised, and its time."""
    inp, case = design_case(name)
    try:
        result, seconds = timed(api.design, inp, threads=1, front_size=500, **case, **settings)
    except api.NoSolutionError:
        return 0.0, np.full((1, 2), np.inf), 0.0
    points = np.column_stack([result.tables["front"][column] for column in ("cost", "network_resilience")])
    return scored(points, inp.parent)["hypervolume_ratio"], points * (1, -1), seconds


def _hybrid() -> None:
    header("Network", "LP hybrid", "NSGA-II", "Hybrid covers NSGA-II", "NSGA-II covers hybrid", "Hybrid's time")
    for name, (long, short) in HYBRID_BUDGETS.items():
        methods = {"method": LP_HYBRID, "evaluations": short}, {"method": NSGA2, "evaluations": long, "population": 100}
        runs = list(in_parallel(front_of, [(name, {**method, "seed": seed}) for method in methods for seed in SEEDS]))
        hybrid, plain = runs[: len(SEEDS)], runs[len(SEEDS) :]
        volumes = (f"{np.mean([run[0] for run in own]):.3f}" for own in (hybrid, plain))
        covers = (
            f"{100 * np.mean([coverage(a[1], b[1]) for a, b in zip(*pair)]):.0f} %"
            for pair in ((hybrid, plain), (plain, hybrid))
        )
        row(name, *volumes, *covers, f"{np.mean([run[2] for run in hybrid]):.0f} s")


def _best_supply(with_twins: bool, objectives: int, seed: int) -> list[float]:
    """The best isolation satisfaction on the front within each cost limit."""
    network = looped_and_branched()
    twins = [link._replace(id=f"{link.id}b") for link in network.links[FIRST_BRANCH_PIPE:] if with_twins]
    rules = {
        "id": [link.id for link in network.links + twins],
        "action": ["size"] * len(network.links) + ["optional"] * len(twins),
    }
    network = type(network)(network.nodes, network.links + twins, name=network.name)
    search: dict[str, Any] = {
        "method": NSGA2,
        "population": 200,
        "evaluations": GRID_EVALUATIONS,
        "seed": seed,
        "front_size": 100,
    }
    designs = api.design(
        network, catalogue=GRID_CATALOGUE, pipe_rules=rules, min_pressure=30, objectives=objectives, threads=1, **search
    ).tables["designs"]
    table = api.assess(network, solutions=designs, min_pressure=30, zero_flow_pressure=5, threads=1).tables[
        "indicators"
    ]
    return [
        np.fmax.reduce(table["isolation_satisfaction"][table["cost"] <= limit], initial=np.nan) for limit in COST_LIMITS
    ]


def _formulations() -> None:
    header("Pipes", "Cost against", *(f"Up to {limit / 1e6:g} M" for limit in COST_LIMITS))
    cases = [(with_twins, objectives) for with_twins in (False, True) for objectives in FORMULATIONS]
    supplies = np.reshape(
        list(in_parallel(_best_supply, [(*case, seed) for case in cases for seed in SEEDS])),
        (len(cases), len(SEEDS), -1),
    )
    for (with_twins, objectives), supply in zip(cases, supplies):
        row(
            "Branches may be doubled" if with_twins else "Single",
            FORMULATIONS[objectives],
            *(f"{share:.3f}" for share in supply.mean(axis=0)),
        )


def run() -> None:
    _hybrid()
    _formulations()
