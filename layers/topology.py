"""Joining drawn lines into a graph: ends snap together and split the lines that they touch; crossings do not."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..engine.network.geometry import Point, part_of
from ..engine.network.graph import components
from ..engine.runtime.feedback import Feedback
from .frame import Frame, LineIndex


class Piece(NamedTuple):
    line: int
    start: int
    end: int
    points: tuple[Point, ...]
    share: float  # of its line's length


class Topology:
    def __init__(
        self, paths: Sequence[tuple[Point, ...]], frame: Frame, tolerance_m: float, feedback: Feedback
    ) -> None:
        self.paths, self.tolerance_m = paths, tolerance_m
        self.index = LineIndex(frame, enumerate(paths))
        ends = [path[end] for path in paths for end in (0, -1)]
        distinct, end_of = np.unique(np.array(frame.in_metres(ends)), axis=0, return_inverse=True)
        pairs = cKDTree(distinct).query_pairs(tolerance_m + 1e-6, output_type="ndarray")
        cluster = components(len(distinct), *pairs.T)[end_of.ravel()]
        _, first, node = np.unique(cluster, return_index=True, return_inverse=True)
        node = first.argsort().argsort()[node]
        self.points: list[Point] = [ends[at] for at in np.sort(first)]
        self.stops: list[list[tuple[float, int]]] = [
            [(0.0, start), (1.0, end)] for start, end in node.reshape(-1, 2).tolist()
        ]
        self.tees = 0
        for number, point in enumerate(list(self.points)):
            if number % 2000 == 0:
                feedback.stop_if_cancelled()
            for spot in self.index.within(point, tolerance_m):
                if all(number != other for _, other in self.stops[spot.line]):
                    self.stops[spot.line].append((spot.position, number))
                    self.tees += 1

    def node_near(self, point: Point) -> int:
        """The node at the nearest place on any line, which is split there unless a node is close by."""
        spot = self.index.nearest(point)[0]
        position, node = min(self.stops[spot.line], key=lambda stop: abs(stop[0] - spot.position))
        if abs(position - spot.position) * self.index.lines[spot.line].length() <= self.tolerance_m:
            return node
        self.points.append(part_of(self.paths[spot.line], spot.position, spot.position)[0])
        self.stops[spot.line].append((spot.position, len(self.points) - 1))
        return len(self.points) - 1

    def pieces(self) -> list[Piece]:
        """A piece that is all within one node is left out; a ring is cut in two."""
        pieces = []
        for number, (path, stops) in enumerate(zip(self.paths, self.stops)):
            if (
                len(stops) == 2
                and stops[0][1] == stops[1][1]
                and self.index.lines[number].length() > 6 * self.tolerance_m + 1e-3
            ):
                self.points.append(part_of(path, 0.5, 0.5)[0])
                stops.append((0.5, len(self.points) - 1))
            stops.sort()
            for (begin, start), (finish, end) in zip(stops, stops[1:]):
                if start != end:
                    inner = path[1:-1] if len(stops) == 2 else part_of(path, begin, finish)[1:-1]
                    pieces.append(
                        Piece(number, start, end, (self.points[start], *inner, self.points[end]), finish - begin)
                    )
        return pieces
