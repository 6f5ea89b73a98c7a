"""The screen's view of a plan's inlets: how many each district has, and what pressure-reducing valves on them save.

If the valves on all inlets of a district take off the same head, no flow changes and every head in it falls alike. So
a valve needs no solve of its own: a district's `drop` is the least head that it, or any district that it feeds, can
spare. An inlet has a valve where the drop behind it is larger than the drop before it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.compiler import compiled, inlined, step
from .effects import BACKWARDS, FORWARDS, HEAD, LEAK, LEAK_PER_M, SPARE, STRAIN, UNSOLVED, Effects
from .graph import NO_DISTRICT, Graph, Plans, is_valve

# The columns of what is found for each plan.
SURPLUS_FEEDS, PRV_COST, WATER_SAVED = INLET_FIGURES = range(3)
LEAST_DROP_M = 1e-3


class InletRules(NamedTuple):
    most_feeds: int
    is_fixed: bool  # each valve has one setting all day
    seconds: np.ndarray  # (loadings,)
    leakage_exponent: float
    further_directions: np.ndarray  # (edges,) in which water flows at moments that the screen lacks


class Inlets(NamedTuple):
    """Room for one plan. A meter through which water flows both ways is an inlet on each side."""

    edge: np.ndarray  # (inlets,)
    outlet: np.ndarray  # the unit behind it
    before: np.ndarray  # districts
    behind: np.ndarray
    is_tied: np.ndarray  # it cannot have a valve, so both sides drop alike
    feeds: np.ndarray  # (districts + 2,)
    leak: np.ndarray
    leak_per_m: np.ndarray
    drop: np.ndarray  # (loadings, districts + 2)
    fixed_drop: np.ndarray


def make_inlets(graph: Graph, loadings: int) -> Inlets:
    most, districts = 2 * len(graph.link), graph.most_districts + 2
    edge, outlet, before, behind = np.zeros((4, most), np.int64)
    feeds, leak, leak_per_m = np.zeros((3, districts))
    drop, fixed_drop = np.zeros((2, loadings, districts))
    return Inlets(edge, outlet, before, behind, np.zeros(most, bool), feeds, leak, leak_per_m, drop, fixed_drop)


@step
def _list_inlets(
    graph: Graph, rules: InletRules, plans: Plans, plan: int, directions: np.ndarray, inlets: Inlets
) -> int:
    """Fill in the inlets and each district's feeds, and return the number of inlets."""
    district, count = plans.district[plan], 0
    inlets.feeds[:] = 0
    for edge in range(len(graph.link)):
        start, end = graph.start[edge], graph.end[edge]
        if district[start] == district[end] or graph.is_closed[edge]:
            continue
        if is_valve(graph, district, plans.shut[plan], edge):
            continue
        ways = directions[edge] | rules.further_directions[edge]
        for way, inlet, outlet in ((FORWARDS, start, end), (BACKWARDS, end, start)):
            if ways & way or not ways:
                inlets.edge[count], inlets.outlet[count] = edge, outlet
                inlets.before[count], inlets.behind[count] = district[inlet], district[outlet]
                inlets.is_tied[count] = not (graph.may_regulate[edge] and plans.regulated[plan, district[outlet]])
                inlets.feeds[district[outlet]] += ways != 0
                count += 1
    inlets.feeds[NO_DISTRICT] = 0
    return count


@step
def _find_drops(
    graph: Graph, district: np.ndarray, units: np.ndarray, inlets: Inlets, count: int, drop: np.ndarray
) -> None:
    drop[:] = UNSOLVED
    for unit in range(len(district)):
        spare = 0.0 if graph.is_pinned[unit] else max(units[unit, SPARE], 0.0)
        drop[district[unit]] = min(drop[district[unit]], spare)
    is_settled = False
    while not is_settled:
        is_settled = True
        for inlet in range(count):
            before, behind = inlets.before[inlet], inlets.behind[inlet]
            if drop[behind] < drop[before]:
                drop[before], is_settled = drop[behind], False
            elif inlets.is_tied[inlet] and drop[before] < drop[behind]:
                drop[behind], is_settled = drop[before], False


@inlined
def _has_valve(inlets: Inlets, inlet: int) -> bool:
    for drop in inlets.drop:
        if drop[inlets.behind[inlet]] > drop[inlets.before[inlet]] + LEAST_DROP_M:
            return True
    return False


@step
def _fix_settings(units: np.ndarray, inlets: Inlets, count: int) -> None:
    """A fixed valve holds the highest head that any loading needs, and so takes off less under the others."""
    drop, fixed = inlets.drop, inlets.fixed_drop
    for loading in range(len(drop)):
        for number in range(drop.shape[1]):
            fixed[loading, number] = drop[loading, number]
    for inlet in range(count):
        if _has_valve(inlets, inlet):
            outlet, behind, setting = inlets.outlet[inlet], inlets.behind[inlet], -np.inf
            for loading in range(len(drop)):
                setting = max(setting, units[loading, outlet, HEAD] - drop[loading, behind])
            for loading in range(len(drop)):
                fixed[loading, behind] = min(fixed[loading, behind], max(units[loading, outlet, HEAD] - setting, 0.0))
    is_settled = False
    while not is_settled:
        is_settled = True
        for inlet in range(count):
            for own in fixed:
                before, behind = inlets.before[inlet], inlets.behind[inlet]
                if own[before] < own[behind] and not _has_valve(inlets, inlet):
                    own[behind], is_settled = own[before], False


@step
def _leakage_saved(district: np.ndarray, units: np.ndarray, drop: np.ndarray, exponent: float, inlets: Inlets) -> float:
    """Each district leaks as one node would at its mean pressure."""
    inlets.leak[:], inlets.leak_per_m[:], saved = 0.0, 0.0, 0.0
    for unit in range(len(district)):
        inlets.leak[district[unit]] += units[unit, LEAK]
        inlets.leak_per_m[district[unit]] += units[unit, LEAK_PER_M]
    for number in range(len(drop)):
        if inlets.leak[number] > 0 and drop[number] > 0:
            pressure = exponent * inlets.leak[number] / inlets.leak_per_m[number]
            saved += inlets.leak[number] * (1 - max(1 - drop[number] / pressure, 0.0) ** exponent)
    return saved


@compiled
def weigh_inlets(
    graph: Graph, rules: InletRules, plans: Plans, effects: Effects, rows: np.ndarray, inlets: Inlets, out: np.ndarray
) -> None:
    """`rows` holds each plan's row of `effects`, or -1 for one that was not solved."""
    for plan in range(len(rows)):
        if rows[plan] < 0 or effects.figures[rows[plan], STRAIN] >= UNSOLVED:
            continue
        district, units = plans.district[plan], effects.units[rows[plan]]
        count = _list_inlets(graph, rules, plans, plan, effects.directions[rows[plan]], inlets)
        for feeds in inlets.feeds:
            out[plan, SURPLUS_FEEDS] += max(feeds - rules.most_feeds, 0)
        if not graph.has_prvs:
            continue
        for loading in range(len(units)):
            _find_drops(graph, district, units[loading], inlets, count, inlets.drop[loading])
        for inlet in range(count):
            out[plan, PRV_COST] += graph.prv_cost[inlets.edge[inlet]] * _has_valve(inlets, inlet)
        if rules.is_fixed:
            _fix_settings(units, inlets, count)
        for loading in range(len(units)):
            drop = inlets.fixed_drop[loading] if rules.is_fixed else inlets.drop[loading]
            saved = _leakage_saved(district, units[loading], drop, rules.leakage_exponent, inlets)
            out[plan, WATER_SAVED] += rules.seconds[loading] * saved
