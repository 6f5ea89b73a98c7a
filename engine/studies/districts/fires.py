"""The fires on which a plan is screened: those at the hydrants that each of its closed pipes is likely to hurt."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ...analysis.limits.fire import UNSOLVED_SHORTFALL_M, FireFlow
from ...analysis.trial import Trial
from ...hydraulics.backends import fastest_solver
from ...hydraulics.batch import Variants
from ...network.snapshot import Snapshot
from ...runtime.feedback import Feedback
from .effects import closed_links
from .problem import DmaProblem

VALUES_IN_A_BATCH = 200_000  # of heads, so that a batch stays in the processor's cache


class FireScreen:
    """At first each pipe is watched by the hydrant nearest to each of its ends. Failed checks add others."""

    def __init__(self, problem: DmaProblem, limit: FireFlow, feedback: Feedback) -> None:
        self.problem, self.limit, self.test = problem, limit, limit.test(problem.standard.today)
        self.solver = fastest_solver(self.test.snapshot, feedback, patient=False)
        base, link = problem.baseline.model.base, problem.graph.link
        tried = limit.bound[self.test.is_fed[limit.bound]]
        self.watchers: list[set[int]] = [set() for _ in link]
        if len(tried):
            hydrant_at = dict(zip(self.test.tapped.node[tried].tolist(), tried.tolist()))
            nearest = nearest_of(self.test.snapshot, np.array(list(hydrant_at)))
            for watchers, ends in zip(self.watchers, zip(nearest[base.start[link]], nearest[base.end[link]])):
                watchers.update(hydrant_at[node] for node in ends if node in hydrant_at)

    def watch(self, hydrant: int, edges: np.ndarray) -> None:
        for edge in edges:
            self.watchers[edge].add(hydrant)

    def shortfalls(self, closures: np.ndarray) -> np.ndarray:
        """(sets, edges) to (sets,): the head that the watching hydrants lack, summed."""
        watching = [sorted(set().union(*(self.watchers[edge] for edge in np.flatnonzero(own)))) for own in closures]
        owner = np.arange(len(closures)).repeat(list(map(len, watching)))
        hydrants = np.array([hydrant for own in watching for hydrant in own], np.int64)
        closed = closed_links(self.problem, closures, self.test.snapshot.links)
        total, size = np.zeros(len(closures)), max(VALUES_IN_A_BATCH // self.test.snapshot.nodes, 16)
        for first in range(0, len(owner), size):
            some = slice(first, first + size)
            total += np.bincount(owner[some], self._shortfall(hydrants[some], closed[owner[some]]), len(total))
        return total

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


def nearest_of(snapshot: Snapshot, nodes: np.ndarray) -> np.ndarray:
    """For each node, the nearest of these along the pipes; negative where there is none."""
    return dijkstra(pipe_graph(snapshot), False, nodes, return_predecessors=True, min_only=True)[2]
