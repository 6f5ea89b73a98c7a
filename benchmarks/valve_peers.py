"""Valve placement done the plain way, with NetworkX and none of the study's code."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import networkx as nx

from ..engine.network.elements import Network

Site = tuple[str, str]  # a link, and the node at the end where the valve stands


def sites_of(network: Network) -> list[Site]:
    return [(link.id, node) for link in network.links if link.type == "pipe" for node in (link.from_node, link.to_node)]


def out_percent(network: Network, valves: Iterable[Site], demand: dict[str, float]) -> tuple[float, float]:
    """The mean by length, and the worst. Check valves, pumps and regulating valves pass water one way."""
    joined, flows, valved = nx.Graph(), nx.DiGraph(), set(valves)
    joined.add_nodes_from([*(node.id for node in network.nodes), *(("link", link.id) for link in network.links)])
    flows.add_edges_from(((), node.id) for node in network.nodes if node.type != "junction")
    for link in network.links:
        middle, ends = ("link", link.id), (link.from_node, link.to_node)
        joined.add_edges_from((middle, node) for node in ends if (link.id, node) not in valved)
        if link.status != "closed" or link.type == "pump":
            nx.add_path(flows, [ends[0], middle, ends[1]])
        if link.status not in ("closed", "cv") and link.type != "pump" and link.valve_type not in ("PRV", "PSV"):
            nx.add_path(flows, [ends[1], middle, ends[0]])
    length = {("link", link.id): link.length_m or 0 for link in network.links if link.type == "pipe"}
    mean = worst = 0.0
    for segment in nx.connected_components(joined):
        if weight := sum(length.get(member, 0) for member in segment) / sum(length.values()):
            fed = _reached(flows, segment)
            out = 100 * sum(value for node, value in demand.items() if node not in fed) / sum(demand.values())
            mean, worst = mean + weight * out, max(worst, out)
    return mean, worst


def _reached(flows: nx.DiGraph, shut: set) -> set:
    found, seen, taken_by = [()], {()} | shut, dict(flows.adjacency())
    for vertex in found:
        found += (fresh := [other for other in taken_by[vertex] if other not in seen])
        seen.update(fresh)
    return set(found)


def every_placement(
    network: Network, existing: Sequence[Site], most: int, demand: dict[str, float]
) -> Iterator[tuple[tuple[Site, ...], float]]:
    free = [site for site in sites_of(network) if site not in existing]
    for count in range(most + 1):
        for added in combinations(free, count):
            yield added, out_percent(network, [*existing, *added], demand)[0]


def front_of(points: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Costs and means that nothing as cheap improves on."""
    front: list[tuple[float, float]] = []
    for cost, mean in sorted((round(cost, 6), mean) for cost, mean in points):
        if not front or mean < front[-1][1] - 1e-9:
            front.append((cost, mean))
    return front
