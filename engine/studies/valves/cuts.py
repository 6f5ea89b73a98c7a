"""Splitting a large segment where it is thinnest.

In a looped segment no single valve gains anything, and the few that do so together may lie miles apart. A least cut
between two opposite parts finds them, as in the inertial flow method of Schild and Sommer (2015).
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import breadth_first_order, dijkstra, maximum_flow

from .outages import outages
from .problem import Layout

PART_SHARES = 0.02, 0.45  # of the segment's vertices, on each side, that the cut must keep clear of
STEPS_OF_A_PRICE, DEAREST, UNCUTTABLE = 32, 10_000, 1_000_000  # capacities must be whole numbers


def with_a_cut(layout: Layout, valves: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """These valves, and the cheapest that part one of their segments. The worse a segment, the likelier it is."""
    found = outages(layout, valves)
    if not found.mean > 0:
        return valves
    is_member = found.segment == rng.choice(len(found.loss), p=found.loss / found.loss.sum())
    joints = np.setdiff1d(np.flatnonzero(is_member[layout.tail] & is_member[layout.head]), valves)
    if not layout.price[joints].any():
        return valves
    number, price = np.cumsum(is_member) - 1, layout.price[joints]
    ends = number[np.stack([layout.tail[joints], layout.head[joints]])]
    capacity = (STEPS_OF_A_PRICE * price / np.median(price[price > 0])).round().clip(1, DEAREST)
    is_cut = _least_cut(_with_two_parts_merged(ends, rng), np.where(price > 0, capacity, UNCUTTABLE))
    return np.union1d(valves, joints[is_cut & (price > 0)])


def _both_ways(ends: np.ndarray, values: np.ndarray) -> csr_matrix:
    places, size = (ends.ravel(), ends[::-1].ravel()), max(ends.max() + 1, 2)
    return coo_matrix((np.tile(values, 2), places), shape=(size, size)).tocsr()


def _with_two_parts_merged(ends: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Vertices are ranked from one random vertex to another. The first of them become vertex 0, and the last 1."""
    count = ends.max() + 1
    first, second = dijkstra(_both_ways(ends, np.ones(ends.shape[1])), indices=rng.choice(count, 2, replace=False))
    ranked, number = np.argsort(first - second, kind="stable"), np.arange(count) + 2
    low, high = np.ceil(count * rng.uniform(*PART_SHARES, 2)).astype(int)
    number[ranked[:low]], number[ranked[-high:]] = 0, 1
    return number[ends]


def _least_cut(ends: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """Which joints part vertex 0 from vertex 1."""
    network = _both_ways(ends, (capacity * (ends[0] != ends[1])).astype(np.int32))
    network.eliminate_zeros()
    solved = maximum_flow(network, 0, 1)
    spare = network - (solved.flow if hasattr(solved, "flow") else solved.residual)  # renamed in SciPy 1.8
    spare.eliminate_zeros()
    is_near = np.zeros(network.shape[0], bool)
    is_near[breadth_first_order(spare, 0, return_predecessors=False)] = True
    return is_near[ends[0]] != is_near[ends[1]]
