"""Joining drawn lines into a graph, with a record of every join that the drawing itself did not make."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from math import dist
from typing import NamedTuple

import numpy as np
from networkx.utils import UnionFind
from scipy.spatial import cKDTree

from ...engine.formats.tables.settings import USUAL_TOLERANCE_M
from ...engine.network.geometry import Point, part_of
from ...engine.runtime.feedback import Feedback
from ..frame import Frame, LineIndex, Spot

TOUCHING_M = 0.01  # what rounding and a change of CRS may put between points that were drawn as one
WIDEST_GAP_M = 5.0
SHORTEST_RING = 6  # tolerances; a shorter line whose ends are close is a stub
SNAPPED, TEE, SHARED_VERTEX, NAMED, GAP, AT_DEVICE, CROSSING = (
    "ends snapped", "tee", "shared vertex", "same node name", "gap closed", "gap at a device", "crossing, not joined"
)  # fmt: skip


class Piece(NamedTuple):
    line: int
    start: int
    end: int
    points: tuple[Point, ...]
    share: float  # of its line's length


class Join(NamedTuple):
    kind: str
    line: int
    other: int
    gap_m: float
    point: Point


class Topology:
    """Line `n` has the vertices `2n` and `2n + 1` at its ends. A node is a set of vertices, known by its first.

    Lines whose ends both have `names` are joined by those, and otherwise only where they touch. Those from
    `first_device` on are pumps and valves, which are never cut.
    """

    def __init__(
        self,
        paths: Sequence[tuple[Point, ...]],
        names: Sequence[str],
        first_device: int,
        frame: Frame,
        tolerance_m: float,
        feedback: Feedback,
    ) -> None:
        self.frame, self.tolerance_m, self.feedback, self.names = frame, tolerance_m, feedback, names
        self._drawn = paths
        self._index = LineIndex(frame, enumerate(paths[:first_device]))
        self._points = [path[end] for path in paths for end in (0, -1)]
        self._parent = list(range(len(self._points)))
        self._lines_at: dict[int, list[int]] = {vertex: [vertex // 2] for vertex in self._parent}
        self._stops = [[(0.0, 2 * line), (1.0, 2 * line + 1)] for line in range(len(paths))]
        self._is_named = [bool(first and last) for first, last in zip(names[::2], names[1::2])]
        self._is_short = [
            sum(map(dist, path, path[1:])) <= SHORTEST_RING * max(tolerance_m, TOUCHING_M)
            for path in map(frame.in_metres, paths)
        ]
        self.joins: list[Join] = []
        ends = cKDTree(frame.in_metres(self._points))
        for first, second in ends.query_pairs(min(TOUCHING_M, tolerance_m + 1e-6)):
            self._merge(*sorted((self.node(first), self.node(second))))
        self._join_by_name()
        were_loose = set(self._loose_ends())
        self._snap(ends)
        self._make_tees({self.node(end) for end in were_loose})
        self._join_shared_vertices(first_device)

    def node(self, vertex: int) -> int:
        while (parent := self._parent[vertex]) != vertex:
            self._parent[vertex] = self._parent[parent]
            vertex = parent
        return vertex

    def point(self, node: int) -> Point:
        return self._points[node]

    def _metres(self, first: int, second: int) -> float:
        return dist(*self.frame.in_metres([self._points[first], self._points[second]]))

    def _merge(self, kept: int, moved: int) -> None:
        if kept != moved:
            self._parent[moved] = kept
            self._lines_at[kept] += self._lines_at.pop(moved)

    def _join(self, kind: str, kept: int, moved: int, gap_m: float) -> None:
        lines = self._lines_at[moved][0], self._lines_at[kept][0]
        self.joins.append(Join(kind, *lines, gap_m, self._points[moved]))
        self._merge(kept, moved)

    def _loose_ends(self) -> list[int]:
        return [node for node, lines in self._lines_at.items() if len(lines) == 1 and node < len(self.names)]

    def _join_by_name(self) -> None:
        by_name: dict[str, list[int]] = {}
        for end, name in enumerate(self.names):
            by_name.setdefault(name, []).append(end)
        for ends in (ends for name, ends in by_name.items() if name):
            kept, *others = dict.fromkeys(map(self.node, ends))
            centre = np.mean([self._points[end] for end in ends], axis=0)
            for other in others:
                self._join(NAMED, kept, other, self._metres(kept, other))
            if others:
                self._points[kept] = float(centre[0]), float(centre[1])

    def _snap(self, ends: cKDTree) -> None:
        """The closest first. No line loses its length, and no chain of close ends draws distant ones together."""
        pairs = ends.query_pairs(self.tolerance_m + 1e-6, output_type="ndarray")
        gaps = np.hypot(*(ends.data[pairs[:, 0]] - ends.data[pairs[:, 1]]).T)
        for gap, (first, second) in sorted(zip(gaps.tolist(), pairs.tolist())):
            kept, moved = sorted((self.node(first), self.node(second)))
            if kept == moved or (self._is_named[first // 2] and self._is_named[second // 2]):
                continue
            between = set(self._lines_at[kept]) & set(self._lines_at[moved])
            if not any(self._is_short[line] for line in between) and self._metres(kept, moved) <= 2 * self.tolerance_m:
                self._join(SNAPPED, kept, moved, gap)

    def _make_tees(self, loose: set[int]) -> None:
        found = []
        for count, (node, lines) in enumerate(self._lines_at.items()):
            if count % 2000 == 0:
                self.feedback.stop_if_cancelled()
            reach = self.tolerance_m if node in loose else min(self.tolerance_m, USUAL_TOLERANCE_M)
            is_named = all(self._is_named[line] for line in lines)
            for spot in self._index.within(self._points[node], reach, without=lines):
                if spot.distance_m <= TOUCHING_M or not (is_named and self._is_named[spot.line]):
                    found.append((spot.distance_m, node, spot))
        done = set()
        for gap, vertex, spot in sorted(found):
            node = self.node(vertex)
            if spot.line in self._lines_at[node] or (
                gap > TOUCHING_M and (vertex in done or self._is_beside(node, spot))
            ):
                continue
            done.add(vertex)
            self._join(TEE, self._node_at(spot, TOUCHING_M), node, gap)

    def _is_beside(self, node: int, spot: Spot) -> bool:
        """Whether a short line already leads from the node to that line, or the spot is an end that did not snap."""
        short = (line for line in self._lines_at[node] if self._is_short[line])
        neighbours = {self.node(vertex) for line in short for _, vertex in self._stops[line]}
        return spot.position in (0, 1) or any(spot.line in self._lines_at[other] for other in neighbours)

    def _node_at(self, spot: Spot, reach_m: float) -> int:
        """The line is cut at the spot, unless it has a node within reach of it."""
        position, vertex = min(self._stops[spot.line], key=lambda stop: abs(stop[0] - spot.position))
        if abs(position - spot.position) * self._index.lines[spot.line].length() <= reach_m:
            return self.node(vertex)
        return self._new_node(spot.line, spot.position)

    def _new_node(self, line: int, position: float) -> int:
        node = len(self._points)
        self._points.append(part_of(self._drawn[line], position, position, self.frame.scale)[0])
        self._parent.append(node)
        self._lines_at[node] = [line]
        self._stops[line].append((position, node))
        return node

    def _join_shared_vertices(self, mains: int) -> None:
        """Mains that only cross have no reason to share a vertex. Those that share a trench have, and stay apart."""
        uses = Counter(point for path in self._drawn[:mains] for point in set(path[1:-1]))
        shared: dict[Point, list[tuple[int, set[Point]]]] = {}
        for line, path in enumerate(self._drawn[:mains]):
            for before, point, after in zip(path, path[1:], path[2:]):
                if uses[point] > 1 and not self._is_named[line]:
                    shared.setdefault(point, []).append((line, {before, after} - {point}))
        for point, passing in shared.items():
            for (line, own), (other, theirs) in combinations(passing, 2):
                if line != other and own.isdisjoint(theirs):
                    kept, moved = (self._node_at(self._index.on_line(it, point), TOUCHING_M) for it in (other, line))
                    if kept != moved:
                        self._join(SHARED_VERTEX, kept, moved, 0.0)

    def join_at_devices(self, points: Sequence[Point]) -> None:
        """Mains are often drawn up to either side of the symbol of a pump or a valve."""
        loose = self._loose_ends()
        if not (points and loose):
            return
        tree = cKDTree(self.frame.in_metres(self._points[node] for node in loose))
        for point, near in zip(points, tree.query_ball_point(self.frame.in_metres(points), WIDEST_GAP_M)):
            nodes = sorted({self.node(loose[at]) for at in near}, key=lambda node: dist(self._points[node], point))[:2]
            lines = {line for node in nodes for line in self._lines_at[node]}
            if len(nodes) == len(lines) == 2 and self._index.nearest(point)[0].line in lines:
                self._join(AT_DEVICE, nodes[0], nodes[1], self._metres(*nodes))
                self._points[nodes[0]] = point

    def node_near(self, point: Point) -> int:
        return self._node_at(self._index.nearest(point)[0], self.tolerance_m)

    def close_gaps(self, inlets: Sequence[int]) -> None:
        """Each part without a source is joined across its narrowest gap. Two parts that have sources never are."""
        parts = UnionFind()
        for lines in self._lines_at.values():
            parts.union(*lines)
        fed = {parts[self._lines_at[self.node(inlet)][0]] for inlet in inlets}
        dry = [node for node, lines in self._lines_at.items() if parts[lines[0]] not in fed]
        gaps = []
        for count, node in enumerate({*dry, *self._loose_ends()} if dry else ()):
            if count % 2000 == 0:
                self.feedback.stop_if_cancelled()
            spots = self._index.within(self._points[node], WIDEST_GAP_M, without=self._lines_at[node])
            gaps += [(spot.distance_m, node, spot) for spot in spots]
        for gap, vertex, spot in sorted(gaps):
            ours, theirs = parts[self._lines_at[self.node(vertex)][0]], parts[spot.line]
            if ours != theirs and not {ours, theirs} <= fed:
                kept, moved = self._node_at(spot, max(gap, USUAL_TOLERANCE_M)), self.node(vertex)
                if ours in fed and kept < len(self.names):
                    kept, moved = moved, kept
                self._join(GAP, kept, moved, gap)
                parts.union(ours, theirs)
                fed |= {parts[ours]} if {ours, theirs} & fed else set()

    def pieces(self) -> list[Piece]:
        """A line that lies all within one node gives none; a ring is cut in two."""
        pieces = []
        for line, stops in enumerate(self._stops):
            if len({self.node(vertex) for _, vertex in stops}) == 1 and not self._is_short[line]:
                self._new_node(line, 0.5)
            nodes = [(position, self.node(vertex)) for position, vertex in sorted(stops)]
            for (begin, start), (finish, end) in zip(nodes, nodes[1:]):
                if start != end:
                    inner = self._drawn[line][1:-1] if len(stops) == 2 else self._inside(line, begin, finish)
                    points = (self._points[start], *inner, self._points[end])
                    pieces.append(Piece(line, start, end, points, finish - begin))
        return pieces

    def _inside(self, line: int, begin: float, finish: float) -> list[Point]:
        return part_of(self._drawn[line], begin + 1e-9, finish - 1e-9, self.frame.scale)[1:-1]

    def crossings(self) -> Iterator[Join]:
        """Where two mains pass through one point that is no node of both."""
        for count, (line, other, point) in enumerate(self._index.crossings()):
            if count % 2000 == 0:
                self.feedback.stop_if_cancelled()
            common = {self.node(vertex) for _, vertex in self._stops[line]}
            common &= {self.node(vertex) for _, vertex in self._stops[other]}
            reach = max(self.tolerance_m, WIDEST_GAP_M)
            if all(dist(*self.frame.in_metres([point, self._points[node]])) > reach for node in common):
                yield Join(CROSSING, line, other, 0.0, point)
