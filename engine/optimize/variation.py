"""Ways of making new genes: DEAP's crossover and mutation, and the steps of DE and harmony search."""

from __future__ import annotations

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from deap import tools

from .population import Parameters, Problem

_GLOBAL_RANDOM = threading.Lock()


@contextmanager
def _borrowed_random(rng: np.random.Generator) -> Iterator[None]:
    """DEAP draws from the global generator, which concurrent searches would otherwise share."""
    with _GLOBAL_RANDOM:
        state = random.getstate()
        random.seed(int(rng.integers(2**63)))
        try:
            yield
        finally:
            random.setstate(state)


def breed(
    parents: np.ndarray,
    problem: Problem,
    parameters: Parameters,
    rng: np.random.Generator,
    mutation_probability: float = 1.0,
    mutation_rate: float | None = None,
) -> np.ndarray:
    """Cross each pair of rows, then mutate. By default one gene of a child mutates on average."""
    children, lower, upper = parents.tolist(), problem.lower.tolist(), problem.upper.tolist()
    steps = (parameters.mutation_step * (problem.upper - problem.lower)).tolist()
    rate = mutation_rate or 1 / len(lower)
    crossed, mutated = rng.random((2, len(children)))
    with _borrowed_random(rng):
        for first, second, draw in zip(children[::2], children[1::2], crossed):
            if draw < parameters.crossover_probability:
                tools.cxSimulatedBinaryBounded(first, second, parameters.crossover_index, lower, upper)
        for child, draw in zip(children, mutated):
            if draw < mutation_probability and parameters.mutation_index is None:
                tools.mutGaussian(child, 0.0, steps, rate)
            elif draw < mutation_probability:
                tools.mutPolynomialBounded(child, parameters.mutation_index, lower, upper, rate)
    return np.array(children)


def differential_mutants(genes: np.ndarray, scaling_factor: float, rng: np.random.Generator) -> np.ndarray:
    """One member plus a share of the difference of two others, for each row (Storn and Price, 1997)."""
    draws = rng.random((len(genes), len(genes)))
    np.fill_diagonal(draws, np.inf)
    chosen = np.argpartition(draws, (0, 1, 2), axis=1)[:, :3]
    base, plus, minus = genes[chosen.T]
    return base + scaling_factor * (plus - minus)


def adjust_pitch(genes: np.ndarray, problem: Problem, parameters: Parameters, rng: np.random.Generator) -> np.ndarray:
    """Nudge some genes, by a width that narrows as the search goes (Mahdavi, Fesanghary and Damangir, 2007)."""
    narrowing = (parameters.last_fret_width / parameters.first_fret_width) ** problem.progress()
    width = parameters.first_fret_width * narrowing * (problem.upper - problem.lower)
    return genes + (rng.random(genes.shape) <= parameters.pitch_rate) * width * rng.standard_normal(genes.shape)
