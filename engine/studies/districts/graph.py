"""The graph that is cut into districts, and the limits that a plan can break before any hydraulics.

A unit is a set of nodes that always share a district, such as the two ends of a pump. An edge is a pipe between units.
A plan gives each unit a district, says of each edge whether it is shut if it is a boundary, and says of each district
whether its inlets may have pressure-reducing valves.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...network.graph import Groups
from ...runtime.compiler import compiled, inlined

NO_DISTRICT = 0
# The columns of a review.
INVESTMENT, DISTRICTS, SMALLEST, LARGEST, UNSUPPLIED, FAULT = range(6)


class Graph(NamedTuple):
    unit_of: np.ndarray  # (nodes,)
    # (units,)
    load: np.ndarray  # connections
    is_source: np.ndarray
    is_outside: np.ndarray  # a source, a trunk main, or too small a branch of one to be a district
    is_pinned: np.ndarray  # it is outside, or holds a pump or valve, so no new valve may lower its head
    edges_at: Groups  # without the pipes that are closed already
    # (edges,)
    link: np.ndarray
    start: np.ndarray
    end: np.ndarray
    one_way: np.ndarray
    may_close: np.ndarray
    may_regulate: np.ndarray
    is_closed: np.ndarray  # already
    valve_cost: np.ndarray
    meter_cost: np.ndarray
    prv_cost: np.ndarray  # on top of the meter
    # The limits
    least_load: float
    most_load: float
    fewest_districts: int
    most_districts: int
    budget: float
    has_prvs: bool


class Plans(NamedTuple):
    district: np.ndarray  # (plans, units), int16
    shut: np.ndarray  # (plans, edges)
    regulated: np.ndarray  # (plans, districts + 2)

    @classmethod
    def blank(cls, graph: Graph, count: int) -> Plans:
        return cls(
            np.zeros((count, len(graph.load)), np.int16),
            np.ones((count, len(graph.link)), bool),
            np.zeros((count, graph.most_districts + 2), bool),
        )

    @classmethod
    def join(cls, parts: Sequence[Plans]) -> Plans:
        return cls(*map(np.concatenate, zip(*parts)))

    def take(self, which: Any) -> Plans:
        return Plans(self.district[which], self.shut[which], self.regulated[which])

    def each(self) -> list[Plans]:
        return [self.take([row]) for row in range(len(self.shut))]

    def boundaries(self, graph: Graph) -> np.ndarray:
        """(plans, edges), with those that are closed already."""
        return self.district[:, graph.start] != self.district[:, graph.end]

    def closures(self, graph: Graph) -> np.ndarray:
        """(plans, edges): the pipes that each plan closes."""
        return self.boundaries(graph) & self.shut & graph.may_close

    def keys(self, graph: Graph) -> list[bytes]:
        """Equal for plans that differ only in how their districts are numbered."""
        regulated = np.take_along_axis(self.regulated, self.district, axis=1) & ~graph.is_outside
        return row_keys(np.hstack([self.boundaries(graph), self.closures(graph), regulated]))


def row_keys(flags: np.ndarray) -> list[bytes]:
    """(rows, flags). No Python runs for each row, since that would hold up the other threads."""
    packed = np.ascontiguousarray(np.packbits(flags, axis=1))
    return packed.view(f"V{packed.shape[1]}").ravel().tolist() if packed.size else [b""] * len(flags)


class Scratch(NamedTuple):
    queue: np.ndarray  # (units,)
    mark: np.ndarray  # (units,)
    load: np.ndarray  # (districts + 2,)
    members: np.ndarray  # (districts + 2,)


def make_scratch(graph: Graph) -> Scratch:
    units, districts = len(graph.load), graph.most_districts + 2
    return Scratch(
        np.zeros(units, np.int64), np.zeros(units, np.int64), np.zeros(districts), np.zeros(districts, np.int64)
    )


@inlined
def is_valve(graph: Graph, district: np.ndarray, shut: np.ndarray, edge: int) -> bool:
    return shut[edge] and graph.may_close[edge] and district[graph.start[edge]] != district[graph.end[edge]]


@inlined
def _unsupplied(graph: Graph, district: np.ndarray, shut: np.ndarray, scratch: Scratch) -> int:
    found = 0
    for unit in range(len(graph.load)):
        scratch.mark[unit] = graph.is_source[unit]
        scratch.queue[found] = unit
        found += graph.is_source[unit]
    visited = 0
    while visited < found:
        unit, visited = scratch.queue[visited], visited + 1
        for item in range(graph.edges_at.first[unit], graph.edges_at.first[unit + 1]):
            edge = graph.edges_at.items[item]
            other = graph.start[edge] + graph.end[edge] - unit
            if not (
                scratch.mark[other]
                or is_valve(graph, district, shut, edge)
                or (graph.one_way[edge] and other == graph.start[edge])
            ):
                scratch.mark[other], scratch.queue[found], found = 1, other, found + 1
    return len(graph.load) - found


@inlined
def tally(graph: Graph, district: np.ndarray, scratch: Scratch) -> int:
    """Fill in each district's load and members, and return the number of districts."""
    for number in range(len(scratch.load)):
        scratch.load[number], scratch.members[number] = 0.0, 0
    count = 0
    for unit in range(len(graph.load)):
        count += scratch.members[district[unit]] == 0 and district[unit] != NO_DISTRICT
        scratch.load[district[unit]] += graph.load[unit]
        scratch.members[district[unit]] += 1
    return count


@inlined
def over_budget(graph: Graph, investment: float) -> float:
    """From 0 towards 1."""
    return max(investment - graph.budget, 0.0) / (investment + 1)


@inlined
def review(graph: Graph, district: np.ndarray, shut: np.ndarray, scratch: Scratch, out: np.ndarray) -> None:
    """`out[FAULT]` is zero if sizes, number, budget and supply all hold, and grows with how far they are broken."""
    count, fault = tally(graph, district, scratch), 0.0
    out[SMALLEST], out[LARGEST] = np.inf, 0.0
    for number in range(1, len(scratch.load)):
        if scratch.members[number]:
            load = scratch.load[number]
            out[SMALLEST], out[LARGEST] = min(out[SMALLEST], load), max(out[LARGEST], load)
            fault += max(graph.least_load - load, load - graph.most_load, 0.0) / max(
                graph.least_load, graph.most_load / 10
            )
    investment = 0.0
    for edge in range(len(graph.link)):
        if district[graph.start[edge]] != district[graph.end[edge]] and not graph.is_closed[edge]:
            investment += graph.valve_cost[edge] if shut[edge] and graph.may_close[edge] else graph.meter_cost[edge]
    out[INVESTMENT], out[DISTRICTS] = investment, count
    out[UNSUPPLIED] = _unsupplied(graph, district, shut, scratch)
    fault += max(graph.fewest_districts - count, count - graph.most_districts, 0)
    fault += (out[UNSUPPLIED] > 0) + out[UNSUPPLIED] / len(graph.load)
    out[FAULT] = fault + over_budget(graph, investment)


@compiled
def review_all(graph: Graph, plans: Plans, scratch: Scratch, out: np.ndarray, valves: np.ndarray) -> None:
    for plan in range(len(out)):
        review(graph, plans.district[plan], plans.shut[plan], scratch, out[plan])
        for edge in range(len(graph.link)):
            valves[plan, edge] = is_valve(graph, plans.district[plan], plans.shut[plan], edge)
