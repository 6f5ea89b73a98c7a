"""The choice of a plan, on fronts that can be judged by hand."""

import numpy as np
import pytest

from mainsmith.engine.studies.districts.recommendation import choose, decision


def front_of(investment, running_cost, deviation=None):
    investment, running_cost, rows = np.array(investment, float), np.array(running_cost, float), len(investment)
    saving = running_cost[0] - running_cost
    return {
        "solution": np.arange(rows),
        "investment": investment,
        "running_cost": running_cost,
        "total_cost": 0.05 * investment + running_cost,
        "resilience_deviation": np.array(deviation or [0.0] * rows),
        "leakage_cut_percent": 100 * saving / running_cost[0],
        "payback_years": np.divide(investment, saving, out=np.full(rows, np.nan), where=saving > 0),
        "prvs": np.full(rows, int(deviation is None)),
        **dict.fromkeys(("dmas", "valves", "meters"), np.full(rows, 2)),
    }


def test_a_knee_is_recommended_beside_what_more_money_would_return():
    front = front_of([0, 100, 200, 1000], [1000, 900, 600, 500])
    words = decision(front, choose(front, True))
    assert "solution 2 is recommended" in words
    assert "by 40.0 %; the largest cut on offer is 50.0 %. It pays for itself in 0.5 years" in words
    assert "Solution 3 has the least yearly cost: the 800 more that it needs is repaid in 8.0 years" in words


def test_a_bend_that_comes_before_the_best_return_is_no_knee():
    front = front_of([0, 1000, 1010, 1200], [1000, 990, 700, 500])
    words = decision(front, choose(front, True))
    assert "solution 3 is recommended" in words
    assert "on offer" not in words


def test_a_plan_that_saves_nothing_is_still_chosen_over_no_plan_and_says_so():
    front = front_of([0, 100, 200], [1000, 1200, 1100])
    assert choose(front, True).row == 2
    assert "Lower pressure will not repay it" in decision(front, choose(front, True))


@pytest.mark.parametrize("deviation, row", [([0, 0.25, 0.17, 0.09, 0.01], 3), ([0, 0.5, 0.4, 0.3, 0.2], 4)])
def test_a_straight_front_without_valves_gives_up_little_resilience(deviation, row):
    assert choose(front_of([0] * 5, [1000, 600, 700, 800, 900], deviation), False).row == row
