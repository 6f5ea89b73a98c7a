"""Connectivity of a network held as arrays of link ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components


class Groups(NamedTuple):
    """Lists packed into arrays: group `g` holds `items[first[g]:first[g + 1]]`."""

    first: np.ndarray
    items: np.ndarray

    def of(self, group: int) -> np.ndarray:
        return self.items[self.first[group] : self.first[group + 1]]


def grouped(count: int, groups: np.ndarray, items: np.ndarray) -> Groups:
    first = np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=count))])
    return Groups(first.astype(np.int64), np.asarray(items, dtype=np.int64)[np.argsort(groups, kind="stable")])


def links_at_nodes(nodes: int, start: np.ndarray, end: np.ndarray, links: np.ndarray) -> Groups:
    return grouped(nodes, np.concatenate([start[links], end[links]]), np.tile(links, 2))


def components(nodes: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Number each node by the connected piece that it lies in."""
    matrix = coo_matrix((np.ones(len(start), dtype=bool), (start, end)), shape=(nodes, nodes))
    return connected_components(matrix, directed=False)[1].astype(np.int64)


def supplied(is_source: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Which nodes these links join to a source."""
    piece = components(len(is_source), start, end)
    return np.isin(piece, piece[is_source])


def reached(is_source: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Which nodes a source reaches along links that lead from `start` to `end` only."""
    root, sources = len(is_source), np.flatnonzero(is_source)
    tails, heads = np.append(start, np.full(len(sources), root)), np.append(end, sources)
    matrix = coo_matrix((np.ones(len(tails)), (tails, heads)), shape=(root + 1, root + 1)).tocsr()
    found = np.zeros(root + 1, bool)
    found[breadth_first_order(matrix, root, return_predecessors=False)] = True
    return found[:root]
