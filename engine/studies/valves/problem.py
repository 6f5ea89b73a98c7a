"""Where valves may go, what they cost, and what a shutdown puts at stake."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ...analysis.piece_graph import PieceGraph, piece_graph
from ...analysis.segments import Segments, find_segments, link_weights
from ...core.errors import InputError
from ...formats.tables.connections import mean_demand
from ...network.fittings import Fitting
from ...network.graph import Groups, grouped, links_at_nodes
from ...network.model import Model

CHEAPEST_SHARE = 1e-3  # of the usual price: a search must pay something even for a valve that is free


class Layout(NamedTuple):
    """The piece graph as compiled code sees it. A site is a joint, between a pipe and a node, that has no valve."""

    # (vertices,) the first two add up to 1 at most
    weight: np.ndarray
    demand: np.ndarray
    depth: np.ndarray  # steps from the nearest source
    joints: Groups  # all but those that have a valve today
    feeders: Groups  # the vertices that can pass water to each, nearest to a source first
    takers: Groups
    # (joints,)
    tail: np.ndarray
    head: np.ndarray
    price: np.ndarray  # above zero at a site, and zero elsewhere
    sites: np.ndarray


class Sites(NamedTuple):
    layout: Layout
    cost: np.ndarray  # (joints,) the true one, which may be zero
    always_out: float  # the share of demand that no source reaches even with nothing shut
    link_of_piece: np.ndarray


class ValveProblem(NamedTuple):
    sites: Sites
    most_valves: int
    budget: float
    limits_count: bool  # whether the user asked for no more than `most_valves`

    @property
    def layout(self) -> Layout:
        return self.sites.layout

    @property
    def cost(self) -> np.ndarray:
        return self.sites.cost


def find_sites(model: Model, existing: list[Fitting], weight_rule: int, link_price: np.ndarray) -> Sites:
    network, demand = model.network, mean_demand(model)
    if not demand.any():
        raise InputError(f"{network.name} has no demand, so no shutdown puts anyone out. Fill in demand_lps.")
    if not model.base.is_pipe.any():
        raise InputError(f"{network.name} has no pipe, so there is no place for a valve. Give a network with mains.")
    segments = find_segments(network, model.base, existing, need_pipe=False)
    return _laid_out(model, segments, link_weights(network, model.base, weight_rule), demand, link_price)


def _laid_out(
    model: Model, segments: Segments, link_weight: np.ndarray, demand: np.ndarray, link_price: np.ndarray
) -> Sites:
    graph, base = piece_graph(model, segments), model.base
    vertices, open_joints = len(graph.is_source), np.arange(2 * base.links)
    share = segments.end - segments.start
    weight = np.pad(link_weight[segments.link] * share, (base.nodes, 0))
    depth = _depths(graph)
    is_fed, shares = np.isfinite(depth), np.pad(demand / demand.sum(), (0, len(share)))
    giver, taker = graph.arcs()
    in_order = np.argsort(depth[giver], kind="stable")[: is_fed[giver].sum()]
    giver, taker = giver[in_order], taker[in_order]
    piece = np.maximum(graph.tail, graph.head)[open_joints] - base.nodes
    is_site = (share[piece] > 0) & np.tile(base.is_pipe & (base.start != base.end), 2)
    cost = np.tile(link_price, 2) * is_site
    least = CHEAPEST_SHARE * (np.median(cost[cost > 0]) if cost.any() else 1.0)
    layout = Layout(
        weight / weight.sum(),
        shares * is_fed,
        np.where(is_fed, depth, vertices).astype(np.int64),
        links_at_nodes(vertices, graph.tail, graph.head, open_joints),
        grouped(vertices, taker, giver),
        grouped(vertices, giver, taker),
        graph.tail[open_joints],
        graph.head[open_joints],
        np.maximum(cost, least) * is_site,
        np.flatnonzero(is_site),
    )
    return Sites(layout, cost, float(shares[~is_fed].sum()), segments.link)


def _depths(graph: PieceGraph) -> np.ndarray:
    giver, taker = graph.arcs()
    matrix = coo_matrix((np.ones(len(giver)), (giver, taker)), shape=(len(graph.is_source),) * 2).tocsr()
    return dijkstra(matrix, indices=np.flatnonzero(graph.is_source), unweighted=True, min_only=True)
