"""Survival by rank and crowding (Deb and others, 2002), for every optimiser that sorts by dominance."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.distance import cdist

from .pareto import nondominated, normalised, ranks
from .population import Population, Problem

SUBSPACE_BONUS = 2.0


def crowding(front: np.ndarray) -> np.ndarray:
    if front.shape[1] == 3:
        return neighbour_crowding(front)
    distance = np.zeros(len(front))
    for values in normalised(front).T:
        order = np.argsort(values, kind="stable")
        distance[order[1:-1]] += values[order[2:]] - values[order[:-2]]
        distance[order[[0, -1]]] = np.inf
    return distance


def neighbour_crowding(front: np.ndarray) -> np.ndarray:
    """The mean distance to the nearest point above and below in each objective (Creaco, Franchini and Todini, 2014).

    It is doubled for points that are best in the first objective and one other. Each objective's ends are always kept.
    """
    distinct = np.unique(front, axis=0, return_index=True)[1]
    points = normalised(front[distinct])
    apart = cdist(points, points)
    sides = (sign * (values[None, :] - values[:, None]) > 0 for values in points.T for sign in (1, -1))
    nearest = np.array([np.where(side, apart, np.inf).min(axis=1) for side in sides])
    found = np.isfinite(nearest)
    mean = np.where(found, nearest, 0).sum(axis=0) / np.maximum(found.sum(axis=0), 1)
    mean[np.union1d(nondominated(points[:, [0, 1]]), nondominated(points[:, [0, 2]]))] *= SUBSPACE_BONUS
    mean[[*points.argmin(axis=0), *points.argmax(axis=0)]] = np.inf
    distance = np.zeros(len(front))
    distance[distinct] = mean
    return distance


def best_first(population: Population, size: int) -> Population:
    """The `size` best members, in order, so that the lower index wins a tournament."""
    rank = ranks(population.objectives, population.violation)
    spacing = np.zeros(len(rank))
    for level in np.unique(np.sort(rank)[:size]):
        members = np.flatnonzero(rank == level)
        if population.violation[members[0]] <= 0:
            spacing[members] = crowding(population.objectives[members])
    return population.take(np.lexsort((-spacing, rank))[:size])


def tournament(population: Population, count: int, rng: np.random.Generator) -> np.ndarray:
    """The genes of the winners of `count` pairs, from a population that is sorted best first."""
    return population.genes[rng.integers(len(population.genes), size=(2, count)).min(axis=0)]


def evolve(
    problem: Problem,
    size: int,
    rng: np.random.Generator,
    offspring: Callable[[Population], np.ndarray],
    survive: Callable[[Population, int], Population] = best_first,
) -> Iterator[Population]:
    population = survive(problem.first_population(size, rng), size)
    while True:
        yield population
        population = survive(population.plus(problem.evaluate(offspring(population))), size)
