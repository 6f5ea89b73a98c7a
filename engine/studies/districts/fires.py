"""The fires on which a plan is screened: at the hydrants beside its closed pipes, and at the network's weakest."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ...analysis.limits.fire import UNSOLVED_SHORTFALL_M, FireFlow
from ...analysis.trial import Trial
from ...hydraulics.backends import fastest_solver
from ...hydraulics.batch import Variants
from ...network.snapshot import Snapshot
from ...runtime.compiler import LANES
from ...runtime.feedback import Feedback
from .effects import closed_links
from .problem import DmaProblem

HEADS_IN_A_BATCH = 100_000  # so that a batch stays in the processor's cache
# Each costs a solve for every promising set of closures. The oldest makes way for a new one.
FIRST_WEAKEST, MOST_WEAKEST = 6, 24


class FireScreen:
    """`weakest` starts with those that have least to spare today, and takes in those that fail exact checks."""

    def __init__(self, problem: DmaProblem, limit: FireFlow, feedback: Feedback) -> None:
        self.problem, self.limit, self.test = problem, limit, limit.test(problem.standard.today)
        self.solver = fastest_solver(self.test.snapshot, feedback, patient=False)
        self._pipes = pipe_graph(self.test.snapshot).tocsr()
        base, link = problem.baseline.model.base, problem.graph.link
        tried = limit.bound[self.test.is_fed[limit.bound]]
        self.beside: list[set[int]] = [set() for _ in link]
        self.weakest: list[int] = []
        if len(tried):
            hydrant_at = dict(zip(self.test.tapped.node[tried].tolist(), tried.tolist()))
            nearest = dijkstra(self._pipes, False, list(hydrant_at), return_predecessors=True, min_only=True)[2]
            for beside, ends in zip(self.beside, zip(nearest[base.start[link]], nearest[base.end[link]])):
                beside.update(hydrant_at[node] for node in ends if node in hydrant_at)
            share_left = self.test.pinches(tried, limit.duty[tried], cancelled=feedback.cancelled).share_left
            self.watch(tried[np.argsort(share_left, kind="stable")[: -(-len(tried) // 4)]], FIRST_WEAKEST)

    def watch(self, hydrants: np.ndarray, count: int) -> None:
        """Add the first of these to the weakest, and others that lie far from it and from each other."""
        nodes, chosen = self.test.tapped.node[hydrants], [0]
        while len(chosen) < min(count, len(nodes)):
            chosen.append(int(dijkstra(self._pipes, False, nodes[chosen], min_only=True)[nodes].argmax()))
        self.weakest = list(dict.fromkeys([*hydrants[chosen].tolist(), *self.weakest]))[:MOST_WEAKEST]

    def shortfalls(self, closures: np.ndarray, known: list[dict[int, float]]) -> np.ndarray:
        """(sets, edges) to (sets,): the head that hydrants lack, summed.

        `known` holds what has been found for each set, by hydrant. Only what it lacks is solved.
        """
        wanted = [
            (row, hydrant)
            for row, (edges, found) in enumerate(zip(map(np.flatnonzero, closures), known))
            if len(edges)
            for hydrant in sorted(set(self.weakest).union(*(self.beside[edge] for edge in edges)).difference(found))
        ]
        closed = closed_links(self.problem, closures, self.test.snapshot.links)
        size = LANES * max(HEADS_IN_A_BATCH // (LANES * self.test.snapshot.nodes), 1)
        for first in range(0, len(wanted), size):
            rows, hydrants = np.array(some := wanted[first : first + size]).T
            for (row, hydrant), shortfall in zip(some, self._shortfall(hydrants, closed[rows]).tolist()):
                known[row][hydrant] = shortfall
        return np.array([sum(found.values()) for found in known], float)

    def _shortfall(self, hydrants: np.ndarray, closed: np.ndarray) -> np.ndarray:
        test, rows, node = self.test, np.arange(len(hydrants)), self.test.tapped.node[hydrants]
        demand = np.tile(test.snapshot.demand, (len(rows), 1))
        demand[rows, node] += self.limit.duty[hydrants]
        solved = self.solver.solve(Variants(len(rows), closed=closed, demand=demand))
        own = test.own_least_head[hydrants] - solved.head[rows, node]
        short = np.maximum((test.least_head - solved.head).max(axis=1), own)
        return np.where(solved.converged, short.clip(0, UNSOLVED_SHORTFALL_M), UNSOLVED_SHORTFALL_M)


def fire_margins(limit: FireFlow, trial: Trial) -> np.ndarray:
    """(nodes,) the least margin of the fires at each node, or for which it is the tightest customer."""
    test, base = limit.test(trial), trial.model.base
    found = test.pinches(limit.bound, limit.duty[limit.bound], cancelled=trial.cancelled)
    margins, margin = np.full(test.snapshot.nodes, np.inf), np.nan_to_num(found.margin)
    for nodes in (found.node, test.tapped.node[limit.bound]):
        np.minimum.at(margins, nodes, margin)
    # A hydrant along a pipe has a node of its own, which may fall to the district of either end.
    cut = test.tapped.origin[base.links :]
    for ends in (base.start, base.end):
        np.minimum.at(margins, ends[cut], margins[base.nodes :])
    return margins[: base.nodes]


def pipe_graph(snapshot: Snapshot) -> coo_matrix:
    """Lengths between nodes, for shortest paths. A pump or valve counts as a metre."""
    return coo_matrix((np.maximum(snapshot.length, 1.0), (snapshot.start, snapshot.end)), (snapshot.nodes,) * 2)
