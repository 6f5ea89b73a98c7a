import numpy as np
import pytest

from mainsmith.engine.optimize import metrics
from mainsmith.engine.optimize.pareto import knee, nondominated, thinned

REFERENCE = np.array([(0, 10), (50, 2), (100, 0)], float)
FRONT = np.array([(30, 10), (50, 6)], float)


def test_metrics_by_hand():
    assert metrics.generational_distance(FRONT, REFERENCE) == pytest.approx(np.hypot(0.3, 0.4) / 2)
    assert metrics.diversity(FRONT, REFERENCE) == pytest.approx(0.2 * 0.4)
    assert metrics.hypervolume_ratio(FRONT, REFERENCE) == pytest.approx(
        (0.8 * 0.1 + 0.6 * 0.4) / (1.1 * 0.1 + 0.6 * 0.8 + 0.1 * 0.2)
    )
    assert (
        metrics.coverage(REFERENCE, FRONT),
        metrics.coverage(FRONT, REFERENCE),
        metrics.coverage(REFERENCE[:1], FRONT),
    ) == (1, 0, 0.5)


def test_attainment_by_hand():
    best, median, worst = metrics.attainment(
        [np.array([(1, 5), (3, 1.0)]), np.array([(2, 4.0)]), np.array([(2, 6), (4, 2.0)])]
    )
    assert (best.tolist(), median.tolist(), worst.tolist()) == (
        [[1, 5], [2, 4], [3, 1]],
        [[2, 5], [3, 4], [4, 2]],
        [[2, 6], [4, 4]],
    )


@pytest.mark.parametrize("objectives", [2, 3])
def test_the_front_equals_brute_force(objectives):
    points = np.random.default_rng(0).integers(0, 12, (200, objectives)).astype(float)
    expected = {tuple(p) for p in points if not any((q <= p).all() and (q < p).any() for q in points)}
    assert list(map(tuple, points[nondominated(points)])) == sorted(expected)


def test_thinning_is_even_and_keeps_the_ends():
    x = np.linspace(0, 1, 1000) ** 3
    kept = x[thinned(np.column_stack([x, 1 - x]), 21)]
    assert (len(kept), kept[0], kept[-1]) == (21, 0, 1)
    assert np.diff(kept).max() < 2 / 20


def test_the_knee():
    assert knee(REFERENCE) == 1
