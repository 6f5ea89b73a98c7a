"""The order of works: districts by their saving for their cost, with the network checked after each stage."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...analysis.trial import Trial
from ...network.model import DAY_S, freeze
from ...runtime.threads import Workers
from ...solutions.interventions import apply
from ...solutions.interventions.boundaries import Boundary
from ...solutions.interventions.pressure_valves import Regulate
from .examination import Examined, trial_of
from .problem import DmaProblem

MOST_STAGES = 16  # each costs an exact check, so more districts than this share stages


class Stage(NamedTuple):
    works: list[tuple[int, Boundary]]  # each with the district that it is built for
    leakage_m3_day: float  # once it and all earlier stages are built


def stages_of(problem: DmaProblem, plan: Examined, workers: Workers, is_stopped: Callable[[], bool]) -> list[Stage]:
    """A stage after which a limit would be broken, or which there was no time to check, is joined to the next."""
    steps = _works_in_order(problem, plan, workers, is_stopped)
    works = [item for step in steps for item in step]
    ends = np.cumsum(list(map(len, steps)))
    ends = ends[np.unique(np.linspace(0, len(ends) - 1, min(len(ends), MOST_STAGES)).round().astype(int))]

    def leakage_after(end: int) -> float | None:
        if is_stopped():
            return None
        trial = trial_of(problem, [item for _, item in works[:end]], is_stopped)
        return None if problem.standard.breaches(trial) else float(trial.run.leakage_m3.sum())

    stages, start = [], 0
    for end, leakage in zip(ends, [*workers.map(leakage_after, ends[:-1]), plan.leakage_m3_day]):
        if leakage is not None:
            stages.append(Stage(works[start:end], leakage))
            start = end
    return stages


def _works_in_order(
    problem: DmaProblem, plan: Examined, workers: Workers, is_stopped: Callable[[], bool]
) -> list[list[tuple[int, Boundary]]]:
    """Greedily. A district's worth is worked out again only when it comes to the top, since it seldom grows."""
    standard = problem.standard
    built: list[Boundary] = []
    day = replace(standard.schedule, length_s=min(standard.schedule.length_s, DAY_S), with_age=False)

    def left_for(district: int) -> list[Boundary]:
        return [item for item in plan.solution if district in _owners(item, problem, plan) and item not in built]

    def worth(district: int, leakage_before: float) -> tuple[float, float]:
        """Minus the saving for the cost, and the leakage afterwards."""
        works = left_for(district)
        if is_stopped() or not works:
            return 0.0, leakage_before
        run = Trial(freeze(apply(standard.network, built + works)), day, is_stopped).run
        leakage = leakage_before if run.failure else float(run.leakage_m3.sum())
        return (leakage - leakage_before) / max(sum(item.cost or 0 for item in works), 1), leakage

    districts, leakage, steps = range(1, plan.dma.max() + 1), problem.baseline.leakage_m3, []
    first = workers.map(lambda district: worth(district, leakage), districts)
    queue = sorted((value, district, after, 0) for district, (value, after) in zip(districts, first))
    while queue:
        _, district, after, as_of = heapq.heappop(queue)
        if as_of < len(built):
            value, after = worth(district, leakage)
            heapq.heappush(queue, (value, district, after, len(built)))
        elif works := left_for(district):
            steps.append([(district, item) for item in works])
            built, leakage = built + works, after
    return steps


def _owners(item: Boundary, problem: DmaProblem, plan: Examined) -> tuple[int | None, ...]:
    """The districts whose stage may build it. A pressure-reducing valve waits for the district that it feeds."""
    if isinstance(item, Regulate):
        return (int(plan.dma[problem.standard.network.node_index[item.outlet_node]]),)
    return item.from_dma, item.to_dma
