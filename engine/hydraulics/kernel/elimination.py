"""Sparse Gaussian elimination of the network's head equations, planned once and run on every lane.

The matrix is a weighted graph: `weight` holds one row for each edge that elimination meets, then one
for each node's tie to a fixed head. Eliminating a node only ever adds to weights, so the tiny
conductance of a closed pipe is never lost by cancellation.
"""

from __future__ import annotations

import heapq
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...runtime.compiler import step
from .lanes import add_to, load, spread, store


class Elimination(NamedTuple):
    order: np.ndarray  # (junctions,) nodes in the order of elimination
    first: np.ndarray  # (junctions + 1,) where each one's edges start
    neighbour: np.ndarray  # (edges,) the node at the far end, eliminated later
    fill: np.ndarray  # the edge between each pair of a node's neighbours
    slot: np.ndarray  # (links,) the row of `weight` that a link adds to


def plan_elimination(is_source: np.ndarray, start: np.ndarray, end: np.ndarray) -> Elimination:
    """A study solves the same graph again and again, so the last few plans are kept."""
    return _fewest_neighbours_first(is_source.tobytes(), np.column_stack([start, end]).astype(np.int64).tobytes())


@lru_cache(maxsize=4)
def _fewest_neighbours_first(fixed: bytes, ends: bytes) -> Elimination:
    around: list[set[int]] = [set() for _ in fixed]
    links = np.frombuffer(ends, np.int64).reshape(-1, 2).tolist()
    for a, b in links:
        if not (fixed[a] or fixed[b]):
            around[a].add(b)
            around[b].add(a)
    queue = [(len(around[node]), node) for node in range(len(fixed)) if not fixed[node]]
    heapq.heapify(queue)
    columns: dict[int, list[int]] = {}
    while queue:
        degree, node = heapq.heappop(queue)
        if node in columns or degree != len(around[node]):
            continue
        columns[node] = sorted(around[node])
        for other in columns[node]:
            around[other] |= around[node]
            around[other] -= {node, other}
            heapq.heappush(queue, (len(around[other]), other))
    edge: dict[tuple[int, int], int] = {}
    neighbour = [other for column in columns.values() for other in column]
    for index, (node, other) in enumerate((node, other) for node, column in columns.items() for other in column):
        edge[node, other] = edge[other, node] = index
    return Elimination(
        order=np.array(list(columns), dtype=np.uint32),
        first=np.cumsum([0, *map(len, columns.values())]).astype(np.uint32),
        neighbour=np.array(neighbour, dtype=np.uint32),
        fill=np.fromiter((edge[pair] for column in columns.values() for pair in combinations(column, 2)), np.uint32),
        slot=np.array([edge.get((a, b), len(neighbour) + (b if fixed[a] else a)) for a, b in links], dtype=np.uint32),
    )


@step
def factorise(plan: Elimination, weight: np.ndarray) -> None:
    """Turn each edge's weight into its share of its node, and each tie into one over the node's total."""
    ties, pair = len(plan.neighbour), 0
    for position in range(len(plan.order)):
        first, last = np.int64(plan.first[position]), np.int64(plan.first[position + 1])
        tie = load(weight, ties + plan.order[position])
        total = tie
        for edge in range(first, last):
            total = total + load(weight, edge)
        inverse = 1.0 / total
        store(weight, ties + plan.order[position], inverse)
        for edge in range(first, last):
            share = load(weight, edge) * inverse
            add_to(weight, ties + plan.neighbour[edge], share * tie)
            for later in range(edge + 1, last):
                add_to(weight, plan.fill[pair], share * load(weight, later))
                pair += 1
            store(weight, edge, share)


@step
def substitute(plan: Elimination, weight: np.ndarray, values: np.ndarray) -> None:
    """Turn flows put in at the junctions into the heads that they raise. Rows of sources are left alone."""
    ties = len(plan.neighbour)
    for position in range(len(plan.order)):
        value = load(values, plan.order[position])
        for edge in range(plan.first[position], plan.first[position + 1]):
            add_to(values, plan.neighbour[edge], load(weight, edge) * value)
    for position in range(len(plan.order) - 1, -1, -1):
        node = plan.order[position]
        value = load(values, node) * load(weight, ties + node)
        for edge in range(plan.first[position], plan.first[position + 1]):
            value = value + load(weight, edge) * load(values, plan.neighbour[edge])
        store(values, node, value)


@step
def invert_selected(plan: Elimination, weight: np.ndarray, inverse: np.ndarray) -> None:
    """The entries of the inverse matrix at the rows of `weight` (Takahashi, Fagan and Chin, 1973)."""
    ties, pairs_before = len(plan.neighbour), len(plan.fill)
    for position in range(len(plan.order) - 1, -1, -1):
        first, last = np.int64(plan.first[position]), np.int64(plan.first[position + 1])
        pairs_before -= (last - first) * (last - first - 1) // 2
        pair = pairs_before
        for edge in range(first, last):
            store(inverse, edge, load(weight, edge) * load(inverse, ties + plan.neighbour[edge]))
        diagonal = spread(0.0)
        for edge in range(first, last):
            for later in range(edge + 1, last):
                between = load(inverse, plan.fill[pair])
                add_to(inverse, edge, load(weight, later) * between)
                add_to(inverse, later, load(weight, edge) * between)
                pair += 1
            diagonal = diagonal + load(weight, edge) * load(inverse, edge)
        store(inverse, ties + plan.order[position], diagonal + load(weight, ties + plan.order[position]))
