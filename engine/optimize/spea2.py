"""SPEA2 (Zitzler, Laumanns and Thiele, 2001). DEAP's own selection takes seconds a generation at 400 members."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from .pareto import normalised
from .population import Parameters, Population, Problem
from .selection import evolve, tournament
from .variation import breed


def spea2(problem: Problem, parameters: Parameters, rng: np.random.Generator) -> Iterator[Population]:
    def offspring(archive: Population) -> np.ndarray:
        return breed(tournament(archive, parameters.population, rng), problem, parameters, rng)

    return evolve(problem, parameters.population, rng, offspring, next_archive)


def next_archive(population: Population, size: int) -> Population:
    """The fittest members, best first. Fitness is the summed strength of a member's dominators, plus its density."""
    dominates = _dominance(population)
    points = normalised(population.objectives)
    apart = cdist(points, points)
    np.fill_diagonal(apart, np.inf)
    kth = max(int(np.sqrt(len(points))) - 1, 0)
    fitness = dominates.sum(axis=1).astype(float) @ dominates + 1 / (np.partition(apart, kth, axis=1)[:, kth] + 2)
    kept = np.argsort(fitness, kind="stable")[: max(size, int((fitness < 1).sum()))]
    return population.take(kept[_truncated(apart[np.ix_(kept, kept)], size)])


def _dominance(population: Population) -> np.ndarray:
    no_worse = np.logical_and.reduce([values[:, None] <= values for values in population.objectives.T])
    violation = population.violation
    return (violation[:, None] < violation) | (no_worse & ~no_worse.T & (violation[:, None] <= 0))


def _truncated(apart: np.ndarray, size: int) -> np.ndarray:
    """Drop the member nearest to another, with ties settled by the next nearest, until `size` are left."""
    kept, nearest = np.ones(len(apart), bool), apart.min(axis=1)
    for _ in range(len(apart) - size):
        tied = np.flatnonzero(nearest == nearest.min())
        dropped = tied[min(range(len(tied)), key=np.sort(apart[tied], axis=1)[:, :8].tolist().__getitem__)]
        affected = kept & (apart[:, dropped] == nearest)
        apart[:, dropped] = np.inf
        nearest[affected] = apart[affected].min(axis=1)
        kept[dropped], nearest[dropped] = False, np.inf
    return kept
