"""MOEA/D with the Tchebycheff decomposition (Zhang and Li, 2007)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from deap import tools
from scipy.spatial.distance import cdist

from .pareto import nondominated
from .population import Parameters, Population, Problem
from .variation import breed

# Children are evaluated this many at a time, where the paper takes them singly, to fill the solver's lanes.
BROOD = 16
NARROWING = 0.995


def moead(problem: Problem, parameters: Parameters, rng: np.random.Generator) -> Iterator[Population]:
    size = parameters.population
    population = problem.first_population(size, rng)
    weights = _spread_weights(size, population.objectives.shape[1])
    reach = max(2, round(parameters.neighbourhood * size))
    neighbours = np.argsort(cdist(weights, weights), axis=1, kind="stable")[:, :reach]
    ideal, span = np.full(weights.shape[1], np.inf), np.full(weights.shape[1], 1e-12)
    while True:
        yield population
        for brood in np.array_split(rng.permutation(size), -(-size // BROOD)):
            mates = neighbours[brood[:, None], rng.random((len(brood), reach)).argsort(axis=1)[:, :2]]
            mutation = parameters.mutation_probability, parameters.mutation_rate
            children = problem.evaluate(
                breed(population.genes[mates.ravel()], problem, parameters, rng, *mutation)[::2]
            )
            held, born = (members.objectives[members.violation <= 0] for members in (population, children))
            ideal = np.vstack([ideal, held, born]).min(axis=0)
            # Objectives are scaled by their range; unscaled, a cost in millions would hide every other.
            # The range narrows only slowly, or a front that has shrunk could never spread again.
            seen = held[nondominated(held)] if len(held) else born
            goal = ideal if len(seen) else 0.0
            span = np.maximum(NARROWING * span, seen.max(axis=0) - ideal) if len(seen) else span
            for around, *child in zip(neighbours[brood], *children):
                _, objectives, violation = child
                own, rivals = (
                    (weights[around] * (values - goal) / span).max(axis=1)
                    for values in (objectives, population.objectives[around])
                )
                theirs = population.violation[around]
                beaten = around[(violation < theirs) | ((violation <= 0) & (own <= rivals))]
                for array, value in zip(population, child):
                    array[beaten] = value


def _spread_weights(count: int, objectives: int) -> np.ndarray:
    divisions = count - 1 if objectives == 2 else int(np.ceil(np.sqrt(2 * count)))
    lattice = tools.uniform_reference_points(objectives, divisions)
    return np.maximum(lattice[np.linspace(0, len(lattice) - 1, count).round().astype(int)], 1e-4)
