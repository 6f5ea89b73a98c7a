import networkx as nx
import numpy as np
import pytest

from mainsmith.engine import api
from mainsmith.engine.runtime.budget import Budget
from mainsmith.engine.studies.sizing.aims import Aim
from mainsmith.engine.studies.sizing.first_screen import first_screen
from mainsmith.engine.studies.sizing.grafting import MOST_PATCHES, can_graft, graft, patches
from mainsmith.engine.studies.sizing.problem import build_problem
from mainsmith.engine.studies.sizing.settings import DesignSettings
from mainsmith.engine.studies.sizing.shortlist import Shortlist
from mainsmith.engine.studies.sizing.swarm import Swarm
from mainsmith.tests.support import TOWN, Log


def doubling(network):
    pipes = [link.id for link in network.links if link.type == "pipe"]
    return {"pipe_rules": {"id": pipes, "action": ["parallel"] * len(pipes)}}


@pytest.fixture(scope="module")
def problem():
    network = api.read_inp(TOWN)
    return build_problem(network, DesignSettings(**doubling(network)), Log())


@pytest.mark.parametrize("seed", range(3))
def test_patches_are_the_connected_streets_in_which_two_designs_differ(problem, seed):
    menu = problem.menu
    donor = (np.random.default_rng(seed).random(menu.genes) < 0.2).astype(np.uint8)
    streets = nx.MultiGraph((pipe.from_node, pipe.to_node, gene) for pipe, gene, _ in menu.pipes if donor[gene])
    groups = [{gene for *_, gene in streets.edges(nodes, keys=True)} for nodes in nx.connected_components(streets)]
    expected = sorted(sorted(genes) for genes in groups if len(genes) > 1)
    assert 3 < len(expected) <= MOST_PATCHES
    assert sorted(np.flatnonzero(mask).tolist() for mask in patches(menu, menu.smallest(), donor)) == expected


def test_a_thrifty_chain_takes_every_patch_that_saves_money_and_no_other(problem):
    menu, rng = problem.menu, np.random.default_rng(1)
    assert can_graft(menu)
    swarm = Swarm(Shortlist(problem, first_screen(menu, problem.standard)), rng, 1)
    host, donor = swarm.shortlist.screen.snapped((rng.random((2, menu.genes)) < 0.12).astype(np.uint8))
    expected = host.copy()
    for mask in patches(menu, host, donor):
        if menu.cost_of(np.array([np.where(mask, donor, host), host])).argmin() == 0:
            expected[mask] = donor[mask]
    grafted = graft(swarm, host[None], donor[None], Aim(np.zeros(1), np.zeros(1)), Budget(60))
    assert menu.cost_of(expected[None]) < min(menu.cost_of(np.array([host, donor])))
    assert menu.cost_of(grafted) == pytest.approx(menu.cost_of(expected[None]))


def test_a_counted_renewal_does_not_depend_on_its_threads():
    network = api.read_inp(TOWN)
    settings = {"evaluations": 6000, "front_size": 4, **doubling(network)}
    one, two = (api.design(network, threads=threads, **settings).tables["designs"] for threads in (1, 2))
    assert np.array_equal(one["diameter_mm"], two["diameter_mm"])
