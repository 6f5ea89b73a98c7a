from itertools import product

import numpy as np
import pytest

from mainsmith.engine.runtime.budget import Budget
from mainsmith.engine.studies.sizing.first_screen import first_screen
from mainsmith.engine.studies.sizing.least_cost import can_refine, cheapest_neighbour
from mainsmith.engine.studies.sizing.problem import build_problem
from mainsmith.engine.studies.sizing.settings import DesignSettings
from mainsmith.engine.studies.sizing.tree_start import tree_start
from mainsmith.tests.support import PRICES, Log, ring


def posed(network, **settings):
    problem = build_problem(network, DesignSettings(catalogue=PRICES, **settings), Log())
    return problem, first_screen(problem.menu, problem.standard)


@pytest.mark.parametrize("min_pressure", [20, 35, 42])
def test_in_a_tree_the_programme_finds_the_cheapest_of_all_neighbours(min_pressure):
    network = ring()
    del network.links[3]
    problem, screen = posed(network, min_pressure=min_pressure)
    if not can_refine(screen, Budget(1)):
        pytest.skip("this SciPy has no mixed-integer solver")
    start = np.full(problem.menu.genes, 2, np.uint8)
    feasible = [design for design in np.array(list(product((1, 2, 3), repeat=4)), np.uint8) if screen.passes(design)]
    found = cheapest_neighbour(screen, start, 3)
    assert screen.passes(found)
    assert problem.menu.cost_of(found[None])[0] == problem.menu.cost_of(np.array(feasible)).min()


def test_a_tree_start_opens_the_loop_with_the_smallest_size():
    problem, screen = posed(ring(), min_pressure=40)
    design = tree_start(problem, screen, bool)
    assert design[0] > 0 == design[1:4].min()
