"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) of one set of valves, near one point of the front.

Money is turned into supply at a rate that starts low and rises to the front's slope. So a chain that starts with too
many valves gives up the least useful first, and is left with whole rings of them, which no single addition finds.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...optimize.random_streams import uniform
from ...runtime.compiler import compiled, inlined, step
from .moves import MOST_TOGGLES, propose
from .outages import VISITS, Scratch, demand_out, flood, new_mark, shut_each
from .problem import Layout

MEAN, COST, PROGRESS = range(3)
# A chain is kept near its aim: money beyond it is charged this many times the rate, and money short of it as much less.
PULL = 1.6
RISING_SHARE = 0.6  # of a course; the rest cools at the full rate
COLDEST = 0.01  # in prices of a valve
SPARE_VALVES = 8  # a chain with hardly any valves still needs some moves
SLOTS, SLOTS_PER_E = 512, 64  # each spans 1.6 % of cost, and costs 3,000 times apart share one
VISITS_OF_A_MOVE, ROUNDING = 10, 1e-12


class Course(NamedTuple):
    """A chain spends a valve's price and a `toll` on each, so that a limit on their number can be felt."""

    aim: float  # what to spend
    toll: float
    first_rate: float  # the share of demand that a unit of money is worth
    last_rate: float
    usual_price: float
    heat: float  # in prices of a valve
    moves_per_valve: float


class Bar(NamedTuple):
    """What a set of valves must beat to be noted: the front so far, cheapest first, and the limits."""

    cost: np.ndarray
    mean: np.ndarray
    most_valves: int
    budget: float


class Chain(NamedTuple):
    scratch: Scratch
    streams: np.ndarray
    figures: np.ndarray
    placed: np.ndarray  # (1,) the number of new valves
    valves: np.ndarray  # their joints, and then room for more
    place_of: np.ndarray  # (joints,) in `valves`
    segment: np.ndarray
    loss: np.ndarray
    # Of the move being tried.
    toggles: np.ndarray
    ends: np.ndarray  # in `members`, of each segment that it makes
    weights: np.ndarray
    losses: np.ndarray
    idle: np.ndarray  # valves that it leaves with the same segment on both sides
    # The best find in each of some narrow ranges of cost.
    found_mean: np.ndarray
    found_count: np.ndarray
    found_valves: np.ndarray  # (slots, most valves)

    @classmethod
    def new(cls, layout: Layout, most_valves: int, streams: np.ndarray) -> Chain:
        def whole(count: int) -> np.ndarray:
            return np.zeros(count, np.int64)

        joints, vertices, sides = len(layout.price), len(layout.depth), 2 * MOST_TOGGLES
        state = np.array([0.0, 0.0, 1.0]), whole(1), whole(joints), whole(joints), whole(vertices), np.zeros(vertices)
        move = whole(MOST_TOGGLES), whole(sides + 1), np.zeros(sides), np.zeros(sides), whole(joints)
        found = np.full(SLOTS, np.inf), whole(SLOTS), np.zeros((SLOTS, most_valves), np.int32)
        return cls(Scratch.for_layout(layout), streams, *state, *move, *found)

    @property
    def is_done(self) -> bool:
        return self.figures[PROGRESS] >= 1

    def start(self, layout: Layout, valves: np.ndarray) -> None:
        self.scratch.has_valve[:] = False
        self.scratch.has_valve[valves] = True
        mean, _ = shut_each(layout, self.scratch, self.segment, self.loss)
        is_idle = self.segment[layout.tail[valves]] == self.segment[layout.head[valves]]
        self.scratch.has_valve[valves[is_idle]], valves = False, valves[~is_idle]
        self.placed[0], self.valves[: len(valves)], self.place_of[valves] = len(valves), valves, np.arange(len(valves))
        self.figures[:] = mean, layout.price[valves].sum(), 0.0

    def take_finds(self) -> list[tuple[np.ndarray, float]]:
        slots = np.flatnonzero(np.isfinite(self.found_mean))
        finds = [(np.sort(self.found_valves[slot, : self.found_count[slot]]), self.found_mean[slot]) for slot in slots]
        self.found_mean[:] = np.inf
        return finds


@inlined
def _charge(course: Course, cost: float, count: int) -> float:
    excess = cost + course.toll * count - course.aim
    return excess * PULL if excess > 0 else excess / PULL


@step
def _toggle(chain: Chain, joint: int) -> None:
    has_valve, last = chain.scratch.has_valve, chain.placed[0] - 1
    if has_valve[joint]:
        chain.valves[chain.place_of[joint]] = chain.valves[last]
        chain.place_of[chain.valves[last]], chain.placed[0] = chain.place_of[joint], last
    else:
        chain.valves[last + 1], chain.place_of[joint], chain.placed[0] = joint, last + 1, last + 2
    has_valve[joint] = not has_valve[joint]


@step
def _flood_sides(layout: Layout, chain: Chain, toggles: int) -> int:
    """List the segments that meet at the toggled joints, each with the least loss that it can have."""
    began, made = new_mark(chain.scratch), 0
    for joint in chain.toggles[:toggles]:
        for seed in (layout.tail[joint], layout.head[joint]):
            if chain.scratch.flooded[seed] < began:
                chain.ends[made + 1], weight, demand = flood(layout, chain.scratch, seed, chain.ends[made])
                chain.weights[made], chain.losses[made], made = weight, weight * demand, made + 1
    return made


@step
def _survey(layout: Layout, chain: Chain, made: int) -> tuple[float, int, float]:
    """The loss of the segments that the new ones replace, and the number and price of the valves left idle."""
    scratch, joints, old_loss, idle, refund = chain.scratch, layout.joints, 0.0, 0, 0.0
    for vertex in scratch.members[: chain.ends[made]]:
        if chain.segment[vertex] == vertex:
            old_loss += chain.loss[vertex]
        for joint in joints.items[joints.first[vertex] : joints.first[vertex + 1]]:
            is_own = scratch.has_valve[joint] and layout.tail[joint] == vertex
            if is_own and scratch.flooded[layout.head[joint]] == scratch.flooded[vertex]:
                chain.idle[idle], idle, refund = joint, idle + 1, refund + layout.price[joint]
    return old_loss, idle, refund


@step
def _try_move(layout: Layout, chain: Chain, course: Course, rate: float, slack: float) -> bool:
    """Keep a move that raises the mean, with money counted at `rate`, by less than `slack`."""
    scratch, cost, count = chain.scratch, chain.figures[COST], chain.placed[0]
    toggles = propose(layout, chain.streams, chain.valves, count, scratch.has_valve, chain.toggles)
    slack += rate * _charge(course, cost, count)
    for joint in chain.toggles[:toggles]:
        cost += -layout.price[joint] if scratch.has_valve[joint] else layout.price[joint]
        _toggle(chain, joint)
    made = _flood_sides(layout, chain, toggles)
    old_loss, idle, refund = _survey(layout, chain, made)
    slack -= rate * _charge(course, cost - refund, chain.placed[0] - idle)
    rise = -old_loss
    for side in range(made):
        rise += chain.losses[side]
    for side in range(made):
        if rise < slack and chain.weights[side] > 0:
            loss = chain.weights[side] * demand_out(layout, scratch, chain.ends[side], chain.ends[side + 1])
            rise, chain.losses[side] = rise + loss - chain.losses[side], loss
    is_kept = rise < slack
    for joint in chain.idle[:idle] if is_kept else chain.toggles[:toggles]:
        _toggle(chain, joint)
    if is_kept:
        chain.figures[MEAN], chain.figures[COST] = chain.figures[MEAN] + rise, cost - refund
        for side in range(made):
            name = scratch.members[chain.ends[side]]
            chain.loss[name] = chain.losses[side]
            for vertex in scratch.members[chain.ends[side] : chain.ends[side + 1]]:
                chain.segment[vertex] = name
    return is_kept


@step
def _note_if_new(chain: Chain, bar: Bar) -> None:
    mean, cost, count = chain.figures[MEAN], chain.figures[COST], chain.placed[0]
    if not 0 < count <= bar.most_valves or cost > bar.budget * (1 + ROUNDING):
        return
    low, high = 0, len(bar.cost)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if bar.cost[middle] <= cost * (1 + ROUNDING) else (low, middle)
    slot = int(SLOTS_PER_E * math.log(cost)) % SLOTS
    if mean < min(bar.mean[low], chain.found_mean[slot]) - ROUNDING:
        chain.found_mean[slot], chain.found_count[slot] = mean, count
        for place in range(count):
            chain.found_valves[slot, place] = chain.valves[place]


@compiled
def advance(layout: Layout, chain: Chain, course: Course, bar: Bar, visits: int, most_moves: int) -> int:
    """Go on until the course ends, or so many vertices have been visited. Return the number of moves."""
    counters, moves = chain.scratch.counters, 0
    counters[VISITS] = 0
    while chain.figures[PROGRESS] < 1 and counters[VISITS] + VISITS_OF_A_MOVE * moves < visits and moves < most_moves:
        progress = chain.figures[PROGRESS]
        rate = course.first_rate * (course.last_rate / course.first_rate) ** min(progress / RISING_SHARE, 1.0)
        cooled = max(progress - RISING_SHARE, 0.0) / (1 - RISING_SHARE)
        heat = course.heat * (COLDEST / course.heat) ** cooled * (course.usual_price + course.toll)
        if _try_move(layout, chain, course, rate, -rate * heat * math.log(uniform(chain.streams, 0))):
            _note_if_new(chain, bar)
        chain.figures[PROGRESS] += 1 / (course.moves_per_valve * (chain.placed[0] + SPARE_VALVES))
        moves += 1
    return moves
