"""First plans for the recommended search: partitions along flow divides, graph communities, or round centroids."""

from __future__ import annotations

import heapq
from collections.abc import Callable

import networkx as nx
import numpy as np

from ...core.caching import cached_property
from ...network.graph import components
from ...optimize.random_streams import new_streams
from ...runtime.compiler import HAS_KERNEL
from .centroids import Decoder
from .graph import FAULT, NO_DISTRICT, Graph, Plans, make_scratch
from .moves import Mover, tidy
from .problem import DmaProblem

KINDS = FLOW_DIVIDES, COMMUNITIES, CENTROIDS = range(3)
# Enough for each boundary to wander across its district and back, which takes some hundredths of a second.
TIDYING_STEPS_PER_UNIT, MOST_TIDYING_STEPS = 10, 40_000
TIDYING_HEATS = np.geomspace(0.5, 0.05, 10)  # a usual boundary pipe weighs about 1


class Starts:
    def __init__(self, problem: DmaProblem) -> None:
        self.problem, self.graph, self.decoder = problem, problem.graph, Decoder(problem)
        graph, moments = problem.graph, problem.baseline.moments
        flows = np.array([moment.flow[graph.link] for moment in moments])
        self.forwards, self.backwards = flows.max(axis=0).clip(min=0), (-flows).max(axis=0).clip(min=0)
        self.flow = np.maximum(self.forwards, self.backwards)
        self.inner = np.flatnonzero(~graph.is_closed & ~graph.is_outside[graph.start] & ~graph.is_outside[graph.end])

    @cached_property
    def communities(self) -> np.ndarray:
        """Small Louvain communities (Blondel and others, 2008), each made connected."""
        graph, ends = self.graph, (self.graph.start[self.inner], self.graph.end[self.inner])
        community = np.arange(len(graph.load))
        for members in (
            nx.community.louvain_communities(nx.Graph(list(zip(*ends))), resolution=4, seed=1)
            if len(self.inner)
            else ()
        ):
            community[list(members)] = min(members)
        within = community[ends[0]] == community[ends[1]]
        return components(len(graph.load), ends[0][within], ends[1][within])

    def fresh_plan(
        self, kind: int, closed_share: float, rng: np.random.Generator, cancelled: Callable[[], bool]
    ) -> Plans:
        """A partition of that kind, tidied without hydraulics, with its devices."""
        graph, mover = self.graph, self.mover(1, rng)
        plan, spare = Plans.blank(graph, 1), Plans.blank(graph, 1)
        plan.district[0], weights = self.partition(kind, rng), self.cut_weights(rng)
        steps = min(TIDYING_STEPS_PER_UNIT * len(graph.load), MOST_TIDYING_STEPS) // (1 if HAS_KERNEL else 100)
        for heat in TIDYING_HEATS:
            if not cancelled():
                tidy(graph, mover, plan, spare, 0, weights, steps // len(TIDYING_HEATS), heat)
        plan.shut[0] = self.devices(plan.district[0], closed_share)
        plan.regulated[:] = graph.has_prvs
        return plan

    def mover(self, chains: int, rng: np.random.Generator) -> Mover:
        flow_share = self.flow.argsort().argsort() / len(self.flow)
        return Mover(make_scratch(self.graph), new_streams(chains, rng), flow_share, np.zeros(FAULT + 1))

    def partition(self, kind: int, rng: np.random.Generator) -> np.ndarray:
        graph = self.graph
        fewest = max(int(np.ceil(1.15 * graph.load[~graph.is_outside].sum() / graph.most_load)), 2)
        count = int(rng.integers(min(fewest, graph.most_districts), graph.most_districts + 1))
        pieces, tie = np.arange(len(graph.load)), np.ones(len(graph.link))
        if kind == FLOW_DIVIDES:
            tie = self.flow + 1e-9
        elif kind == COMMUNITIES:
            pieces = self.communities
        else:
            centroids = rng.integers(len(self.decoder.candidates), size=(1, count))
            district = self.decoder.decode(np.array([count]), centroids, rng.random(1)).district[0]
            within = self.inner[district[graph.start[self.inner]] == district[graph.end[self.inner]]]
            pieces = components(len(graph.load), graph.start[within], graph.end[within])
        return _agglomerated(graph, self.inner, pieces, tie * rng.lognormal(0, 0.5, len(tie)), count)

    def cut_weights(self, rng: np.random.Generator) -> np.ndarray:
        """What a boundary on each edge is likely to cost, in money and in water that must find another way."""
        graph = self.graph
        price = np.where(graph.may_close, graph.valve_cost, graph.meter_cost) + 0.1 * graph.meter_cost
        busyness = np.sqrt(self.flow / (np.median(self.flow) or 1))
        weight = 0.5 * price / (np.median(price) or 1) + busyness * rng.uniform(0.2, 1.5)
        return np.minimum(weight, 8) / 1.2

    def devices(self, district: np.ndarray, closed_share: float) -> np.ndarray:
        """Close that share of the boundaries, the quietest, and those that are a feed too many. Supply is kept."""
        graph, shut = self.graph, np.ones(len(self.flow), bool)
        boundary = np.flatnonzero((district[graph.start] != district[graph.end]) & ~graph.is_closed)
        boundary = boundary[np.argsort(-self.flow[boundary], kind="stable")]
        feeds = np.zeros(district.max() + 1)
        most = self.problem.settings.max_feeds or np.inf
        joined = nx.utils.UnionFind()
        joined.union(-1, *district[graph.is_source].tolist())
        worth_a_meter = np.quantile(self.flow[boundary], closed_share) if len(boundary) else 0
        for edge in boundary:
            first, last = district[graph.start[edge]], district[graph.end[edge]]
            entered = [
                side
                for side, flow in ((last, self.forwards), (first, self.backwards))
                if flow[edge] > 0 and side != NO_DISTRICT
            ]
            if (
                joined[first] != joined[last]
                or not graph.may_close[edge]
                or (self.flow[edge] >= worth_a_meter and (feeds[entered] < most).all())
            ):
                shut[edge] = False
                feeds[entered] += 1
                joined.union(first, last)
        return shut


def _agglomerated(graph: Graph, edges: np.ndarray, pieces: np.ndarray, tie: np.ndarray, count: int) -> np.ndarray:
    """Merge the smallest piece into the neighbour that it is most tied to, until `count` are left."""
    load = np.bincount(pieces, graph.load + 1e-6 * graph.most_load).tolist()
    ties: dict[int, dict[int, float]] = {piece: {} for piece in np.unique(pieces[~graph.is_outside]).tolist()}
    for a, b, strength in zip(
        pieces[graph.start[edges]].tolist(), pieces[graph.end[edges]].tolist(), tie[edges].tolist()
    ):
        if a != b:
            ties[a][b] = ties[b][a] = ties[a].get(b, 0.0) + strength
    queue, merged = sorted((load[piece], piece) for piece in ties), []
    while queue:
        size, piece = heapq.heappop(queue)
        if not ties.get(piece) or size != load[piece]:
            continue
        fitting = [other for other in ties[piece] if load[other] + size <= graph.most_load]
        if (size >= graph.least_load and len(ties) <= count) or (
            size >= graph.least_load and not fitting and len(ties) <= graph.most_districts
        ):
            continue
        host = max(fitting or ties[piece], key=ties[piece].__getitem__)
        for other, strength in ties.pop(piece).items():
            del ties[other][piece]
            if other != host:
                ties[host][other] = ties[other][host] = ties[host].get(other, 0.0) + strength
        load[host] += size
        merged.append((piece, host))
        heapq.heappush(queue, (load[host], host))
    number = np.zeros(len(load), np.int16)
    number[list(ties)] = np.arange(1, len(ties) + 1).clip(max=graph.most_districts + 1)
    for piece, host in reversed(merged):
        number[piece] = number[host]
    return number[pieces]
