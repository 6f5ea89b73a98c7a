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
from .evaluation import UNSOLVED
from .settings import LP_HYBRID, WITH_LOOP_UNIFORMITY, DesignSettings
from .shortlist import Shortlist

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


def scored(shortlist: Shortlist, budget: Budget, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Objectives and violations. Designs beyond the budget count as infeasible, and are not kept."""
    objectives, violation = (
        np.zeros((len(designs), 1 + len(shortlist.problem.benefits))),
        np.full(len(designs), UNSOLVED),
    )
    if allowed := budget.allow(len(designs)):
        objectives[:allowed], violation[:allowed] = shortlist.offer(
            shortlist.screen.snapped(designs[:allowed]), budget.cancelled
        )
    budget.used += allowed
    return objectives, violation


def run_published(
    shortlist: Shortlist, settings: DesignSettings, budget: Budget, rng: np.random.Generator
) -> Iterator[Population]:
    """Once the screen has been corrected, or on a cluster, the population starts from the front so far."""
    menu, screen, parameters = (
        shortlist.problem.menu,
        shortlist.screen,
        parameters_of(settings, shortlist.problem.menu.genes),
    )
    seeds = shortlist.archive.designs[rng.permutation(shortlist.front())[: parameters.population - 2]]
    if settings.objectives == WITH_LOOP_UNIFORMITY:
        seeds = np.vstack([menu.smallest(), menu.largest(), seeds])
    problem = Problem(
        lower=screen.snapped(menu.smallest()) - 0.499,
        upper=screen.snapped(menu.largest()) + 0.499,
        objectives_of=lambda genes: scored(shortlist, budget, np.rint(genes).astype(np.uint8)),
        progress=lambda: budget.fraction,
        seeds=seeds,
    )
    return OPTIMISERS[settings.method](problem, parameters, rng)
