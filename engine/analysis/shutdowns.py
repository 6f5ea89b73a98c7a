"""What customers receive while each segment is shut."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..hydraulics.batch import PressureDriven, Variants
from ..network.graph import Groups, grouped
from ..network.snapshot import ACTIVE, CLOSED, Kind, Snapshot
from ..runtime.compiler import compiled
from .pressure_driven import Scenarios
from .segments import Segments

# The columns of a shutdown's figures. Flows are in m³/s.
SATISFACTION, DEMAND_INSIDE, CUSTOMERS_INSIDE, DEMAND_BEYOND, CUSTOMERS_BEYOND, SHORTFALL = range(6)


class Routes(NamedTuple):
    """The ways that water can take, and what each segment holds."""

    leaving: Groups  # the links by which water can leave each node
    start: np.ndarray
    end: np.ndarray
    sources: np.ndarray
    segment_of: np.ndarray  # (nodes,)
    links_of: Groups  # by segment


class Outcome(NamedTuple):
    """Of a batch of shutdowns. The last three are over customers, and leave out what did not converge."""

    figures: np.ndarray  # (segments, 6)
    weighted_supply: np.ndarray
    worst_supply: np.ndarray
    worst_segment: np.ndarray


@compiled
def _isolate(routes: Routes, segments: np.ndarray, queue: np.ndarray, fed: np.ndarray, closed: np.ndarray) -> None:
    """Find the nodes that a source still reaches, and close every link at one that none does."""
    for row in range(len(segments)):
        segment, found, visited = segments[row], 0, 0
        for item in range(routes.links_of.first[segment], routes.links_of.first[segment + 1]):
            closed[row, routes.links_of.items[item]] = True
        for node in routes.sources:
            if routes.segment_of[node] != segment:
                fed[row, node], queue[found], found = True, node, found + 1
        while visited < found:
            node, visited = queue[visited], visited + 1
            for item in range(routes.leaving.first[node], routes.leaving.first[node + 1]):
                link = routes.leaving.items[item]
                other = routes.start[link] + routes.end[link] - node
                if not (closed[row, link] or fed[row, other]):
                    fed[row, other], queue[found], found = True, other, found + 1
        for link in range(len(routes.start)):
            closed[row, link] |= not (fed[row, routes.start[link]] and fed[row, routes.end[link]])


class Shutdowns(Scenarios):
    def __init__(
        self,
        snapshot: Snapshot,
        pressure_driven: PressureDriven,
        segments: Segments,
        weights: np.ndarray,
        connections: np.ndarray,
    ) -> None:
        super().__init__(snapshot, pressure_driven)
        self.count, self.weights, self.connections = segments.total, weights, connections
        forwards, backwards = snapshot.allowed_directions()
        backwards &= ~((snapshot.status == ACTIVE) & np.isin(snapshot.kind, (Kind.PRV, Kind.PSV)))
        ahead, back = (np.flatnonzero(allowed & (snapshot.status != CLOSED)) for allowed in (forwards, backwards))
        pieces = segments.pieces()
        self.routes = Routes(
            grouped(snapshot.nodes, np.append(snapshot.start[ahead], snapshot.end[back]), np.append(ahead, back)),
            snapshot.start,
            snapshot.end,
            np.flatnonzero(snapshot.is_source),
            segments.of_node,
            Groups(pieces.first, segments.link[pieces.items]),
        )

    def run(self, segments: np.ndarray, on_epanet: bool = False) -> Outcome:
        snapshot, count, customers = self.snapshot, len(segments), self.customers
        fed, closed = np.zeros((count, snapshot.nodes), bool), np.zeros((count, snapshot.links), bool)
        _isolate(self.routes, segments, np.zeros(snapshot.nodes, np.int64), fed, closed)
        emitter = snapshot.emitter * fed if snapshot.emitter.any() else None
        solved = self.solve(Variants(count, closed=closed, demand=snapshot.demand * fed, emitter=emitter), on_epanet)
        received, drawn = solved.delivered[:, customers], self.drawn[customers]
        inside = self.routes.segment_of == segments[:, None]
        cut_off = [
            np.einsum("ij,j->i", where, values)
            for where in (inside, ~fed & ~inside)
            for values in (self.drawn, self.connections)
        ]
        total = received.sum(axis=1)
        shortfall = (drawn.sum() - total - cut_off[0] - cut_off[2]).clip(min=0)
        supply = np.where(solved.converged[:, None], received / drawn, np.inf)
        weighted = np.einsum("i,ij->j", self.weights[segments][solved.converged], supply[solved.converged])
        return Outcome(
            np.column_stack([(total / drawn.sum()).clip(max=1), *cut_off, shortfall]),
            weighted,
            supply.min(axis=0),
            segments[supply.argmin(axis=0)],
        )
