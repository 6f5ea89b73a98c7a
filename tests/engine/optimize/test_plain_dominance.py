import numpy as np
import pytest

from mainsmith.engine.optimize import plain_dominance

moocore = pytest.importorskip("moocore")


@pytest.mark.parametrize("objectives", [2, 3, 4])
@pytest.mark.parametrize("seed", range(10))
def test_it_agrees_with_moocore_on_points_with_ties(seed, objectives):
    points = np.random.default_rng(seed).integers(0, 8, (5 + 6 * seed, objectives)).astype(float)
    distinct, same_as = np.unique(points, axis=0, return_inverse=True)
    front, theirs = points[plain_dominance.is_nondominated(points)], distinct[moocore.is_nondominated(distinct)]
    assert sorted(front.tolist()) == theirs.tolist()
    ranks = moocore.pareto_rank(distinct)[same_as.ravel()]
    assert plain_dominance.pareto_rank(points).tolist() == (ranks - ranks.min()).tolist()
    corner = np.full(objectives, 6.5)
    assert plain_dominance.hypervolume(points, corner) == pytest.approx(moocore.hypervolume(points, ref=corner))
