"""What the published optimisers share: a problem in real variables, and populations of its solutions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class Population(NamedTuple):
    genes: np.ndarray  # (members, variables)
    objectives: np.ndarray  # (members, objectives), minimised
    violation: np.ndarray  # (members,), zero where every limit holds

    def take(self, which: Any) -> Population:
        return Population(*(array[which] for array in self))

    def plus(self, other: Population) -> Population:
        return Population(*map(np.concatenate, zip(self, other)))


@dataclass(frozen=True)
class Problem:
    lower: np.ndarray
    upper: np.ndarray
    objectives_of: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    progress: Callable[[], float] = lambda: 0.0
    seeds: np.ndarray | None = None  # members of the first population

    def evaluate(self, genes: np.ndarray) -> Population:
        genes = genes.clip(self.lower, self.upper)
        return Population(genes, *self.objectives_of(genes))

    def random_genes(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(self.lower, self.upper, (size, len(self.lower)))

    def first_population(self, size: int, rng: np.random.Generator) -> Population:
        genes = self.random_genes(size, rng)
        if self.seeds is not None:
            genes[: len(self.seeds)] = self.seeds
        return self.evaluate(genes)


@dataclass(frozen=True)
class Parameters:
    """The defaults are those of Yazdi, Choi and Kim (2017), table 7. Widths are shares of a variable's range."""

    population: int = 100
    crossover_probability: float = 0.9
    crossover_index: float = 20.0
    mutation_step: float = 0.1
    mutation_index: float | None = None  # if set, polynomial mutation replaces the Gaussian one
    scaling_factor: float = 0.5
    differential_crossover: float = 0.7
    memory_rate: float = 0.98
    pitch_rate: float = 0.4
    first_fret_width: float = 0.05
    last_fret_width: float = 0.005
    neighbourhood: float = 0.2
    mutation_probability: float = 0.3
    mutation_rate: float = 0.1


# An optimiser yields each generation and never ends, so its caller owns time and cancelling.
Optimiser = Callable[[Problem, Parameters, np.random.Generator], Iterator[Population]]
