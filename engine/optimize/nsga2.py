"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .population import Parameters, Population, Problem
from .selection import evolve, tournament
from .variation import breed


def nsga2(problem: Problem, parameters: Parameters, rng: np.random.Generator) -> Iterator[Population]:
    def offspring(population: Population) -> np.ndarray:
        return breed(tournament(population, parameters.population, rng), problem, parameters, rng)

    return evolve(problem, parameters.population, rng, offspring)
