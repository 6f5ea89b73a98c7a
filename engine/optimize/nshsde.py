"""NSHSDE: the mutation of differential evolution, then harmony search's pitch (Yazdi, Choi and Kim, 2017)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .population import Parameters, Population, Problem
from .selection import evolve
from .variation import adjust_pitch, differential_mutants


def nshsde(problem: Problem, parameters: Parameters, rng: np.random.Generator) -> Iterator[Population]:
    def offspring(memory: Population) -> np.ndarray:
        return adjust_pitch(
            differential_mutants(memory.genes, parameters.scaling_factor, rng), problem, parameters, rng
        )

    return evolve(problem, parameters.population, rng, offspring)
