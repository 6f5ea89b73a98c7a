import networkx as nx
import numpy as np
import pytest

from mainsmith.engine.analysis.loops import Loops, minimum_cycle_basis
from mainsmith.engine.network.model import freeze
from mainsmith.tests.support import ring


@pytest.mark.parametrize("seed", range(25))
def test_the_basis_is_as_short_as_that_of_networkx(seed):
    graph = nx.gnm_random_graph(16, 16 + seed % 12, seed=seed)
    edges = list(graph.edges)
    loops = minimum_cycle_basis(edges)
    assert sorted(map(len, loops)) == sorted(map(len, nx.minimum_cycle_basis(graph)))
    assert all(degree == 2 for loop in loops for _, degree in nx.Graph([edges[edge] for edge in loop]).degree)


def test_loop_uniformity_by_hand():
    snapshot = freeze(ring()).base
    loops = Loops(snapshot.with_links(np.array([0, 1, 2, 3, 4, 4])))
    triangle = (200 + 150 + 100) / 3 / 200
    assert loops.uniformity(np.array([300, 200, 150, 100, 80, 0.0])) == pytest.approx(3 / 5 * triangle)
    assert loops.uniformity(np.array([300, 200, 150, 100, 80, 160.0])) == pytest.approx(5 / 6 * (triangle + 0.75) / 2)
    assert loops.uniformity(np.array([300, 200, 150, 0, 80, 0.0])) == 0
