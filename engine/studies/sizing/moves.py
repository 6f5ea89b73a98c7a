"""Changes to a chain's design. Most are turned down on their forecast, without a solve."""

from __future__ import annotations

import numpy as np

from ...hydraulics.kernel.response import LEAST_EASING
from ...hydraulics.kernel.workspace import STARTING_VELOCITY, Layout, State
from ...network.snapshot import CLOSED, OPEN
from ...optimize.random_streams import below, uniform
from ...runtime.compiler import LANES, inlined, step
from .chains import LONGEST_MOVE, Aims, Chains, Choices
from .screen import DROP_WEIGHT, VELOCITY_WEIGHT

SAME_WAY, SAME_SIZE, EITHER_WAY = range(3)
LEAP_CHANCE = 0.05  # of going to any option, since neighbouring ones may all be poor
ONWARD_CHANCE = 0.5  # so a move resizes two pipes on average
TRIES_PER_MOVE = 9  # about as many forecasts as cost the time of one solve


@inlined
def reward(aims: Aims, lane: int, resilience: float) -> float:
    beyond = resilience - aims.target[lane]
    return beyond * (aims.weight_above[lane] if beyond > 0 else aims.weight_below[lane])


@inlined
def update_uniformity(choices: Choices, chains: Chains, lane: int, node: int) -> float:
    """Return the change that this makes to the surplus power that counts."""
    if not choices.weighs_uniformity or choices.drawn[node] == 0:
        return 0.0
    total, most, laid = 0.0, 0.0, 0
    for item in range(choices.pipes_at.first[node], choices.pipes_at.first[node + 1]):
        size = chains.size[choices.pipes_at.items[item], lane]
        total, most, laid = total + size, max(most, size), laid + (size > 0)
    earlier = chains.uniformity[node, lane]
    chains.uniformity[node, lane] = total / (laid * most) if laid else 1.0
    surplus = max(chains.held_head[node, lane] - choices.required_head[node], 0.0)
    return (chains.uniformity[node, lane] - earlier) * choices.drawn[node] * surplus


@inlined
def _loop_ratios(choices: Choices, chains: Chains, lane: int, link: int) -> float:
    loops, ratios = choices.loops, 0.0
    for index in range(loops.through.first[link], loops.through.first[link + 1]):
        loop = loops.through.items[index]
        total, most = 0.0, 1e-9
        for item in range(loops.pipes.first[loop], loops.pipes.first[loop + 1]):
            size = max(chains.size[loops.pipes.items[item], lane], chains.size[loops.twins[item], lane])
            total, most = total + size, max(most, size)
        ratios += total / (most * (loops.pipes.first[loop + 1] - loops.pipes.first[loop]))
    return ratios


@inlined
def _outlook(choices: Choices, chains: Chains, lane: int, row: int, link: int, option: int) -> tuple[float, float]:
    """The forecast for one option of a pipe: the push through it, and how far it would break its own limits."""
    capacity = choices.capacity[row, option]
    change = capacity - chains.base_capacity[row, lane]
    share = 1 / max(1 + change * chains.stiffness[link, lane], LEAST_EASING)
    excess, bounds = 0.0, choices.bounds
    if len(choices.bounded_links) and capacity > 0:
        drive = abs(chains.drive[link, lane] * share)
        velocity = capacity * drive / (np.pi / 4 * choices.diameter[row, option] ** 2)
        excess = VELOCITY_WEIGHT * max(
            velocity - bounds.most_velocity[link], bounds.least_velocity[link] - velocity, 0.0
        )
        if bounds.most_drop[link] < np.inf:
            excess += DROP_WEIGHT * max(drive**choices.flow_exponent / bounds.most_drop[link] - 1, 0.0)
    return change * share * (1 + share) / 2, excess


@inlined
def set_option(choices: Choices, layout: Layout, chains: Chains, lane: int, gene: int, option: int) -> float:
    """Change the design, but not yet the kernel's state. Return the surplus power that uniformity gains."""
    chains.design[lane, gene], gained = option, 0.0
    for item in range(choices.rows_of.first[gene], choices.rows_of.first[gene + 1]):
        link = choices.link[choices.rows_of.items[item]]
        chains.size[link, lane] = choices.diameter[choices.rows_of.items[item], option]
        gained += update_uniformity(choices, chains, lane, layout.start[link])
        gained += update_uniformity(choices, chains, lane, layout.end[link])
    return gained


@inlined
def lay(choices: Choices, state: State, chains: Chains, lane: int, gene: int) -> None:
    """Put a gene's option into the kernel's state."""
    option = chains.design[lane, gene]
    for item in range(choices.rows_of.first[gene], choices.rows_of.first[gene + 1]):
        row = choices.rows_of.items[item]
        diameter = choices.diameter[row, option]
        for link in range(choices.link[row], len(state.flow), len(chains.size)):
            if diameter == 0:
                state.status[link, lane] = CLOSED
                continue
            if state.status[link, lane] == CLOSED and not choices.stays_closed[link]:
                state.status[link, lane] = OPEN
                state.flow[link, lane] = np.copysign(STARTING_VELOCITY * diameter * diameter, state.flow[link, lane])
            state.diameter[link, lane] = diameter
            state.roughness[link, lane] = choices.roughness[row, option]
            state.resistance[link, lane] = choices.resistance[row, option]
            state.minor[link, lane] = choices.minor[row, option]


@inlined
def _change(
    choices: Choices, layout: Layout, chains: Chains, lane: int, gene: int, option: int
) -> tuple[float, float, float, float]:
    """Make one change; return what it should add to cost, resilience, loop uniformity and penalty."""
    earlier = np.int64(chains.design[lane, gene])
    chains.changed_gene[lane, chains.changes[lane]], chains.earlier_option[lane, chains.changes[lane]] = gene, earlier
    chains.changes[lane] += 1
    resilience, loops, penalty = 0.0, 0.0, 0.0
    for item in range(choices.rows_of.first[gene], choices.rows_of.first[gene + 1]):
        row = choices.rows_of.items[item]
        for link in range(choices.link[row], len(chains.drive), len(chains.size)):
            push, excess = _outlook(choices, chains, lane, row, link, option)
            earlier_push, earlier_excess = _outlook(choices, chains, lane, row, link, earlier)
            resilience += (push - earlier_push) * chains.gain[link, lane]
            penalty += chains.penalty[0, lane] * (excess - earlier_excess)
            penalty -= (push - earlier_push) * chains.relief[link, lane]
        if chains.aims.loop_weight[lane] > 0:
            loops -= _loop_ratios(choices, chains, lane, choices.link[row])
            chains.size[choices.link[row], lane] = choices.diameter[row, option]
            loops += _loop_ratios(choices, chains, lane, choices.link[row]) + (choices.diameter[row, earlier] == 0)
    resilience += set_option(choices, layout, chains, lane, gene, option) / chains.held.spare_power[0, lane]
    cost = choices.cost[gene, option] - choices.cost[gene, earlier]
    return cost, resilience, loops / max(len(choices.loops.pipes.first) - 1, 1), penalty


@inlined
def _next_option(choices: Choices, gene: int, option: int, way: int) -> int:
    """The nearest allowed one that way, or -1."""
    option += way
    while 0 <= option < choices.options[gene] and not choices.allowed[gene, option]:
        option += way
    return option if option < choices.options[gene] else -1


@inlined
def _move(choices: Choices, layout: Layout, chains: Chains, lane: int) -> tuple[float, float, float, float]:
    """Resize a pipe and perhaps a path on from it: all the same way, all to one size, or each its own way."""
    streams = chains.streams
    gene = below(streams, lane, len(choices.options))
    link = choices.link[choices.rows_of.items[choices.rows_of.first[gene]]]
    node = layout.start[link] if uniform(streams, lane) < 0.5 else layout.end[link]
    way, manner = 1 - 2 * below(streams, lane, 2), below(streams, lane, 3)
    option = _next_option(choices, gene, np.int64(chains.design[lane, gene]), way)
    if option < 0:
        way, option = -way, _next_option(choices, gene, np.int64(chains.design[lane, gene]), -way)
    if uniform(streams, lane) < LEAP_CHANCE:
        option = below(streams, lane, choices.options[gene])
    cost, resilience, loops, penalty, first_option = 0.0, 0.0, 0.0, 0.0, option
    for _ in range(LONGEST_MOVE):
        if 0 <= option and choices.allowed[gene, option] and option != chains.design[lane, gene]:
            added = _change(choices, layout, chains, lane, gene, option)
            cost = cost + added[0]
            resilience = resilience + added[1]
            loops = loops + added[2]
            penalty = penalty + added[3]
        if uniform(streams, lane) > ONWARD_CHANCE:
            break
        first = choices.pipes_at.first[node]
        count = choices.pipes_at.first[node + 1] - choices.pipes_at.first[node]
        onward = choices.pipes_at.items[first + below(streams, lane, count - 1)]
        link = choices.pipes_at.items[first + count - 1] if onward == link else onward
        node = layout.end[link] if layout.start[link] == node else layout.start[link]
        if choices.gene_of[link] < 0 or count == 1:
            option = -1
            continue
        gene = choices.gene_of[link]
        if manner == EITHER_WAY:
            way = 1 - 2 * below(streams, lane, 2)
        present = np.int64(chains.design[lane, gene])
        option = first_option if manner == SAME_SIZE else _next_option(choices, gene, present, way)
    return cost, resilience, loops, penalty


@inlined
def undo(choices: Choices, layout: Layout, chains: Chains, lane: int, back_to: int) -> None:
    for change in range(chains.changes[lane] - 1, back_to - 1, -1):
        set_option(
            choices, layout, chains, lane, chains.changed_gene[lane, change], chains.earlier_option[lane, change]
        )
    chains.changes[lane] = back_to


@step
def propose(choices: Choices, layout: Layout, state: State, chains: Chains) -> None:
    """Anneal each chain on its forecast until a few moves have passed, and lay those for a solve.

    If none passes, the last one is tried anyway: it may be the next design along the front.
    """
    aims, room = chains.aims, chains.changed_gene.shape[1] - LONGEST_MOVE
    for lane in range(LANES):
        cost, resilience = chains.held.cost[0, lane], chains.held.resilience[0, lane]
        wanted = 1 + below(chains.streams, lane, aims.stride[lane])
        tries = TRIES_PER_MOVE * wanted
        chains.changes[lane] = 0
        while wanted > 0 and tries > 0 and chains.changes[lane] < room:
            mark, tries = chains.changes[lane], tries - 1
            more_cost, more_resilience, more_loops, more_penalty = _move(choices, layout, chains, lane)
            rise = more_cost / (cost + choices.cost_floor + more_cost / 2) - aims.loop_weight[lane] * more_loops
            rise -= reward(aims, lane, resilience + more_resilience) - reward(aims, lane, resilience)
            heat = (rise + more_penalty) / aims.temperature[lane]
            if chains.changes[lane] > mark and (
                heat <= 0 or (heat < 12 and uniform(chains.streams, lane) < np.exp(-heat))
            ):
                wanted -= 1
            elif tries > 0 or mark > 0:
                undo(choices, layout, chains, lane, mark)
                continue
            cost, resilience = cost + more_cost, resilience + more_resilience
        chains.trial.cost[0, lane] = cost
        for change in range(chains.changes[lane]):
            lay(choices, state, chains, lane, chains.changed_gene[lane, change])
