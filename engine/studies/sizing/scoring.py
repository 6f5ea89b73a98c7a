"""Objectives and violation of the design in every lane, from the kernel's heads and flows."""

from __future__ import annotations

import numpy as np

from ...hydraulics.kernel.lanes import Lanes, larger, load, smaller, spread, store, where
from ...hydraulics.kernel.workspace import Layout, State
from ...network.snapshot import OPEN
from ...runtime.compiler import inlined, step
from .chains import Chains, Choices
from .evaluation import UNSOLVED
from .screen import DROP_WEIGHT, VELOCITY_WEIGHT

# A price follows the penalty over some thirty solves, which smooths out a chain's steps across a limit.
PRICE_RESPONSE = 0.03


@inlined
def _loop_uniformity(choices: Choices, chains: Chains) -> Lanes:
    loops = choices.loops
    ratios, count, looped, laid = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    for link in loops.counted:
        store(chains.in_loop, link, 0.0)
    for loop in range(len(loops.pipes.first) - 1):
        first, last = loops.pipes.first[loop], loops.pipes.first[loop + 1]
        total, most, least = spread(0.0), spread(0.0), spread(np.inf)
        for item in range(first, last):
            size = larger(load(chains.size, loops.pipes.items[item]), load(chains.size, loops.twins[item]))
            total, most, least = total + size, larger(most, size), smaller(least, size)
        whole = where((least > 0.0) & (most > 0.0), 1.0, 0.0)
        ratios, count = ratios + whole * total / larger(most * (last - first), 1e-9), count + whole
        for item in range(first, last):
            for link in (loops.pipes.items[item], loops.twins[item]):
                store(chains.in_loop, link, larger(load(chains.in_loop, link), whole))
    for link in loops.counted:
        is_laid = where(load(chains.size, link) > 0.0, 1.0, 0.0)
        looped, laid = looped + is_laid * load(chains.in_loop, link), laid + is_laid
    return looped / larger(laid, 1.0) * ratios / larger(count, 1.0)


@inlined
def _priced_excess(chains: Chains, node: int, short: Lanes, over: Lanes, weight: float) -> Lanes:
    """Also moves the node's price towards the penalty that it draws, so that moves learn where something is short."""
    penalty, price = weight * load(chains.penalty, 0), load(chains.price, node)
    drawn = where(short > 0.0, penalty, where(over > 0.0, -penalty, 0.0))
    store(chains.price, node, where(abs(price) > 1e-30, price, 0.0) + PRICE_RESPONSE * (drawn - price))
    return weight * larger(larger(short, over), 0.0)


@inlined
def _violation(choices: Choices, layout: Layout, state: State, chains: Chains) -> Lanes:
    violation, bounds = spread(0.0), choices.bounds
    for node in layout.plan.order:
        head = load(state.head, node)
        violation += _priced_excess(chains, node, bounds.least_head[node] - head, head - bounds.most_head[node], 1.0)
    for index in range(len(choices.bounded_sources)):
        source, outflow = choices.bounded_sources[index], spread(0.0)
        for item in range(choices.outlets.first[index], choices.outlets.first[index + 1]):
            link = choices.outlets.items[item]
            outflow += load(state.flow, link) * (1.0 if layout.start[link] == source else -1.0)
        short, over = bounds.least_outflow[source] - outflow, outflow - bounds.most_outflow[source]
        violation += _priced_excess(chains, source, short, over, choices.outflow_weight)
    for link in choices.bounded_links:
        diameter = load(state.diameter, link)
        velocity = abs(load(state.flow, link)) / (np.pi / 4 * diameter * diameter)
        excess = larger(larger(bounds.least_velocity[link] - velocity, velocity - bounds.most_velocity[link]), 0.0)
        drop = abs(load(state.head, layout.start[link]) - load(state.head, layout.end[link]))
        steepness = where(load(state.status, link) > OPEN, 0.0, larger(drop / bounds.most_drop[link] - 1.0, 0.0))
        is_laid = load(chains.size, link % len(chains.size)) > 0.0
        violation += where(is_laid, VELOCITY_WEIGHT * excess + DROP_WEIGHT * steepness, 0.0)
    return violation


@step
def score(choices: Choices, layout: Layout, state: State, chains: Chains, tolerance: float) -> None:
    surplus, spare = spread(0.0), spread(0.0)
    for node in range(len(choices.drawn)):
        head = load(state.head, node)
        surplus += choices.drawn[node] * load(chains.uniformity, node) * (head - choices.required_head[node])
        spare += choices.injected[node] * head - choices.drawn[node] * choices.required_head[node]
    for index in range(len(choices.feeders)):
        link = choices.feeders[index]
        start, end = load(state.head, layout.start[link]), load(state.head, layout.end[link])
        spare += load(state.flow, link) * (choices.from_start[index] * start + choices.from_end[index] * end)
    violation = _violation(choices, layout, state, chains)
    violation = where(spare > 0.0, violation, violation + 1.0)
    solved = (load(state.error, 0) <= tolerance) & (violation < UNSOLVED)
    store(chains.trial.violation, 0, where(solved, violation, UNSOLVED))
    store(
        chains.trial.resilience, 0, where(solved & (spare > 0.0), smaller(larger(surplus / spare, -10.0), 10.0), -10.0)
    )
    store(chains.trial.spare_power, 0, where(spare > 0.0, spare, np.inf))
    if len(choices.loops.twins):
        store(chains.trial.loop_uniformity, 0, _loop_uniformity(choices, chains))
