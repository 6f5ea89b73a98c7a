from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import mainsmith
from mainsmith.engine.network.model import freeze
from mainsmith.engine.runtime.budget import Budget
from mainsmith.engine.studies.sizing.evaluation import UNSOLVED
from mainsmith.engine.studies.sizing.first_screen import first_screen
from mainsmith.engine.studies.sizing.lp_hybrid import penalised, raise_to_uniformity, repair_velocities
from mainsmith.engine.studies.sizing.problem import build_problem
from mainsmith.engine.studies.sizing.settings import DesignSettings
from mainsmith.engine.studies.sizing.tree_sizing import TreeProgramme
from mainsmith.engine.studies.sizing.trees import exchange_edges, shortest_path_forest
from mainsmith.tests.support import PRICES, PUMPED, Log, random_network, ring


def problem_of(network, **settings):
    return build_problem(network, DesignSettings(catalogue=PRICES, **settings), Log())


@pytest.mark.parametrize("resilience", [0, 0.6])
def test_the_programme_matches_brute_force_on_a_small_tree(resilience):
    network = replace(ring(), nodes=ring().nodes[:4], links=ring().links[:3])
    problem = problem_of(network, min_pressure=35)
    programme = TreeProgramme(
        first_screen(problem.menu, problem.standard),
        problem.indices.required_head,
        shortest_path_forest(problem.indices.snapshot, np.arange(3)),
    )
    cost = (programme.shares(1.0, resilience) * problem.menu.cost).sum()
    diameter, price = np.array(PRICES["diameter_mm"]) / 1000, np.array(PRICES["cost_per_m"])
    # Every split of each pipe between two neighbouring sizes, in steps of 1 %.
    steps = np.linspace(0, 3, 301)
    first, second, third = (
        np.interp(steps, range(4), 10.667 * 500 * flow**1.852 / (120**1.852 * diameter**4.871))
        for flow in (0.026, 0.012, 0.009)
    )
    a, b, c = np.ix_(first, second, third)
    holds = (a + np.maximum(b, c) <= 13) & (26 * a + 12 * b + 9 * c <= (1 - resilience) * 26 * 13)
    brute = sum(np.ix_(*[500 * np.interp(steps, range(4), price)] * 3))[holds].min()
    assert brute * 0.997 < cost <= brute * 1.0001
    assert programme.shares(1.5, 0) is None


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("exponent", [1.0, 0.7])
def test_the_forest_is_the_best_of_all_spanning_forests(seed, exponent):
    snapshot = freeze(random_network(seed, 3)).at(0)
    links = np.arange(snapshot.links)
    forest = exchange_edges(snapshot, links, shortest_path_forest(snapshot, links), exponent, lambda: False)

    def total(chosen):
        root = np.where(snapshot.is_source, -1, np.arange(snapshot.nodes))
        tree = nx.Graph(
            [
                (root[snapshot.start[link]], root[snapshot.end[link]], {"length": snapshot.length[link]})
                for link in chosen
            ]
        )
        if len(tree) < 10 or not nx.is_tree(tree):
            return np.inf
        directed = nx.bfs_tree(tree, -1)
        return sum(
            tree.edges[a, b]["length"] * snapshot.demand[[b, *nx.descendants(directed, b)]].sum() ** exponent
            for a, b in directed.edges
        )

    assert total(forest.link[forest.link >= 0]) == pytest.approx(
        min(map(total, combinations(links, 9))), rel=1e-9 if exponent == 1 else 0.02
    )


def test_the_uniformity_rule_by_hand():
    # At A the mean of 300, 100 and 100 is 167, and 0.7 of that needs 150; then 0.7 of the new mean, 200, holds.
    raised = raise_to_uniformity(problem_of(ring()), np.array([3, 0, 0, 0, 0], np.uint8), np.full(5, 45.0), 0.7, 0)
    assert raised.tolist() == [3, 1, 1, 0, 0]


def test_the_velocity_repair_enlarges_only_what_is_too_fast():
    problem, designs = problem_of(ring(), max_velocity=1.0), np.zeros((1, 5), np.uint8)
    repair_velocities(screen := first_screen(problem.menu, problem.standard), designs, Budget(60))
    velocity = screen.values_of(designs[0]).most_velocity
    # 30 L/s needs 200 mm to stay under 1 m/s; the 4 L/s of the dead end fits the smallest size.
    assert velocity.max() <= 1
    assert (designs[0, 0], designs[0, 4]) == (2, 0)


@pytest.mark.parametrize("seed, headloss", [(0, "H-W"), (0, "D-W"), (4, "H-W"), (4, "D-W")])
def test_several_sources_both_formulas_and_kept_pipes(seed, headloss):
    network = random_network(seed, 4, headloss)
    rules = {"id": [link.id for link in network.links[3:]], "action": ["size"] * len(network.links[3:])}
    hybrid, ours = (
        mainsmith.design(network, catalogue=PRICES, pipe_rules=rules, method=method, evaluations=count)
        for method, count in ((3, 300), (0, 30_000))
    )
    assert ours.figures["least_cost"] <= hybrid.figures["least_cost"] < 1.1 * ours.figures["least_cost"]


def test_a_network_that_it_cannot_treat_is_sent_to_method_0():
    with pytest.raises(mainsmith.InputError, match="'p5' is not a plain pipe. Use METHOD 0"):
        mainsmith.design(PUMPED, method=3)


def test_a_near_miss_is_penalised_and_only_a_lost_design_ranks_last():
    objectives, violation = penalised(np.array([[100.0, -0.5]] * 3), np.array([0, 2, UNSOLVED]))
    assert objectives[:2] == pytest.approx(np.array([[100, -0.5], [120, -0.3]]))
    assert violation.tolist() == [0, 0, UNSOLVED]
