"""Two plain methods that give the search its first front: trying every small set, and adding the best valve in turn."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain, combinations, islice

import numpy as np

from ...optimize.pareto import nondominated
from ...runtime.compiler import HAS_KERNEL
from .annealing import ROUNDING
from .archive import Find
from .outages import Scratch, losses_when_toggled, means_of, outages
from .problem import Layout, ValveProblem

# In visits to a vertex: what either method may take in all (a second or two), and between two looks at a cancel.
MOST_VISITS, VISITS_AT_ONCE = (1e8, 2e6) if HAS_KERNEL else (4e6, 2e4)
MOST_GREEDY_VALVES = 300  # beyond this, annealing is always well ahead


def exhaustive_count(problem: ValveProblem) -> int:
    """Every set of up to this many valves can be tried."""
    sites, visits = len(problem.layout.sites), 0
    for count in range(problem.most_valves):
        if (visits := visits + math.comb(sites, count + 1) * len(problem.layout.depth)) > MOST_VISITS:
            return count
    return problem.most_valves


def every_small_set(problem: ValveProblem) -> Iterator[list[Find]]:
    layout = problem.layout
    scratch, segment, loss = Scratch.for_layout(layout), np.zeros_like(layout.depth), np.zeros_like(layout.weight)
    at_once = max(int(VISITS_AT_ONCE / len(segment)), 1)
    for count in range(1, exhaustive_count(problem) + 1):
        every = combinations(layout.sites.tolist(), count)
        while len(sets := np.fromiter(chain.from_iterable(islice(every, at_once)), np.int64).reshape(-1, count)):
            means = np.zeros(len(sets))
            means_of(layout, scratch, sets, segment, loss, means)
            yield [(sets[row], means[row]) for row in nondominated(np.column_stack([layout.price[sets].sum(1), means]))]


def greedy_additions(problem: ValveProblem) -> Iterator[list[Find]]:
    """Each valve is the one that gains most for its price. Only the segment that it splits is looked at again."""
    layout, valves, visits = problem.layout, np.zeros(0, np.int64), 0
    scratch, now = Scratch.for_layout(layout), outages(layout, valves)
    gain, stale = np.zeros(len(layout.price)), layout.sites
    while len(valves) < min(problem.most_valves, MOST_GREEDY_VALVES):
        own = now.segment[layout.tail[stale]]
        work = np.bincount(now.segment)[own].sum()
        if (visits := visits + work + len(now.segment)) > MOST_VISITS:
            return
        for part in np.array_split(np.arange(len(stale)), int(work / VISITS_AT_ONCE) + 1):
            gain[stale[part]] = now.loss[own[part]] - _split(layout, scratch, stale[part])
            yield []
        is_affordable = problem.cost[layout.sites] + problem.cost[valves].sum() <= problem.budget
        best = layout.sites[(gain[layout.sites] / layout.price[layout.sites] * is_affordable).argmax()]
        if gain[best] <= ROUNDING:
            return
        scratch.has_valve[best], gain[best], valves = True, 0, np.sort(np.append(valves, best))
        free = layout.sites[~scratch.has_valve[layout.sites]]
        stale = free[now.segment[layout.tail[free]] == now.segment[layout.tail[best]]]
        now = outages(layout, valves)
        yield [(valves, now.mean)]


def _split(layout: Layout, scratch: Scratch, sites: np.ndarray) -> np.ndarray:
    losses = np.zeros(len(sites))
    losses_when_toggled(layout, scratch, sites, losses)
    return losses
