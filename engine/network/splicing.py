"""Cutting pipes, and setting pumps and valves that are drawn as points into them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import dist
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ..core.quantities import LENGTH
from ..runtime.feedback import Feedback
from .elements import Link, Network, Node, unused_id
from .faults import WARNING, Fault, fault_at
from .geometry import Point, part_of
from .graph import components

FARTHEST_M = 15.0  # a symbol may be drawn this far from its main
SHORTEST_PIPE_M, CHECK_VALVE_LENGTH_M = 0.1, 1.0


class Device(NamedTuple):
    link: Link
    elevation_m: float | None = None
    is_reversed: bool = False
    node: str = ""  # made for it, where its pipes are drawn in the direction of flow


class Cut(NamedTuple):
    link: int
    position: float  # a share of its length
    node: str  # the name wanted
    elevation_m: float | None = None


def with_cuts(network: Network, cuts: Sequence[Cut], scale: Point) -> tuple[Network, list[str]]:
    """The network with a junction at each cut, and the IDs of those. A pipe's first part keeps its ID."""
    nodes, names = list(network.nodes), []
    by_link: dict[int, list[tuple[float, str]]] = {}
    node_ids, link_ids = set(network.node_index), set(network.link_index)
    for cut in cuts:
        link = network.links[cut.link]
        ends = [network.nodes[network.node_index[end]] for end in (link.from_node, link.to_node)]
        # A reservoir's elevation is that of its water, which says nothing of the ground.
        first, last = (end if end.type == "junction" else other for end, other in (ends, ends[::-1]))
        between = first.elevation_m + cut.position * (last.elevation_m - first.elevation_m)
        point = part_of(network.path(link), cut.position, cut.position, scale)[0]
        names.append(unused_id(cut.node, node_ids))
        node_ids.add(names[-1])
        nodes.append(Node(names[-1], elevation_m=between if cut.elevation_m is None else cut.elevation_m, point=point))
        by_link.setdefault(cut.link, []).append((cut.position, names[-1]))
    links = []
    for index, link in enumerate(network.links):
        if index not in by_link:
            links.append(link)
            continue
        stops = [(0.0, link.from_node), *sorted(by_link[index]), (1.0, link.to_node)]
        for number, ((begin, start), (finish, end)) in enumerate(zip(stops, stops[1:])):
            part = link._replace(
                from_node=start,
                to_node=end,
                length_m=link.length_m and max(link.length_m * (finish - begin), SHORTEST_PIPE_M),
                points=tuple(part_of(network.path(link), begin, finish, scale)),
            )
            links.append(part._replace(id=unused_id(link.id, link_ids), minor_loss=0.0) if number else part)
            link_ids.add(links[-1].id)
    return replace(network, nodes=nodes, links=links), names


@dataclass
class _Station:
    """Devices that work side by side. They stand at one node, or between two that are drawn at one place."""

    devices: list[Device]
    nodes: list[str] = field(default_factory=list)
    cut: Cut | None = None


class _End(NamedTuple):
    link: int
    arrives: bool  # whether it is the link's last end
    node: str
    vertex: int


def with_devices(
    network: Network,
    devices: Sequence[Device],
    scale: tuple[float, float],
    tolerance_m: float,
    faults: list[Fault],
    feedback: Feedback,
) -> Network:
    """`scale` is the metres in a unit of x and of y. What is wrong or unclear is added to `faults`."""
    if not devices:
        return network
    stations = _stations(network, devices, scale, tolerance_m, faults)
    on_pipes = [station for station in stations if station.cut]
    network, names = with_cuts(network, [station.cut for station in on_pipes if station.cut], scale)
    for station, name in zip(on_pipes, names):
        station.nodes = [name]
    zones, nodes, links = _Zones(network, stations), list(network.nodes), list(network.links)
    taken = set(network.node_index)
    for station, ends in zip(stations, zones.ends):
        first = station.devices[0]
        upstream = zones.upstream(first, ends, len(station.nodes) == 1, faults)
        inlet = upstream[0].node if upstream else station.nodes[0]
        if len(station.nodes) > 1:
            outlet = next(name for name in station.nodes if name != inlet)
        else:
            outlet, at = unused_id(f"{inlet}_out", taken), nodes[network.node_index[inlet]]
            taken.add(outlet)
            nodes.append(Node(outlet, elevation_m=at.elevation_m, point=at.point, place=first.link.place))
            for end in (end for end in ends if end not in upstream):
                moved = links[end.link]
                links[end.link] = moved._replace(to_node=outlet) if end.arrives else moved._replace(from_node=outlet)
        beside = max((network.links[end.link] for end in ends), key=lambda link: link.diameter_mm or 0, default=None)
        links += [_fitted(device.link, inlet, outlet, beside) for device in station.devices]
        sides = (next((links[end.link].id for end in ends if (end in upstream) == up), "") for up in (True, False))
        together = " and ".join(f"'{device.link.id}'" for device in station.devices)
        feedback.info(f"Water passes {first.link.type} {together} from pipe '{next(sides)}' to pipe '{next(sides)}'.")
    return replace(network, nodes=nodes, links=links)


def _fitted(link: Link, inlet: str, outlet: str, beside: Link | None) -> Link:
    link = link._replace(from_node=inlet, to_node=outlet, points=())
    if link.type == "valve" and beside:
        link = link._replace(diameter_mm=link.diameter_mm or beside.diameter_mm)
    if link.valve_type == "CV" and beside:
        status = "closed" if link.status == "closed" else "cv"
        sizes = {"length_m": CHECK_VALVE_LENGTH_M, "roughness": beside.roughness, "setting": None}
        return link._replace(type="pipe", valve_type="", status=status, **sizes)  # type: ignore[arg-type]
    return link


def _stations(
    network: Network, devices: Sequence[Device], scale: tuple[float, float], tolerance_m: float, faults: list[Fault]
) -> list[_Station]:
    finder = _Finder(network, scale)
    stations: list[_Station] = []
    for device in devices:
        link = device.link
        station = _Station([device], [device.node]) if device.node else finder.station(device, tolerance_m)
        if station is None:
            cause = f"is more than {LENGTH.text(FARTHEST_M)} from any pipe, and was left out"
            faults.append(fault_at(link, "loose end", cause, "Move it onto its pipe"))
        elif twin := next((other for other in stations if finder.are_side_by_side(station, other)), None):
            twin.devices.append(device)
        else:
            stations.append(station)
    return stations


class _Finder:
    """It measures against every stretch of pipe, since a network has few devices."""

    def __init__(self, network: Network, scale: tuple[float, float]) -> None:
        self.network, self.scale, known = network, np.array(scale), network.node_index
        stretches = [
            (index, *first, *last)
            for index, link in enumerate(network.links)
            if link.type == "pipe" and link.from_node in known and link.to_node in known
            for first, last in zip(network.path(link), network.path(link)[1:])
        ]
        table = np.array(stretches).reshape(-1, 5)
        self.owner, self.origin = table[:, 0].astype(int), table[:, 1:3] * scale
        self.step = table[:, 3:] * scale - self.origin
        self.length = np.hypot(*self.step.T)
        self.placed = [node for node in network.nodes if node.point]
        self.points = np.array([node.point for node in self.placed]).reshape(-1, 2) * scale

    def station(self, device: Device, tolerance_m: float) -> _Station | None:
        offset = self.scale * device.link.points[0] - self.origin
        along = ((offset * self.step).sum(axis=1) / np.maximum(self.length**2, 1e-30)).clip(0, 1)
        distance = np.hypot(*(offset - along[:, None] * self.step).T)
        if not len(distance) or distance.min() > max(FARTHEST_M, tolerance_m):
            return None
        at = int(distance.argmin())
        index, foot = int(self.owner[at]), self.origin[at] + along[at] * self.step[at]
        gaps = np.hypot(*(self.points - self.scale * device.link.points[0]).T)
        gaps = gaps if gaps.min(initial=np.inf) <= tolerance_m else np.hypot(*(self.points - foot).T)
        near = [self.placed[node] for node in np.flatnonzero(gaps <= gaps.min(initial=tolerance_m) + 1e-3)]
        if source := next((node for node in near if node.type != "junction"), None):
            ends = ((at, link) for at, link in enumerate(self.network.links) if link.type == "pipe")
            index = next((at for at, link in ends if source.id in (link.from_node, link.to_node)), index)
            return _Station([device], cut=Cut(index, 0.5, device.link.id, device.elevation_m))
        if near:
            return _Station([device], [node.id for node in near[:2]])
        own = np.flatnonzero(self.owner == index)
        position = (self.length[own[own < at]].sum() + along[at] * self.length[at]) / (self.length[own].sum() or 1)
        return _Station([device], cut=Cut(index, float(position), device.link.id, device.elevation_m))

    def are_side_by_side(self, station: _Station, other: _Station) -> bool:
        """The pumps of one house are drawn as a row of symbols beside one main."""
        first, second = station.devices[0].link, other.devices[0].link
        if station.nodes and station.nodes == other.nodes:
            return True
        is_close = dist(self.scale * first.points[0], self.scale * second.points[0]) <= FARTHEST_M
        if not (is_close and first.type == second.type == "pump" and (station.cut or other.cut)):
            return False
        cuts = [it.cut for it in (station, other) if it.cut]
        pipe = self.network.links[cuts[0].link]
        return cuts[-1].link == cuts[0].link and {*station.nodes, *other.nodes} <= {pipe.from_node, pipe.to_node}


class _Zones:
    """The parts of a network that its pumps, control valves and closed pipes keep apart."""

    def __init__(self, network: Network, stations: list[_Station]) -> None:
        station_at = {name: number for number, station in enumerate(stations) for name in station.nodes}
        self.ends: list[list[_End]] = [[] for _ in stations]
        vertex_of, count, pairs = network.node_index, len(network.nodes), []
        for index, link in enumerate(network.links):
            for arrives, name in enumerate((link.from_node, link.to_node)):
                if name in station_at:
                    self.ends[station_at[name]].append(_End(index, bool(arrives), name, count))
                is_apart = name in station_at or name not in vertex_of
                pairs.append(count if is_apart else vertex_of[name])
                count += is_apart
        joints = np.array(pairs, np.int64).reshape(-1, 2)
        is_pipe = np.array([link.type == "pipe" for link in network.links], bool)
        is_open = np.array([link.status != "closed" for link in network.links], bool)
        self.zone = components(count, *joints[is_pipe & is_open].T)
        zones = int(self.zone.max()) + 1
        self.head = np.full(zones, -np.inf)
        sources = [(at, node) for at, node in enumerate(network.nodes) if node.type != "junction"]
        for at, node in sources:
            self.head[self.zone[at]] = max(self.head[self.zone[at]], node.head_m or 0)
        steps = [(zones + number, self.zone[end.vertex], 0.5) for number, own in enumerate(self.ends) for end in own]
        steps += [(first, last, 1.0) for first, last in self.zone[joints[~is_pipe]]]
        unique = np.array(sorted(set(steps))).reshape(-1, 3)
        graph = coo_matrix((unique[:, 2], unique[:, :2].T.astype(int)), shape=(zones + len(stations),) * 2)
        self.depths = [
            dijkstra(graph, directed=False, indices=starts, min_only=True)
            for kinds in (("reservoir",), ("reservoir", "tank"))
            if (starts := sorted({self.zone[at] for at, node in sources if node.type in kinds}))
        ]

    def upstream(self, device: Device, ends: list[_End], is_one_node: bool, faults: list[Fault]) -> list[_End]:
        link = device.link
        if len(ends) < 2:
            remedy = "Put it where two pipes meet, or on a pipe"
            faults.append(fault_at(link, "loose end", "does not stand between two pipes", remedy))
            return ends
        drawn = [end for end in ends if end.arrives]
        is_drawn_through = 0 < len(drawn) < len(ends)
        found = drawn if is_drawn_through and device.node else next(self._by_supply(link, ends), None)
        if found is None:
            found = drawn if is_drawn_through else ends[:1]
            cause = "has pipes on both sides that are joined another way, so it points as they are drawn"
            remedy = "Close the boundary of its zone, or give it a field 'reversed' with 1 to turn it round"
            faults.append(fault_at(link, "unclear direction", cause, remedy, WARNING))
        found = found if is_one_node else [end for end in ends if end.node == found[0].node]
        return [end for end in ends if end not in found] if device.is_reversed else found

    def _by_supply(self, link: Link, ends: list[_End]) -> Iterator[list[_End]]:
        """A pump lifts to the higher water level, and a valve passes to the lower; or else away from the sources."""
        zones = self.zone[[end.vertex for end in ends]]
        ranks = [depth[zones] for depth in self.depths]
        if np.isfinite(heads := self.head[zones]).all():
            ranks.insert(0, heads if link.type == "pump" else -heads)
        for rank in (rank for rank in ranks if rank.min() < rank.max()):
            yield [end for end, value in zip(ends, rank) if value == rank.min()]
