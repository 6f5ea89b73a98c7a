"""Changes to a plan: turn a boundary's device, shift a boundary, merge or split districts. Districts stay connected."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...optimize.random_streams import below, uniform
from ...runtime.compiler import compiled, inlined, step
from .graph import FAULT, NO_DISTRICT, Graph, Plans, Scratch, review, tally

TRIES = 12
# Cumulative shares of the moves: turn a device, swap a meter with a valve, shift a boundary; the rest redraw districts.
TURN, SWAP, SHIFT = 0.12, 0.27, 0.96
# The share of moves that give a district pressure-reducing valves or take them away, where there may be any.
REGULATE = 0.08


class Mover(NamedTuple):
    scratch: Scratch
    streams: np.ndarray  # (chains,)
    flow_share: np.ndarray  # (edges,) from 0 to 1, by rank of today's flow
    review: np.ndarray


@inlined
def _is_boundary(graph: Graph, district: np.ndarray, edge: int) -> bool:
    return district[graph.start[edge]] != district[graph.end[edge]] and not graph.is_closed[edge]


@inlined
def _some_boundary(graph: Graph, mover: Mover, chain: int, district: np.ndarray, of: int) -> int:
    """A boundary edge of district `of`, or of any if that is negative; -1 if none is found."""
    for _ in range(4 * len(graph.link)):
        edge = below(mover.streams, chain, len(graph.link))
        if _is_boundary(graph, district, edge) and (
            of < 0 or district[graph.start[edge]] == of or district[graph.end[edge]] == of
        ):
            return edge
    return -1


@inlined
def _flood(graph: Graph, scratch: Scratch, district: np.ndarray, seed: int, colour: int) -> int:
    """Mark the piece of its district that holds `seed`, and return its size."""
    scratch.queue[0], scratch.mark[seed], found, visited = seed, colour, 1, 0
    while visited < found:
        unit, visited = scratch.queue[visited], visited + 1
        for item in range(graph.edges_at.first[unit], graph.edges_at.first[unit + 1]):
            other = graph.start[graph.edges_at.items[item]] + graph.end[graph.edges_at.items[item]] - unit
            if district[other] == district[seed] and not scratch.mark[other]:
                scratch.mark[other], scratch.queue[found], found = colour, other, found + 1
    return found


@step
def _hand_over(
    graph: Graph, mover: Mover, chain: int, district: np.ndarray, shut: np.ndarray, edge: int, unit: int
) -> None:
    """Move `unit` across `edge`, together with whatever hung on its old district by it alone."""
    scratch = mover.scratch
    old = district[unit]
    new = district[graph.start[edge] + graph.end[edge] - unit]
    district[unit], inner, was_shut, heir = new, 0, shut[edge], -1
    for item in range(graph.edges_at.first[unit], graph.edges_at.first[unit + 1]):
        onward = graph.edges_at.items[item]
        other = graph.start[onward] + graph.end[onward] - unit
        if district[other] == old:
            inner += 1
            shut[onward] = was_shut or uniform(mover.streams, chain) < 0.7
            if (
                heir < 0
                or mover.flow_share[onward] + 0.3 * uniform(mover.streams, chain) > mover.flow_share[heir] + 0.15
            ):
                heir = onward
        elif district[other] == new and not shut[onward]:
            was_shut = False
    if heir >= 0 and not was_shut:
        shut[heir] = False
    if inner < 2:
        return
    for other in range(len(district)):
        scratch.mark[other] = 0
    pieces, largest, most = 0, 0, 0
    for item in range(graph.edges_at.first[unit], graph.edges_at.first[unit + 1]):
        other = graph.start[graph.edges_at.items[item]] + graph.end[graph.edges_at.items[item]] - unit
        if district[other] == old and not scratch.mark[other]:
            pieces += 1
            size = _flood(graph, scratch, district, other, pieces)
            if size > most:
                largest, most = pieces, size
    for other in range(len(district) if pieces > 1 else 0):
        if scratch.mark[other] and scratch.mark[other] != largest:
            district[other] = new


@inlined
def _shift(graph: Graph, mover: Mover, chain: int, district: np.ndarray, shut: np.ndarray, edge: int) -> None:
    """Push the boundary one unit along, and often further the same way."""
    unit = graph.start[edge] if uniform(mover.streams, chain) < 0.5 else graph.end[edge]
    while district[graph.start[edge]] != NO_DISTRICT and district[graph.end[edge]] != NO_DISTRICT:
        old = district[unit]
        _hand_over(graph, mover, chain, district, shut, edge, unit)
        first = graph.edges_at.first[unit]
        count = graph.edges_at.first[unit + 1] - graph.edges_at.first[unit]
        offset, onward = below(mover.streams, chain, count), -1
        for item in range(count):
            edge = graph.edges_at.items[first + (item + offset) % count]
            if district[graph.start[edge] + graph.end[edge] - unit] == old:
                onward = edge
        if onward < 0 or uniform(mover.streams, chain) > 0.6:
            return
        edge, unit = onward, graph.start[onward] + graph.end[onward] - unit


@step
def _split(graph: Graph, mover: Mover, chain: int, district: np.ndarray, shut: np.ndarray, old: int) -> None:
    """Grow two districts from two random units of one. Busy pipes between them tend to get the meters."""
    scratch, new, found = mover.scratch, 1, 0
    tally(graph, district, scratch)
    while new <= graph.most_districts and scratch.members[new]:
        new += 1
    if new > graph.most_districts or old == NO_DISTRICT or scratch.members[old] < 2:
        return
    for unit in range(len(district)):
        scratch.mark[unit] = 0
    while found < 2:
        unit = below(mover.streams, chain, len(district))
        if district[unit] == old and not scratch.mark[unit]:
            scratch.queue[found], scratch.mark[unit], found = unit, found + 1, found + 1
    visited, busiest = 0, -1
    while visited < found:
        unit, visited = scratch.queue[visited], visited + 1
        for item in range(graph.edges_at.first[unit], graph.edges_at.first[unit + 1]):
            edge = graph.edges_at.items[item]
            other = graph.start[edge] + graph.end[edge] - unit
            if district[other] == old and not scratch.mark[other]:
                scratch.mark[other], scratch.queue[found], found = scratch.mark[unit], other, found + 1
            elif district[other] == old and scratch.mark[other] != scratch.mark[unit]:
                shut[edge] = uniform(mover.streams, chain) > mover.flow_share[edge]
                busiest = edge if busiest < 0 or mover.flow_share[edge] > mover.flow_share[busiest] else busiest
    if busiest >= 0:
        shut[busiest] = False
    for unit in range(len(district)):
        if scratch.mark[unit] == 2:
            district[unit] = new


@step
def _move(graph: Graph, mover: Mover, chain: int, district: np.ndarray, shut: np.ndarray, kind: float) -> None:
    streams = mover.streams
    edge = _some_boundary(graph, mover, chain, district, -1)
    if edge < 0 or kind > 1 - (1 - SHIFT) / 3:
        _split(graph, mover, chain, district, shut, np.int64(district[below(streams, chain, len(district))]))
        return
    first, second = np.int64(district[graph.start[edge]]), np.int64(district[graph.end[edge]])
    if kind < SWAP:
        for _ in range(6 if kind >= TURN else 0):
            other = _some_boundary(graph, mover, chain, district, first if uniform(streams, chain) < 0.5 else second)
            if other >= 0 and shut[other] != shut[edge]:
                shut[other] = shut[edge]
                break
        shut[edge] = not shut[edge]
    elif kind < SHIFT:
        _shift(graph, mover, chain, district, shut, edge)
    elif first != NO_DISTRICT and second != NO_DISTRICT:
        for unit in range(len(district)):
            if district[unit] == second:
                district[unit] = first
        if uniform(streams, chain) < 0.5:
            _split(graph, mover, chain, district, shut, first)


@inlined
def _copy(source: Plans, target: Plans, chain: int) -> None:
    for unit in range(source.district.shape[1]):
        target.district[chain, unit] = source.district[chain, unit]
    for edge in range(source.shut.shape[1]):
        target.shut[chain, edge] = source.shut[chain, edge]
    for number in range(source.regulated.shape[1]):
        target.regulated[chain, number] = source.regulated[chain, number]


@compiled
def propose(graph: Graph, mover: Mover, held: Plans, fault: np.ndarray, trial: Plans) -> None:
    """For each chain, a neighbour whose structure is no more at fault than its own, if a few tries find one."""
    for chain in range(len(fault)):
        for _ in range(TRIES):
            _copy(held, trial, chain)
            moves = 1
            while uniform(mover.streams, chain) < 0.3:
                moves += 1
            for _ in range(moves):
                if graph.has_prvs and uniform(mover.streams, chain) < REGULATE:
                    number = trial.district[chain, below(mover.streams, chain, len(graph.load))]
                    trial.regulated[chain, number] = not trial.regulated[chain, number]
                else:
                    _move(graph, mover, chain, trial.district[chain], trial.shut[chain], uniform(mover.streams, chain))
            review(graph, trial.district[chain], trial.shut[chain], mover.scratch, mover.review)
            if mover.review[FAULT] <= fault[chain]:
                break


@inlined
def _cut_weight(graph: Graph, mover: Mover, district: np.ndarray, weight: np.ndarray) -> float:
    tally(graph, district, mover.scratch)
    total = 0.0
    for number in range(1, len(mover.scratch.load)):
        load = mover.scratch.load[number]
        if mover.scratch.members[number] and not graph.least_load <= load <= graph.most_load:
            total += 5 + 20 * max(graph.least_load - load, load - graph.most_load) / max(
                graph.least_load, graph.most_load / 10
            )
    for edge in range(len(weight)):
        total += weight[edge] * _is_boundary(graph, district, edge)
    return total


@compiled
def tidy(
    graph: Graph, mover: Mover, held: Plans, trial: Plans, chain: int, weight: np.ndarray, steps: int, heat: float
) -> None:
    """Anneal a partition without hydraulics, towards lawful sizes and a light cut. It keeps its number of districts."""
    best = _cut_weight(graph, mover, held.district[chain], weight)
    count = tally(graph, held.district[chain], mover.scratch)
    for _ in range(steps):
        _copy(held, trial, chain)
        _move(
            graph,
            mover,
            chain,
            trial.district[chain],
            trial.shut[chain],
            SWAP + (1 - SWAP) * uniform(mover.streams, chain),
        )
        value = _cut_weight(graph, mover, trial.district[chain], weight)
        value += 4.0 * max(count - tally(graph, trial.district[chain], mover.scratch), 0)
        if value < best - heat * np.log(uniform(mover.streams, chain)):
            _copy(trial, held, chain)
            best = _cut_weight(graph, mover, held.district[chain], weight)
            count = tally(graph, held.district[chain], mover.scratch)
