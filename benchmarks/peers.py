"""Sizing runs as the referee scores them: ours, and pymoo's NSGA-II on in-memory EPANET."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine import api
from ..engine.hydraulics.epanet.steady import EpanetSolver
from ..engine.studies.sizing.first_screen import first_screen
from ..engine.studies.sizing.problem import build_problem
from ..engine.studies.sizing.settings import NSGA2, RECOMMENDED, DesignSettings
from ..engine.studies.sizing.shortlist import Shortlist
from .cases import design_case, refereed
from .referee import scored

NOTHING = {"hypervolume_ratio": 0.0, "matched": 0.0, "least_cost": float("inf"), "infeasible": 0}


def ours(name: str, settings: dict[str, Any]) -> dict[str, float]:
    inp, case = design_case(name)
    try:
        return NOTHING | refereed(name, api.design(inp, **case, **settings).tables["designs"])
    except api.NoSolutionError:
        return NOTHING


def pymoo_nsga2(name: str, seconds: float) -> dict[str, float]:
    """With pymoo's own recipe for integers. It too is credited with every feasible design that it meets."""
    from pymoo.algorithms.moo import nsga2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    inp, case = design_case(name)
    sizing = build_problem(api.read_inp(inp), DesignSettings(**case), api.Feedback())
    shortlist = Shortlist(sizing, screen := first_screen(sizing.menu, sizing.standard))
    vars(screen)["solver"] = EpanetSolver(screen.snapshot, accuracy=1e-4, warm=True)
    archive = shortlist.archive

    class Sizing(Problem):
        def _evaluate(self, designs: np.ndarray, out: dict, *_: Any, **__: Any) -> None:
            out["F"], out["G"] = shortlist.offer(designs.astype(np.uint8))

    whole = {"eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = nsga2.NSGA2(
        100, IntegerRandomSampling(), crossover=SBX(prob=1.0, **whole), mutation=PM(prob=1.0, **whole)
    )
    minimize(
        Sizing(n_var=sizing.menu.genes, n_obj=2, n_ieq_constr=1, xl=0, xu=sizing.menu.options - 1, vtype=int),
        algorithm,
        TimeBasedTermination(seconds),
        seed=1,
    )
    points = archive.objectives[archive.front(), :2] * (1, -1)
    return NOTHING | (scored(points, inp.parent) if len(points) else {})


def contender(kind: str, name: str, seconds: float) -> dict[str, float]:
    if kind == "pymoo":
        return pymoo_nsga2(name, seconds)
    method = NSGA2 if kind == "nsga2" else RECOMMENDED
    return ours(name, {"method": method, "time_limit": seconds, "threads": 1})
