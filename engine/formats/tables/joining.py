"""Giving links that come from layers their nodes: by name, or else by where they are drawn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import dist

from scipy.spatial import cKDTree

from ...network.elements import Link, Node, unused_id
from ...network.faults import Fault, fault_at
from ...network.geometry import Point
from ...runtime.feedback import Feedback
from .user_table import Row, UserTable


@dataclass(frozen=True)
class Joiner:
    """It adds to `nodes` and to `faults`."""

    nodes: list[Node]
    faults: list[Fault]
    map_unit_m: float
    elevation_unit_m: float
    tolerance_m: float
    feedback: Feedback

    def joined(self, links: list[Link]) -> list[Link]:
        """A pump or valve drawn as a point is first a node, and then set between its pipes."""
        point_links = [link for link in links if len(link.points) == 1 and link.type != "pipe"]
        links = [link for link in links if len(link.points) != 1 or link.type == "pipe"]
        taken = {node.id for node in self.nodes}
        inlets = [
            Node(unused_id(link.id, taken), elevation_m=self._elevation(link), point=link.points[0], place=link.place)
            for link in point_links
        ]
        self.nodes.extend(inlets)
        point_of = {node.id: node.point for node in self.nodes}
        links = [_drawn_forwards(link, point_of) for link in self._snapped(links)]
        leaving: dict[str, list[int]] = {}
        for index, link in enumerate(links if point_links else ()):
            leaving.setdefault(link.from_node, []).append(index)
        arriving = {link.to_node for link in links}
        for link, inlet in zip(point_links, inlets):
            outlet = inlet._replace(id=unused_id(f"{inlet.id}_out", taken))
            if inlet.id not in leaving or inlet.id not in arriving:
                remedy = "Draw one pipe that ends at it and one that starts from it, in the direction of flow"
                self._loose_end(inlet._replace(type=link.type), "does not stand between two pipes", remedy)
            for index in leaving.get(inlet.id, ()):
                links[index] = links[index]._replace(from_node=outlet.id)
            self.nodes.append(outlet)
            links.append(link._replace(from_node=inlet.id, to_node=outlet.id, points=()))
        return links

    def _loose_end(self, element: Node | Link, cause: str, remedy: str) -> None:
        self.faults.append(fault_at(element, "loose end", cause, remedy))

    def _elevation(self, link: Link) -> float:
        own = UserTable(link.place, list(link.extra), [Row(link.place, dict(link.extra))])
        if (height := own.number(own.rows[0], own.find("elevation", "elevation_m"))) is not None:
            return height * (1 if own.find("elevation_m") else self.elevation_unit_m)
        placed = (node for node in self.nodes if node.point)
        nearest = min(placed, key=lambda node: dist(node.point or (), link.points[0]), default=Node(""))
        self.feedback.assume(
            f"{link.place}: the {link.type} has no elevation, so it takes that of node '{nearest.id}'."
        )
        return nearest.elevation_m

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
                self._loose_end(link, f"ends {metres:,.2f} m from the nearest node, '{node}'", remedy)
        return link._replace(from_node=link.from_node or first[0], to_node=link.to_node or last[0])


def _drawn_forwards(link: Link, point_of: dict[str, Point | None]) -> Link:
    start, end = point_of.get(link.from_node), point_of.get(link.to_node)
    if not (start and end and link.points):
        return link
    first, last = link.points[0], link.points[-1]
    is_backwards = dist(first, end) + dist(last, start) < dist(first, start) + dist(last, end)
    return link._replace(points=link.points[::-1]) if is_backwards else link
