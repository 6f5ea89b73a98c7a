"""Cheap ways to open a looped network into one tree for each source (Creaco and Franchini, 2014, section 2.2)."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import networkx as nx
import numpy as np

from ...network.snapshot import Snapshot

EXPONENTS = (1.0, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7)


class Forest(NamedTuple):
    """For each node; -1 at sources."""

    parent: np.ndarray
    link: np.ndarray  # to the parent

    def from_the_sources(self) -> list[int]:
        """The junctions, each after its parent."""
        children: dict[int, list[int]] = {}
        for node, parent in enumerate(self.parent.tolist()):
            children.setdefault(parent, []).append(node)
        order = list(children[-1])
        for node in order:
            order.extend(children.get(node, ()))
        return order[len(children[-1]) :]

    def flows(self, demand: np.ndarray) -> np.ndarray:
        """The flow into each node from its parent, and out of each source."""
        flow = demand.astype(float)
        for node in reversed(self.from_the_sources()):
            flow[self.parent[node]] += flow[node]
        return flow


def decompositions(snapshot: Snapshot, usable: np.ndarray, cancelled: Callable[[], bool]) -> list[Forest]:
    """The distinct forests that minimise the sum of length times flow to each of `EXPONENTS`."""
    forest = shortest_path_forest(snapshot, usable)
    found = {forest.link.tobytes(): forest}
    for exponent in EXPONENTS[1:]:
        forest = exchange_edges(snapshot, usable, forest, exponent, cancelled)
        found.setdefault(forest.link.tobytes(), forest)
    return list(found.values())


def shortest_path_forest(snapshot: Snapshot, usable: np.ndarray) -> Forest:
    """With no capacities, the minimum-cost flow serves each node by its shortest path from any source."""
    graph = nx.Graph()
    for link in sorted(usable, key=lambda link: -snapshot.length[link]):
        graph.add_edge(snapshot.start[link], snapshot.end[link], length=snapshot.length[link], link=link)
    graph.add_edges_from(((-1, source) for source in np.flatnonzero(snapshot.is_source)), length=0.0, link=-1)
    forest = Forest(np.full(snapshot.nodes, -1), np.full(snapshot.nodes, -1))
    for node, before in nx.dijkstra_predecessor_and_distance(graph, -1, weight="length")[0].items():
        if before:
            forest.parent[node], forest.link[node] = before[0], graph.edges[before[0], node]["link"]
    return forest


def exchange_edges(
    snapshot: Snapshot, usable: np.ndarray, forest: Forest, exponent: float, cancelled: Callable[[], bool]
) -> Forest:
    """Swap a tree edge for one that closes a loop, for as long as any such swap lowers the sum."""
    parent, link = forest = Forest(forest.parent.copy(), forest.link.copy())
    flow, improved = forest.flows(snapshot.demand), True
    while improved:
        improved = False
        for chord in np.setdiff1d(usable, link):
            if cancelled():
                return forest
            for fed, feeder in (
                (snapshot.start[chord], snapshot.end[chord]),
                (snapshot.end[chord], snapshot.start[chord]),
            ):
                losing, gaining = _paths_to_fork(parent, fed, feeder)
                moved = flow[losing][:, None]  # one row for each edge that could be given up
                saving = snapshot.length[link[losing]] * (
                    flow[losing] ** exponent - np.abs(flow[losing] - moved) ** exponent
                )
                extra = snapshot.length[link[gaining]] * (
                    (flow[gaining] + moved) ** exponent - flow[gaining] ** exponent
                )
                gain = saving.sum(axis=1) - extra.sum(axis=1) - snapshot.length[chord] * moved[:, 0] ** exponent
                if len(gain) and gain.max() > 1e-9:
                    turned = losing[: gain.argmax() + 1]
                    parent[turned], link[turned] = [feeder, *turned[:-1]], [chord, *link[turned[:-1]]]
                    flow, improved = forest.flows(snapshot.demand), True
                    break
    return forest


def _paths_to_fork(parent: np.ndarray, first: int, second: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes from each of two nodes up to, and without, their common ancestor or their sources."""
    paths: tuple[list[int], list[int]] = [], []
    for node, path in zip((first, second), paths):
        while parent[node] >= 0:
            path.append(node)
            node = parent[node]
    while paths[0] and paths[1] and paths[0][-1] == paths[1][-1]:
        paths[0].pop()
        paths[1].pop()
    return np.array(paths[0], np.int64), np.array(paths[1], np.int64)
