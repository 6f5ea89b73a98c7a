"""NSDE: differential evolution (Storn and Price, 1997) with non-dominated sorting."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .population import Parameters, Population, Problem
from .selection import evolve
from .variation import differential_mutants


def nsde(problem: Problem, parameters: Parameters, rng: np.random.Generator) -> Iterator[Population]:
    def offspring(population: Population) -> np.ndarray:
        size, variables = population.genes.shape
        crossed = rng.random((size, variables)) < parameters.differential_crossover
        crossed[np.arange(size), rng.integers(variables, size=size)] = True
        mutants = differential_mutants(population.genes, parameters.scaling_factor, rng)
        return np.where(crossed, mutants, population.genes)

    return evolve(problem, parameters.population, rng, offspring)
