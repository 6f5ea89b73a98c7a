import random
from itertools import islice

import numpy as np
import pytest

from mainsmith.engine.optimize.metrics import hypervolume_ratio
from mainsmith.engine.optimize.nsga2 import nsga2
from mainsmith.engine.optimize.population import Parameters, Population, Problem
from mainsmith.engine.optimize.selection import best_first, neighbour_crowding
from mainsmith.engine.optimize.spea2 import next_archive
from mainsmith.engine.studies.sizing.published import OPTIMISERS

ALONG = np.linspace(0, 1, 300)


def zdt(shape):
    def objectives(x):
        g = 1 + 9 * x[:, 1:].mean(axis=1)
        return np.column_stack([x[:, 0], g * (1 - (x[:, 0] / g) ** shape)]), np.zeros(len(x))

    return objectives, np.column_stack([ALONG, 1 - ALONG**shape])


def dtlz2(x):
    radius, (a, b) = 1 + ((x[:, 2:] - 0.5) ** 2).sum(axis=1), x[:, :2].T * np.pi / 2
    return radius[:, None] * np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)]), np.zeros(
        len(x)
    )


def last_generation(optimiser, objectives, seed=1, generations=250):
    done = []
    problem = Problem(
        np.zeros(6),
        np.ones(6),
        lambda x: done.append(len(x)) or objectives(x),
        lambda: min(sum(done) / (60 * generations), 1),
    )
    return list(islice(optimiser(problem, Parameters(population=60), np.random.default_rng(seed)), generations))[-1]


@pytest.mark.parametrize("optimiser", OPTIMISERS.values())
@pytest.mark.parametrize("shape", [0.5, 2], ids=["ZDT1", "ZDT2"])
def test_each_optimiser_recovers_a_known_front(optimiser, shape):
    objectives, front = zdt(shape)
    assert hypervolume_ratio(last_generation(optimiser, objectives).objectives, front) > 0.97


@pytest.mark.parametrize("optimiser", OPTIMISERS.values())
def test_each_optimiser_reaches_the_sphere_of_dtlz2(optimiser):
    found = last_generation(optimiser, dtlz2, generations=120).objectives
    assert np.median(np.linalg.norm(found, axis=1)) < 1.05
    assert found.max(axis=0).min() > 0.9


@pytest.mark.parametrize("optimiser", OPTIMISERS.values())
def test_each_optimiser_keeps_to_a_constraint(optimiser):
    found = last_generation(optimiser, lambda x: (zdt(0.5)[0](x)[0], (0.4 - x[:, 0]).clip(min=0)), generations=60)
    assert (found.violation == 0).all()
    assert 0.4 <= found.objectives[:, 0].min() < 0.45


def test_deap_neither_reads_nor_moves_the_global_generator():
    random.seed(1)
    state, first = random.getstate(), last_generation(nsga2, dtlz2, generations=5)
    assert random.getstate() == state
    random.seed(2)
    assert (last_generation(nsga2, dtlz2, generations=5).genes == first.genes).all()


@pytest.mark.parametrize("survive", [best_first, next_archive])
def test_survival_drops_the_infeasible_the_dominated_and_then_the_crowded(survive):
    points = np.array([(0, 10), (4, 6), (4.1, 5.9), (5, 5), (10, 0), (9, 9), (0, 0)], float)
    population = Population(np.arange(7)[:, None], points, np.array([0, 0, 0, 0, 0, 0, 1.0]))
    assert [sorted(survive(population, size).genes.ravel()) for size in (6, 5, 4)] == [
        [0, 1, 2, 3, 4, 5],
        [0, 1, 2, 3, 4],
        [0, 1, 3, 4],
    ]


def test_three_objective_crowding_by_hand():
    front = np.array([(0, 1, 1), (1, 0, 1), (1, 1, 0), (0.5, 0.5, 0.5)])
    assert neighbour_crowding(front)[3] == pytest.approx(2 * np.sqrt(0.75))
