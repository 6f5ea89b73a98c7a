"""What customers receive while each segment is shut."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np

from ..core.caching import cached_property
from ..hydraulics.batch import PressureDriven, Variants
from ..network.graph import Groups, grouped, reached
from ..network.snapshot import ACTIVE, CLOSED, Kind, Snapshot
from ..runtime.compiler import compiled
from .pressure_driven import Scenarios
from .segments import Segments
from .taps import NOTICEABLE_LOSS, Affected, Places, Taps

# The columns of a shutdown's figures. Flows are in m³/s.
SATISFACTION, DEMAND_INSIDE, CUSTOMERS_INSIDE, DEMAND_BEYOND, CUSTOMERS_BEYOND, SHORTFALL = range(6)
# Only a shutdown that lasts has these. Times are in seconds, and the tank is a node's index.
FAILS_AFTER, SPREADS_AFTER, TANK_EMPTY_AFTER, EMPTY_TANK = range(6, 10)
FIGURES = 10


class Routes(NamedTuple):
    """The ways that water can take, and what each segment holds."""

    leaving: Groups  # the links by which water can leave each node
    start: np.ndarray
    end: np.ndarray
    sources: np.ndarray
    segment_of: np.ndarray  # (nodes,)
    links_of: Groups  # by segment

    @classmethod
    def of(cls, snapshot: Snapshot, segments: Segments) -> Routes:
        forwards, backwards = snapshot.allowed_directions()
        backwards &= ~((snapshot.status == ACTIVE) & np.isin(snapshot.kind, (Kind.PRV, Kind.PSV)))
        ahead, back = (np.flatnonzero(allowed & (snapshot.status != CLOSED)) for allowed in (forwards, backwards))
        pieces = segments.pieces()
        return cls(
            grouped(snapshot.nodes, np.append(snapshot.start[ahead], snapshot.end[back]), np.append(ahead, back)),
            snapshot.start,
            snapshot.end,
            np.flatnonzero(snapshot.is_source),
            segments.of_node,
            Groups(pieces.first, segments.link[pieces.items]),
        )

    def isolate(self, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each segment, the nodes that a source still reaches, and the links that carry nothing."""
        nodes, count = len(self.segment_of), len(segments)
        fed, closed = np.zeros((count, nodes), bool), np.zeros((count, len(self.start)), bool)
        _isolate(self, segments, np.zeros(nodes, np.int64), fed, closed)
        return fed, closed

    def usually_fed(self) -> np.ndarray:
        giver, links = np.arange(len(self.segment_of)).repeat(np.diff(self.leaving.first)), self.leaving.items
        is_source = np.isin(np.arange(len(self.segment_of)), self.sources)
        return reached(is_source, giver, self.start[links] + self.end[links] - giver)


class Outcome(NamedTuple):
    """Of a batch of shutdowns. The supplies are over the nodes with demand, and leave out what did not converge."""

    figures: np.ndarray  # (segments, FIGURES)
    weighted_supply: np.ndarray
    worst_supply: np.ndarray
    worst_segment: np.ndarray
    affected: Affected


class Ledger(NamedTuple):
    """What turns the water that nodes receive into a shutdown's figures."""

    drawn: np.ndarray  # (nodes,) in m³/s
    connections: np.ndarray
    weights: np.ndarray  # (segments,)

    def outcome(
        self, segments: np.ndarray, received: np.ndarray, inside: np.ndarray, fed: np.ndarray, affected: Affected
    ) -> Outcome:
        """`received` is (segments, nodes), and NaN in a row that was not solved."""
        customers = np.flatnonzero(self.drawn)
        received, drawn = received[:, customers], self.drawn[customers]
        cut_off = [
            np.einsum("ij,j->i", where, values)
            for where in (inside, ~fed & ~inside)
            for values in (self.drawn, self.connections)
        ]
        total, figures = received.sum(axis=1), np.full((len(segments), FIGURES), np.nan)
        shortfall, is_solved = (drawn.sum() - total - cut_off[0] - cut_off[2]).clip(min=0), np.isfinite(total)
        figures[:, :FAILS_AFTER] = np.column_stack([(total / drawn.sum()).clip(max=1), *cut_off, shortfall])
        supply = np.where(is_solved[:, None], received / drawn, np.inf)
        weighted = np.einsum("i,ij->j", self.weights[segments][is_solved], supply[is_solved])
        return Outcome(figures, weighted, supply.min(axis=0), segments[supply.argmin(axis=0)], affected)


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
    """Each is one moment, in which tanks and pumps stay as they are. `places` are those of named customers."""

    def __init__(
        self,
        snapshot: Snapshot,
        pressure_driven: PressureDriven,
        segments: Segments,
        weights: np.ndarray,
        connections: np.ndarray,
        places: Places,
    ) -> None:
        super().__init__(snapshot, pressure_driven)
        self.ledger, self.places = Ledger(self.drawn, connections, weights), places
        self._divide(segments)

    def _divide(self, segments: Segments) -> None:
        self.count, self.routes = segments.total, Routes.of(self.snapshot, segments)
        self.taps = Taps(self.places, self.snapshot, segments, self.pressure_driven)

    def with_segments(self, segments: Segments) -> Shutdowns:
        """It shares this one's solvers, which are slow to make. Its segments count equally."""
        other = copy(self)
        vars(other).update(vars(self))
        other.ledger = self.ledger._replace(weights=np.ones(segments.total))
        other._divide(segments)
        return other

    @cached_property
    def usual_shares(self) -> np.ndarray:
        """What each named customer receives with nothing shut."""
        fed = self.routes.usually_fed()[None]
        solved = self.solve(self._variants(fed, ~(fed[:, self.snapshot.start] & fed[:, self.snapshot.end])))
        return np.nan_to_num(self.taps.usual_shares(solved.head[0], fed[0]), nan=1.0)

    def run(self, segments: np.ndarray, on_epanet: bool = False) -> Outcome:
        fed, closed = self.routes.isolate(segments)
        solved = self.solve(self._variants(fed, closed), on_epanet)
        affected = self._affected(segments, solved.head, closed, fed) if self.taps.count else Affected.join([])
        inside = self.routes.segment_of == segments[:, None]
        return self.ledger.outcome(segments, solved.delivered, inside, fed, affected)

    def _variants(self, fed: np.ndarray, closed: np.ndarray) -> Variants:
        emitter = self.snapshot.emitter * fed if self.snapshot.emitter.any() else None
        return Variants(len(fed), closed=closed, demand=self.snapshot.demand * fed, emitter=emitter)

    def _affected(self, segments: np.ndarray, head: np.ndarray, closed: np.ndarray, fed: np.ndarray) -> Affected:
        """Where the solve failed, those who are cut off are still known."""
        taps = self.taps
        row, customer = taps.suspects(head, closed, fed)
        segment, ends = segments[row], taps.ends[:, customer]
        is_fed = taps.sides(segment, customer) & fed[row, ends]
        share = taps.shares(customer, is_fed, head[row, ends])
        found = Affected(segment, customer, share, taps.causes(segment, customer, is_fed), np.zeros(len(row)))
        return Affected(*(values[share < self.usual_shares[customer] - NOTICEABLE_LOSS] for values in found))
