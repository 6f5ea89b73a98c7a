"""NSHS: harmony search (Geem, Kim and Loganathan, 2001) with non-dominated sorting."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .population import Parameters, Population, Problem
from .selection import evolve
from .variation import adjust_pitch


def nshs(problem: Problem, parameters: Parameters, rng: np.random.Generator) -> Iterator[Population]:
    def offspring(memory: Population) -> np.ndarray:
        shape = memory.genes.shape
        recalled = np.take_along_axis(memory.genes, rng.integers(shape[0], size=shape), axis=0)
        adjusted = adjust_pitch(recalled, problem, parameters, rng)
        return np.where(rng.random(shape) < parameters.memory_rate, adjusted, problem.random_genes(shape[0], rng))

    return evolve(problem, parameters.population, rng, offspring)
