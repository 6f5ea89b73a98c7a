"""The recommended search: chains of plans anneal on cost, half of them under caps that spread them along the front."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...runtime.budget import Budget
from ...runtime.threads import Workers
from .archive import Archive
from .chains import Goal, Team
from .graph import Plans
from .problem import DmaProblem

# Energy is measured in a tenth of today's leakage bill and a few meters. Chains start where they accept a thirtieth of
# that, and are reheated less, since they then start from good plans.
SCALE_SHARE_OF_LEAKAGE, SCALE_METERS = 0.1, 5
HOT, REHEATED, COLD = 0.03, 0.012, 0.001
CYCLE_ENDS = (0.45, 0.75, 1.0)  # shares of the budget; the last cycle goes on until the driver ends it
CULLS_IN_A_CYCLE, CULLED_SHARE = 10, 0.12
# Caps lie between these shares of the front's width, so that some chains push its low end further out.
LOWEST_CAP, HIGHEST_CAP, CAP_JITTER = -0.03, 0.9, (0.8, 1.1)
LEAST_DEVIATION_WIDTH = 0.01
# With valves the front should reach well past the cheapest total, so chains count this share of the investment.
INVESTMENT_COUNTED = 0.3
# Teams meet after some hundredths of a second, and at least this many times in a search of a set length.
LINKS_BETWEEN_MEETINGS, MOST_STEPS_BETWEEN_MEETINGS, FEWEST_MEETINGS = 8000, 24, 100


def anneal(teams: list[Team], archive: Archive, budget: Budget, workers: Workers, is_resumed: bool) -> Iterator[None]:
    problem = teams[0].screen.problem
    steps = _steps_between_meetings(teams, budget)
    for cycle, (start, end) in enumerate(zip((budget.fraction, *CYCLE_ENDS), CYCLE_ENDS)):
        goal = _goal(problem, archive)
        if cycle or is_resumed:
            workers.map(lambda team: _spread_along_front(team, archive, goal), teams)  # noqa: B023
        hot, culls = REHEATED if cycle or is_resumed else HOT, 0
        while budget.fraction < end or end == CYCLE_ENDS[-1]:
            done = max(budget.fraction - start, 0) / (end - start)
            if done * CULLS_IN_A_CYCLE >= culls + 1:
                culls += 1
                _cull(teams, goal, workers)
            _advance(teams, steps, hot * (COLD / hot) ** done, goal, archive, budget, workers)
            yield


def _advance(
    teams: list[Team], steps: int, temperature: float, goal: Goal, archive: Archive, budget: Budget, workers: Workers
) -> None:
    """Each team works alone for some steps. Their finds are merged in order, so threads do not change the result."""

    def work(team: Team) -> None:
        for _ in range(steps):
            if not budget.cancelled():
                team.step(temperature, goal, archive)

    workers.map(work, teams)
    for team in teams:
        archive.take_over(team.finds)
        budget.used += steps * team.size


def _goal(problem: DmaProblem, archive: Archive) -> Goal:
    meter = float(np.median(problem.graph.meter_cost))
    leakage_bill = problem.running_cost(np.array(SCALE_SHARE_OF_LEAKAGE * problem.baseline.leakage_m3), np.array(0))
    scale = float(problem.total_cost(np.array(SCALE_METERS * meter), leakage_bill)) or 1.0
    widths = np.ptp(archive.objectives, axis=0) if len(archive) else np.zeros(2)
    if not problem.graph.has_prvs:
        return Goal(np.array([1 / scale, 0]), 1, max(widths[1], LEAST_DEVIATION_WIDTH))
    weights = problem.total_cost(np.array([INVESTMENT_COUNTED, 0]), np.array([0, 1]))
    return Goal(weights / scale, 0, max(widths[0], meter, 1))


def _spread_along_front(team: Team, archive: Archive, goal: Goal) -> None:
    """Half the chains get a cap, and the best plan under it. One other takes up the best plan of all."""
    if not archive.plans:
        return
    capped, values = np.arange(team.size // 2, team.size), archive.objectives[:, goal.capped]
    places = np.linspace(LOWEST_CAP, HIGHEST_CAP, len(capped)) * team.rng.uniform(*CAP_JITTER, len(capped))
    team.cap[capped] = values.min() + goal.width * places
    fits = values <= np.maximum(team.cap, values.min())[np.append(capped, 0), None]
    team.move_to(
        np.append(capped, 0),
        archive.plans.take(np.where(fits, archive.objectives @ goal.weights, np.inf).argmin(axis=1)),
    )


def _cull(teams: list[Team], goal: Goal, workers: Workers) -> None:
    """The worst of the chains without a cap take up the plans of the best, from whichever team."""
    free = np.flatnonzero(np.isinf(np.concatenate([team.cap for team in teams])))
    penalty = float(np.median(np.concatenate([team.penalty for team in teams])[free]))
    order = free[
        np.argsort(np.concatenate([team.energy(team.scores, goal, penalty) for team in teams])[free], kind="stable")
    ]
    count = max(int(CULLED_SHARE * len(free)), 1)
    best = Plans.join([team.held for team in teams]).take(order[:count])
    owner, chain = np.divmod(order[-count:], teams[0].size)
    workers.map(lambda at: teams[at].move_to(chain[owner == at], best.take(owner == at)), np.unique(owner))


def _steps_between_meetings(teams: list[Team], budget: Budget) -> int:
    steps = min(
        LINKS_BETWEEN_MEETINGS // teams[0].screen.problem.baseline.model.base.links, MOST_STEPS_BETWEEN_MEETINGS
    )
    if budget.evaluations:
        steps = min(steps, budget.evaluations // (FEWEST_MEETINGS * sum(team.size for team in teams)))
    return max(steps, 1)
