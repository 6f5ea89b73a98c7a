"""Solve many draws on one design, and find for each the few pipes whose resizing would change its heads the most."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.compiler import LANES, compiled, inlined, step
from ..batch import Draws
from .elimination import invert_selected, substitute
from .lanes import any_lane, larger, load, spread, store, where
from .newton import balance
from .response import drive_of, push_of, stiffness_of
from .solver import Start, restart
from .workspace import Layout, State

TOLERANCE_M, MOST_STEPS = 1e-3, 60
# An effect is left out if it is below this share of the margin that it bears on, or of a metre.
LEAST_SHARE = 0.004
OWN, WATCHED = range(2)


class Resizings(NamedTuple):
    """Each group of links may step down or up together."""

    first: np.ndarray  # (groups + 1,)
    link: np.ndarray  # (members,)
    capacity: np.ndarray
    change: np.ndarray  # (members, 2) of capacity
    flow_exponent: float


class Effects(NamedTuple):
    """Each draw has two margins: at its own node, and at the watched node that has the least to spare."""

    margin: np.ndarray  # (draws, 2); NaN if the solve failed
    group: np.ndarray  # (draws, 2, kept); -1 for none
    change: np.ndarray  # (draws, 2, kept, 2) of the margin, for a step down and a step up


class Scratch(NamedTuple):
    inverse: np.ndarray  # like the state's `weight`
    own_potential: np.ndarray  # (nodes, LANES)
    watched_potential: np.ndarray
    threshold: np.ndarray  # (2, LANES) the least effect that would be kept
    found: np.ndarray  # (2, LANES)


@step
def _probe_source(layout: Layout, state: State, potential: np.ndarray, source: int, lane: int) -> float:
    """Load the adjoint problem of a source's inflow, and return that inflow."""
    inflow = 0.0
    for link in range(len(layout.start)):
        if layout.start[link] == source or layout.end[link] == source:
            potential[layout.start[link] + layout.end[link] - source, lane] += state.conductance[link, lane]
            inflow += state.flow[link, lane] * (1.0 if layout.end[link] == source else -1.0)
    return inflow


@step
def _probe(
    layout: Layout, state: State, draws: Draws, is_source: np.ndarray, first: int, scratch: Scratch, out: Effects
) -> None:
    """Note each lane's margins, and solve for their potentials."""
    lanes = min(LANES, len(draws.node) - first)
    for node in range(len(state.head)):
        store(scratch.own_potential, node, 0.0)
        store(scratch.watched_potential, node, 0.0)
    for lane in range(LANES):
        scratch.found[0, lane] = draws.node[first + min(lane, lanes - 1)]
    own, least_share, worst = load(scratch.found, 0), spread(np.inf), spread(-1.0)
    for node in range(len(draws.least_head)):
        share = (load(state.head, node) - draws.least_head[node]) * (1 / draws.spare_head[node])
        is_worse = (share < least_share) & (abs(own - node) > 0.5)
        least_share, worst = where(is_worse, share, least_share), where(is_worse, node, worst)
    store(scratch.found, 1, worst)
    store(scratch.threshold, OWN, np.inf)
    store(scratch.threshold, WATCHED, np.inf)
    for lane in range(lanes):
        draw, node, watched = first + lane, draws.node[first + lane], np.int64(scratch.found[1, lane])
        if is_source[node]:
            value = _probe_source(layout, state, scratch.own_potential, node, lane)
        else:
            value, scratch.own_potential[node, lane] = state.head[node, lane], 1.0
        out.margin[draw, OWN], out.margin[draw, WATCHED] = value - draws.own_least_head[draw], np.inf
        if watched >= 0:
            scratch.watched_potential[watched, lane] = 1.0
            out.margin[draw, WATCHED] = state.head[watched, lane] - draws.least_head[watched]
        for side in range(2):
            scratch.threshold[side, lane] = LEAST_SHARE * max(abs(out.margin[draw, side]), draws.own_spare_head[draw])
            if not state.error[0, lane] <= TOLERANCE_M * max(len(layout.start) / 1000, 1.0):
                out.margin[draw, side], scratch.threshold[side, lane] = np.nan, np.inf
    substitute(layout.plan, state.weight, scratch.own_potential)
    substitute(layout.plan, state.weight, scratch.watched_potential)
    for source in layout.sources:
        store(scratch.own_potential, source, where(abs(own - source) < 0.5, 1.0, 0.0))
        store(scratch.watched_potential, source, 0.0)


@step
def _keep(scratch: Scratch, out: Effects, first: int, side: int, group: int) -> None:
    """Put the effects in `scratch.found` in place of the smallest kept so far, in each lane where they are larger."""
    kept = out.group.shape[2]
    for lane in range(LANES):
        down, up = scratch.found[0, lane], scratch.found[1, lane]
        if max(abs(down), abs(up)) > scratch.threshold[side, lane]:
            draw, place, least, second = first + lane, 0, np.inf, max(abs(down), abs(up))
            for item in range(kept):
                if out.group[draw, side, item] < 0:
                    place, second = item, 0.0
                    break
                size = max(abs(out.change[draw, side, item, 0]), abs(out.change[draw, side, item, 1]))
                if size < least:
                    place, least, second = item, size, min(second, least)
                else:
                    second = min(second, size)
            out.group[draw, side, place] = group
            out.change[draw, side, place, 0], out.change[draw, side, place, 1] = down, up
            scratch.threshold[side, lane] = max(scratch.threshold[side, lane], second)


@inlined
def _offer(scratch: Scratch, out: Effects, first: int, side: int, group: int, down: float, up: float) -> None:
    if any_lane(larger(abs(down), abs(up)) > load(scratch.threshold, side)):
        store(scratch.found, 0, down)
        store(scratch.found, 1, up)
        _keep(scratch, out, first, side, group)


@step
def _rank(layout: Layout, state: State, resizings: Resizings, first: int, scratch: Scratch, out: Effects) -> None:
    invert_selected(layout.plan, state.weight, scratch.inverse)
    for group in range(len(resizings.first) - 1):
        own_down, own_up, watched_down, watched_up = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
        for member in range(resizings.first[group], resizings.first[group + 1]):
            link, capacity = resizings.link[member], spread(resizings.capacity[member])
            start, end = layout.start[link], layout.end[link]
            drive = drive_of(layout, state, link, capacity, resizings.flow_exponent)
            stiffness = stiffness_of(layout, state, scratch.inverse, link, capacity, drive, resizings.flow_exponent)
            down, up = push_of(resizings.change[member, 0], stiffness), push_of(resizings.change[member, 1], stiffness)
            own = drive * (load(scratch.own_potential, end) - load(scratch.own_potential, start))
            watched = drive * (load(scratch.watched_potential, end) - load(scratch.watched_potential, start))
            own_down, own_up = own_down + own * down, own_up + own * up
            watched_down, watched_up = watched_down + watched * down, watched_up + watched * up
        _offer(scratch, out, first, np.int64(OWN), group, own_down, own_up)
        _offer(scratch, out, first, np.int64(WATCHED), group, watched_down, watched_up)


@compiled
def sense(
    layout: Layout,
    state: State,
    start: Start,
    draws: Draws,
    is_source: np.ndarray,
    resizings: Resizings,
    earlier_flows: np.ndarray,
    scratch: Scratch,
    out: Effects,
) -> None:
    """At a source, a draw's own margin is that of the flow into it. Its `own_spare_head` is the size of a metre.

    `earlier_flows`, (batches or 0, links, LANES), are each batch's last solution, or NaN. They save most of the steps.
    """
    for batch in range(-(-len(draws.node) // LANES)):
        first, is_remembered = batch * LANES, batch < len(earlier_flows)
        restart(state, start)
        for lane in range(min(LANES, len(draws.node) - first)):
            state.demand[draws.node[first + lane], lane] += draws.flow[first + lane]
        for link in range(len(state.flow) if is_remembered else 0):
            earlier = load(earlier_flows[batch], link)
            store(state.flow, link, where(abs(earlier) < np.inf, earlier, load(state.flow, link)))
        tolerance = TOLERANCE_M * max(len(layout.start) / 1000, 1.0)
        balance(layout, state, tolerance, np.int64(MOST_STEPS))
        has_converged = load(state.error, 0) <= tolerance
        for link in range(len(state.flow) if is_remembered else 0):
            store(earlier_flows[batch], link, where(has_converged, load(state.flow, link), np.nan))
        _probe(layout, state, draws, is_source, first, scratch, out)
        _rank(layout, state, resizings, first, scratch, out)
