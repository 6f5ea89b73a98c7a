import numpy as np
import pytest

import mainsmith
from mainsmith.engine.analysis.fire_test import FireStandard, FireTest
from mainsmith.engine.analysis.hydrants import hydrants_of
from mainsmith.engine.analysis.trial import plan_run, try_today
from mainsmith.engine.network.model import freeze
from mainsmith.tests.support import TOWN, Log


@pytest.fixture(scope="module")
def town():
    model = freeze(network := mainsmith.read_inp(TOWN))
    today = try_today(model, plan_run(model, 1), Log())
    hydrants = hydrants_of(network, None, today.schedule.customers, 16)
    return FireTest(today, model.peak_time, FireStandard.from_today(today, hydrants, 14, 14))


@pytest.mark.parametrize("lps", [2, 8, 30])
def test_hydrants_tried_in_groups_get_epanets_verdict_on_each_alone(town, lps):
    hydrants = np.tile(np.flatnonzero(town.is_fed), 2)
    flow = np.where(np.random.default_rng(lps).random(len(hydrants)) < 0.05, 0.2, lps / 1000)
    grouped, alone = town.verdicts(hydrants, flow).margin, town.epanet.pinches(town.draws(hydrants, flow)).margin
    assert 0 < (alone < 0).sum() < len(hydrants)
    assert np.array_equal(grouped >= 0, alone >= 0)
    assert grouped[alone < 0] == pytest.approx(alone[alone < 0], rel=1e-3, abs=1e-2)


def test_both_solvers_draw_a_group_alike(town):
    draws = town.draws(np.flatnonzero(town.is_fed)[::7], np.full(town.is_fed.sum(), 0.012)[::7])
    ours, theirs = town.solver.pinches(draws, 5), town.epanet.pinches(draws, 5)
    assert ours.share_left == pytest.approx(theirs.share_left, abs=1e-3)
    assert (ours.share_left < town.solver.pinches(draws).share_left - 0.01).any()
