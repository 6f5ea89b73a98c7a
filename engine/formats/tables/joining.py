"""Giving links that come from layers their nodes: by name, or else by where they are drawn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import dist

from scipy.spatial import cKDTree

from ...core.quantities import LENGTH
from ...network.elements import Link, Network, Node, unused_id
from ...network.faults import Fault, fault_at
from ...network.geometry import Point
from ...network.splicing import Device, with_devices
from ...runtime.feedback import Feedback


@dataclass(frozen=True)
class Joiner:
    """It adds to `nodes` and to `faults`."""

    nodes: list[Node]
    faults: list[Fault]
    map_unit_m: float
    tolerance_m: float
    feedback: Feedback

    def joined(self, read: list[Device]) -> tuple[list[Node], list[Link]]:
        """A pump or valve that is drawn as a point, and does not name its nodes, is set between its pipes."""
        links, devices = [], []
        for device in read:
            link = device.link
            if link.type == "pipe" or len(link.points) != 1:
                links.append(link)
            elif link.from_node and link.to_node:
                links.append(link._replace(points=()))
            else:
                devices.append(device)
        devices = list(self._with_own_nodes(devices, links))
        point_of = {node.id: node.point for node in self.nodes}
        network = Network(self.nodes, [_drawn_forwards(link, point_of) for link in self._snapped(links)])
        scale = self.map_unit_m, self.map_unit_m
        network = with_devices(network, devices, scale, self.tolerance_m, self.faults, self.feedback)
        return network.nodes, network.links

    def _with_own_nodes(self, devices: list[Device], links: list[Link]) -> Iterator[Device]:
        """Where pipes name a device as their node, or end at it with no node there, it is first a node itself."""
        if not devices:
            return
        taken, reach = {node.id for node in self.nodes}, self.tolerance_m / self.map_unit_m + 1e-9
        named = {end for link in links for end in (link.from_node, link.to_node)} - taken
        ends = [link.points[end] for link in links for end in (0, -1) if link.points and not link.to_node]
        placed = [node for node in self.nodes if node.point]
        to_end, to_node = (cKDTree(points or [(0, 0)]) for points in (ends, [node.point for node in placed]))
        for device in devices:
            link, point = device.link, device.link.points[0]
            is_bare_end = (
                bool(ends) and to_end.query(point)[0] <= reach and (not placed or to_node.query(point)[0] > reach)
            )
            if link.id in named or is_bare_end:
                elevation = device.elevation_m
                if elevation is None:
                    nearest = placed[to_node.query(point)[1]] if placed else Node("")
                    elevation = nearest.elevation_m
                    self.feedback.assume(
                        f"{link.place}: the {link.type} has no elevation, so it takes that of node '{nearest.id}'."
                    )
                node = Node(unused_id(link.id, taken), elevation_m=elevation, point=point, place=link.place)
                taken.add(node.id)
                self.nodes.append(node)
                device = device._replace(node=node.id)
            yield device

    def _loose_end(self, element: Node | Link, cause: str, remedy: str) -> None:
        self.faults.append(fault_at(element, "loose end", cause, remedy))

    def _snapped(self, links: list[Link]) -> Iterator[Link]:
        placed = [node for node in self.nodes if node.point]
        unnamed = (link for link in links if link.points and not (link.from_node and link.to_node))
        drawn = [link.points[end] for link in unnamed for end in (0, -1)]
        distances, indices = cKDTree([node.point for node in placed]).query(drawn) if drawn and placed else ((), ())
        nearest = ((placed[index].id, distance * self.map_unit_m) for distance, index in zip(distances, indices))
        for link in links:
            if link.from_node and link.to_node:
                yield link
            elif link.points and placed:
                yield self._with_ends(link, next(nearest), next(nearest))
            else:
                remedy = "Fill in from_node and to_node, or draw the pipe and its nodes"
                self._loose_end(link, "names no nodes and cannot find them by geometry", remedy)

    def _with_ends(self, link: Link, first: tuple[str, float], last: tuple[str, float]) -> Link:
        """Each end comes as its nearest node, and the metres to it."""
        # A line that was drawn against its one named end is taken the other way round.
        if last[0] == link.from_node or first[0] == link.to_node:
            first, last = last, first
        for named, (node, metres) in ((link.from_node, first), (link.to_node, last)):
            if not named and metres > self.tolerance_m + 1e-6:
                remedy = "Snap it, add a node, raise SNAP_TOLERANCE, or use Build network"
                self._loose_end(link, f"ends {LENGTH.text(metres, 2)} from the nearest node, '{node}'", remedy)
        return link._replace(from_node=link.from_node or first[0], to_node=link.to_node or last[0])


def _drawn_forwards(link: Link, point_of: dict[str, Point | None]) -> Link:
    start, end = point_of.get(link.from_node), point_of.get(link.to_node)
    if not (start and end and link.points):
        return link
    first, last = link.points[0], link.points[-1]
    is_backwards = dist(first, end) + dist(last, start) < dist(first, start) + dist(last, end)
    return link._replace(points=link.points[::-1]) if is_backwards else link
