"""The demand that is out while a segment is shut.

An open valve holds no water back, so what a segment puts out depends on that segment alone. A change of valves
therefore needs only the segments that it touches to be worked out again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.compiler import compiled, inlined, step
from .problem import Layout

# The counters of a scratch. Marks are numbers that are never used twice, so no array has to be cleared.
LAST_MARK, VISITS = range(2)


class Scratch(NamedTuple):
    """The arrays but the last two are (vertices,)."""

    flooded: np.ndarray  # the mark of the flood that last reached each
    members: np.ndarray  # the vertices of the segments just flooded, one after another
    state: np.ndarray  # in a shutdown with mark m: m if out, and m + 1 if known to be fed
    seen: np.ndarray
    out: np.ndarray  # the vertices that are out
    path: np.ndarray
    next_feeder: np.ndarray
    has_valve: np.ndarray  # (joints,) a new one
    counters: np.ndarray

    @classmethod
    def for_layout(cls, layout: Layout) -> Scratch:
        by_vertex = (np.zeros(len(layout.depth), np.int64) for _ in range(7))
        return cls(*by_vertex, np.zeros(len(layout.price), bool), np.zeros(2, np.int64))  # type: ignore[call-arg]


@inlined
def new_mark(scratch: Scratch) -> int:
    scratch.counters[LAST_MARK] += 2
    return scratch.counters[LAST_MARK]


@step
def flood(layout: Layout, scratch: Scratch, seed: int, first: int) -> tuple[int, float, float]:
    """List the segment of `seed` in `members` from `first` on. Return where it ends, its weight and its demand."""
    mark, members, joints = new_mark(scratch), scratch.members, layout.joints
    members[first], scratch.flooded[seed] = seed, mark
    visited, end, weight, demand = first, first + 1, 0.0, 0.0
    while visited < end:
        vertex, visited = members[visited], visited + 1
        weight, demand = weight + layout.weight[vertex], demand + layout.demand[vertex]
        for item in range(joints.first[vertex], joints.first[vertex + 1]):
            joint = joints.items[item]
            other = layout.tail[joint] + layout.head[joint] - vertex
            if not scratch.has_valve[joint] and scratch.flooded[other] != mark:
                members[end], scratch.flooded[other], end = other, mark, end + 1
    scratch.counters[VISITS] += end - first
    return end, weight, demand


@step
def _search_upstream(layout: Layout, scratch: Scratch, suspect: int, shut: int, safe_depth: int, outs: int) -> int:
    """Look for a way from a source to `suspect`. If there is none, all that was searched joins `out`."""
    mark, path, feeders, end, top = new_mark(scratch), scratch.path, layout.feeders, outs + 1, 0
    path[0], scratch.out[outs], scratch.seen[suspect] = suspect, suspect, mark
    scratch.next_feeder[0] = feeders.first[suspect]
    while top >= 0:
        vertex = path[top]
        if layout.depth[vertex] <= safe_depth or scratch.state[vertex] == shut + 1:
            for place in range(top + 1):
                scratch.state[path[place]] = shut + 1
            scratch.counters[VISITS] += end - outs
            return outs
        if scratch.next_feeder[top] == feeders.first[vertex + 1]:
            top -= 1
            continue
        feeder = feeders.items[scratch.next_feeder[top]]
        scratch.next_feeder[top] += 1
        if scratch.state[feeder] != shut and scratch.seen[feeder] != mark:
            top += 1
            path[top], scratch.next_feeder[top] = feeder, feeders.first[feeder]
            scratch.seen[feeder], scratch.out[end], end = mark, feeder, end + 1
    for place in range(outs, end):
        scratch.state[scratch.out[place]] = shut
    return end


@step
def demand_out(layout: Layout, scratch: Scratch, first: int, end: int) -> float:
    """Of the segment that `members` lists there, and of all that it cuts off.

    A vertex no deeper than the segment's shallowest has a shortest way from a source that misses the segment.
    """
    shut, safe_depth, outs, visited, demand = new_mark(scratch), len(layout.depth), end - first, 0, 0.0
    for place in range(outs):
        vertex = scratch.members[first + place]
        scratch.state[vertex], scratch.out[place], safe_depth = shut, vertex, min(safe_depth, layout.depth[vertex])
    while visited < outs:
        vertex, visited = scratch.out[visited], visited + 1
        demand += layout.demand[vertex]
        for item in range(layout.takers.first[vertex], layout.takers.first[vertex + 1]):
            if scratch.state[layout.takers.items[item]] < shut:
                outs = _search_upstream(layout, scratch, layout.takers.items[item], shut, safe_depth, outs)
    scratch.counters[VISITS] += outs
    return demand


@compiled
def shut_each(layout: Layout, scratch: Scratch, segment: np.ndarray, loss: np.ndarray) -> tuple[float, float]:
    """Return the mean and the largest share out. A segment is named by one of its vertices; `loss` is its term."""
    began, mean, worst = new_mark(scratch), 0.0, 0.0
    for seed in range(len(segment)):
        if scratch.flooded[seed] < began:
            end, weight, _ = flood(layout, scratch, seed, 0)
            out = demand_out(layout, scratch, 0, end) if weight > 0 else 0.0
            for place in range(end):
                segment[scratch.members[place]] = seed
            loss[seed], mean, worst = weight * out, mean + weight * out, max(worst, out)
    return mean, worst


@compiled
def means_of(
    layout: Layout, scratch: Scratch, sets: np.ndarray, segment: np.ndarray, loss: np.ndarray, means: np.ndarray
) -> None:
    """The mean share out with each row of `sets`, (sets, valves), as the new valves."""
    for row in range(len(sets)):
        for joint in sets[row]:
            scratch.has_valve[joint] = True
        means[row] = shut_each(layout, scratch, segment, loss)[0]
        for joint in sets[row]:
            scratch.has_valve[joint] = False


@compiled
def losses_when_toggled(layout: Layout, scratch: Scratch, sites: np.ndarray, losses: np.ndarray) -> None:
    """For each site, the terms of the one or two segments that would meet there if a valve came, or went."""
    for row in range(len(sites)):
        joint, began = sites[row], new_mark(scratch)
        scratch.has_valve[joint], losses[row] = not scratch.has_valve[joint], 0.0
        for seed in (layout.tail[joint], layout.head[joint]):
            if scratch.flooded[seed] < began:
                end, weight, _ = flood(layout, scratch, seed, 0)
                losses[row] += weight * demand_out(layout, scratch, 0, end)
        scratch.has_valve[joint] = not scratch.has_valve[joint]


class Outages(NamedTuple):
    mean: float
    worst: float
    segment: np.ndarray  # (vertices,)
    loss: np.ndarray  # by segment


def outages(layout: Layout, valves: np.ndarray) -> Outages:
    """With new valves at these joints."""
    scratch, segment, loss = Scratch.for_layout(layout), np.zeros_like(layout.depth), np.zeros_like(layout.weight)
    scratch.has_valve[valves] = True
    mean, worst = shut_each(layout, scratch, segment, loss)
    return Outages(mean, worst, segment, loss)


def gains_of(layout: Layout, valves: np.ndarray) -> np.ndarray:
    """How much higher the mean would be without each of these new valves, if all the others stayed."""
    found, scratch, without = outages(layout, valves), Scratch.for_layout(layout), np.zeros(len(valves))
    scratch.has_valve[valves] = True
    losses_when_toggled(layout, scratch, valves, without)
    first, second = found.segment[layout.tail[valves]], found.segment[layout.head[valves]]
    return (without - found.loss[first] - found.loss[second] * (first != second)).clip(min=0)
