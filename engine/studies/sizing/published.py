"""The published optimisers on a sizing problem: one real variable for each gene, rounded to an option."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from ...optimize.moead import moead
from ...optimize.nsde import nsde
from ...optimize.nsga2 import nsga2
from ...optimize.nshs import nshs
from ...optimize.nshsde import nshsde
from ...optimize.population import Optimiser, Parameters, Population, Problem
from ...optimize.spea2 import spea2
from ...runtime.budget import Budget
from . import settings as methods
from .archive import Archive
from .evaluation import UNSOLVED, Evaluator
from .settings import LP_HYBRID, WITH_LOOP_UNIFORMITY, DesignSettings

OPTIMISERS: dict[int, Optimiser] = {
    methods.NSGA2: nsga2,
    methods.NSHSDE: nshsde,
    methods.SPEA2: spea2,
    methods.NSHS: nshs,
    methods.NSDE: nsde,
    methods.MOEAD: moead,
}
# Variables and population of the four cases in Yazdi, Choi and Kim (2017), table 6.
PUBLISHED_POPULATIONS = ((8, 34, 58, 454), (40, 60, 100, 400))
LP_HYBRID_POPULATION, THREE_OBJECTIVE_POPULATION = 50, 200


def parameters_of(settings: DesignSettings, genes: int) -> Parameters:
    published = round(float(np.interp(genes, *PUBLISHED_POPULATIONS)))
    if settings.method == LP_HYBRID:
        published = LP_HYBRID_POPULATION
    elif settings.objectives == WITH_LOOP_UNIFORMITY:
        published = THREE_OBJECTIVE_POPULATION
    shared = {item.name: getattr(settings, item.name) for item in fields(Parameters) if hasattr(settings, item.name)}
    return Parameters(**{**shared, "population": max(settings.population or published, 4)})


def scored_into(
    archive: Archive, evaluator: Evaluator, budget: Budget, designs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Objectives and violations. Designs beyond the budget count as infeasible, and are not kept."""
    allowed = budget.allow(len(designs))
    scores = evaluator.score(designs, budget.cancelled)
    objectives, violation = scores.objectives(evaluator.problem.objectives), scores.violation
    violation[allowed:] = UNSOLVED
    archive.offer(designs[:allowed], objectives[:allowed], violation[:allowed])
    budget.used += allowed
    return objectives, violation


def run_published(
    evaluator: Evaluator, settings: DesignSettings, archive: Archive, budget: Budget, rng: np.random.Generator
) -> Iterator[Population]:
    sizing = evaluator.problem
    parameters = parameters_of(settings, sizing.genes)
    seeds = archive.designs[rng.permutation(archive.front())[: parameters.population - 2]]
    if settings.objectives == WITH_LOOP_UNIFORMITY:
        seeds = np.vstack([sizing.smallest(), sizing.largest(), seeds])
    problem = Problem(
        lower=np.full(sizing.genes, -0.499),
        upper=sizing.options - 0.501,
        objectives_of=lambda genes: scored_into(archive, evaluator, budget, np.rint(genes).astype(np.uint8)),
        progress=lambda: budget.fraction,
        seeds=seeds,
    )
    return OPTIMISERS[settings.method](problem, parameters, rng)
