"""The graph that is cut into districts, and the limits that a plan can break before any hydraulics.

A unit is a set of nodes that always share a district, such as the two ends of a pump. An edge is a pipe between units.
A plan gives each unit a district, and says of each edge whether it is shut if it is a boundary.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...network.graph import Groups, components, links_at_nodes
from ...network.snapshot import Snapshot
from ...runtime.compiler import compiled, inlined

NO_DISTRICT = 0
# The columns of a review.
INVESTMENT, DISTRICTS, SMALLEST, LARGEST, UNSUPPLIED, FAULT = range(6)


class Graph(NamedTuple):
    unit_of: np.ndarray  # (nodes,)
    # (units,)
    load: np.ndarray  # connections
    is_source: np.ndarray
    is_outside: np.ndarray  # on a trunk main, or too small a branch of one to be a district
    edges_at: Groups  # without the pipes that are closed already
    # (edges,)
    link: np.ndarray
    start: np.ndarray
    end: np.ndarray
    one_way: np.ndarray
    may_close: np.ndarray
    is_closed: np.ndarray  # already
    valve_cost: np.ndarray
    meter_cost: np.ndarray
    # The limits
    least_load: float
    most_load: float
    most_districts: int
    budget: float


class Plans(NamedTuple):
    district: np.ndarray  # (plans, units), int16
    shut: np.ndarray  # (plans, edges)

    def take(self, which: np.ndarray | slice | list[int]) -> Plans:
        return Plans(self.district[which], self.shut[which])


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


def merge_branches(
    snapshot: Snapshot, joined: np.ndarray, live: np.ndarray, load: np.ndarray, least: float, most_units: int
) -> np.ndarray:
    """Also join links that no good boundary would use: small dead ends and, in a large network, links in series."""
    joined = joined.copy()
    while True:
        unit = components(snapshot.nodes, snapshot.start[joined], snapshot.end[joined])
        links = np.flatnonzero(live & (unit[snapshot.start] != unit[snapshot.end]))
        ends = np.stack([unit[snapshot.start[links]], unit[snapshot.end[links]]])
        degree, size = np.bincount(ends.ravel(), minlength=unit.max() + 1), np.bincount(unit, load)
        small = (size < least) & (np.bincount(unit, snapshot.is_source) == 0)
        chosen = (small & (degree == 1))[ends].any(axis=0)
        if not chosen.any() and len(size) > most_units:
            # Each unit takes part in one merge, and the widest pipes go first, since the narrowest are the ones to
            # close.
            in_series = ((size < least / 4) & small & (degree == 2))[ends].any(axis=0)
            taken: set[int] = set()
            for edge in sorted(np.flatnonzero(in_series), key=lambda edge: -snapshot.diameter[links[edge]]):
                if taken.isdisjoint(pair := ends[:, edge].tolist()):
                    taken.update(pair)
                    chosen[edge] = True
        if not chosen.any():
            return joined
        joined[links[chosen]] = True


def edges_of(
    snapshot: Snapshot, unit_of: np.ndarray, live: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, Groups]:
    link = np.flatnonzero(unit_of[snapshot.start] != unit_of[snapshot.end])
    start, end = unit_of[snapshot.start[link]], unit_of[snapshot.end[link]]
    return link, start, end, links_at_nodes(unit_of.max() + 1, start, end, np.flatnonzero(live[link]))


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
    investment, boundaries = 0.0, 0
    for edge in range(len(graph.link)):
        if district[graph.start[edge]] != district[graph.end[edge]] and not graph.is_closed[edge]:
            investment += graph.valve_cost[edge] if shut[edge] and graph.may_close[edge] else graph.meter_cost[edge]
            boundaries += 1
    out[INVESTMENT], out[DISTRICTS] = investment, count
    out[UNSUPPLIED] = _unsupplied(graph, district, shut, scratch)
    fault += (
        (boundaries == 0)
        + max(count - graph.most_districts, 0)
        + (out[UNSUPPLIED] > 0)
        + out[UNSUPPLIED] / len(graph.load)
    )
    out[FAULT] = fault + (investment - graph.budget) / (investment + 1) if investment > graph.budget else fault


@compiled
def review_all(graph: Graph, plans: Plans, scratch: Scratch, out: np.ndarray, valves: np.ndarray) -> None:
    for plan in range(len(out)):
        review(graph, plans.district[plan], plans.shut[plan], scratch, out[plan])
        for edge in range(len(graph.link)):
            valves[plan, edge] = is_valve(graph, plans.district[plan], plans.shut[plan], edge)


@compiled
def count_feeds(graph: Graph, district: np.ndarray, directions: np.ndarray, feeds: np.ndarray) -> None:
    """Count the boundaries through which water ever enters each district.

    `directions` is packed, forwards then back.
    """
    edges = len(graph.link)
    for plan in range(len(district)):
        for edge in range(edges):
            first, last = district[plan, graph.start[edge]], district[plan, graph.end[edge]]
            if first != last:
                feeds[plan, last] += directions[plan, edge >> 3] >> (7 - (edge & 7)) & 1
                feeds[plan, first] += directions[plan, (edges + edge) >> 3] >> (7 - ((edges + edge) & 7)) & 1
        feeds[plan, NO_DISTRICT] = 0
