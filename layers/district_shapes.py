"""One polygon for each district: the ground that is nearer to its pipes than to any other's, and not far from them."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY
from qgis.PyQt.QtGui import QTransform
from scipy.spatial import Voronoi, cKDTree

from ..engine.core.errors import Cancelled
from ..engine.network.elements import Network
from ..engine.network.geometry import Point, part_of
from ..engine.runtime.feedback import Feedback
from .compat import GEOMETRY
from .frame import Frame, line

MOST_SAMPLES, MOST_SAMPLES_IN_HASTE = 30_000, 3000
QUICK_LINKS = 2000
Paths = dict[int, list[list[Point]]]


def district_polygons(
    network: Network, numbers: np.ndarray, frame: Frame, feedback: Feedback
) -> list[QgsGeometry | None]:
    """Nodes carry their district in `extra["dma"]`. After a cancel, a large network gets rougher outlines."""
    paths = _paths_by_district(network, frame)
    try:
        return _outlines(paths, numbers, frame, feedback if len(network.links) > QUICK_LINKS else Feedback())
    except Cancelled:
        return _outlines(paths, numbers, frame, Feedback(), in_haste=True)


def _paths_by_district(network: Network, frame: Frame) -> Paths:
    """In metres. A boundary pipe is shared at its middle, where its device is drawn."""
    paths: Paths = {}
    dma = np.array([node.extra["dma"] for node in network.nodes])
    for link, *sides in zip(network.links, *(dma[ends].tolist() for ends in network.ends)):
        if path := frame.in_metres(network.path(link)):
            halves = [path] if sides[0] == sides[1] else [part_of(path, 0, 0.49), part_of(path, 0.51, 1)]
            for number, half in zip(sides, halves):
                paths.setdefault(number, []).append(half)
    paths.pop(0, None)
    return paths


def _outlines(
    paths: Paths, numbers: np.ndarray, frame: Frame, feedback: Feedback, in_haste: bool = False
) -> list[QgsGeometry | None]:
    feedback.stop_if_cancelled()
    lengths = np.array([sum(map(math.dist, path, path[1:])) for own in paths.values() for path in own])
    if not lengths.any():
        return [None] * len(numbers)
    spacing = lengths.sum() / min(12 * len(lengths), MOST_SAMPLES_IN_HASTE if in_haste else MOST_SAMPLES)
    reach = 0.6 * float(np.average(np.minimum(lengths, np.quantile(lengths, 0.9)), weights=lengths))
    regions = _nearest_regions(paths, spacing, reach, not in_haste, feedback)
    back = QTransform.fromScale(1 / frame.scale[0], 1 / frame.scale[1])
    polygons: list[QgsGeometry | None] = []
    for number in numbers.tolist():
        feedback.stop_if_cancelled()
        if number not in regions:
            polygons.append(None)
            continue
        if in_haste:
            near = line([point for path in paths[number] for point in path]).convexHull().buffer(reach, 2)
        else:
            pipes = QgsGeometry.collectGeometry([line(path) for path in paths[number]])
            near = pipes.buffer(2.5 * reach, 3).buffer(-1.5 * reach, 3).removeInteriorRings()
        polygon = regions[number].intersection(near.makeValid())
        polygon.transform(back)
        parts = [part for part in polygon.makeValid().asGeometryCollection() if part.type() == GEOMETRY.PolygonGeometry]
        polygon = QgsGeometry.collectGeometry(parts)
        polygon.convertToMultiType()
        polygons.append(polygon)
    return polygons


def _nearest_regions(
    paths: Paths, spacing: float, reach: float, with_ends: bool, feedback: Feedback
) -> dict[int, QgsGeometry]:
    samples, owners = [], []
    for number, own in paths.items():
        stretches = np.array([(*a, *b) for path in own for a, b in zip(path, path[1:])])
        origin, step = stretches[:, :2], stretches[:, 2:] - stretches[:, :2]
        along = np.concatenate([[0], np.cumsum(np.hypot(*step.T))])
        marks = np.arange(0, along[-1], spacing)
        stretch = np.searchsorted(along, marks, side="right") - 1
        ends = np.array([path[end] for path in (own if with_ends else own[:1]) for end in (0, -1)])
        share = (marks - along[stretch]) / np.diff(along)[stretch]
        samples.append(np.vstack([origin[stretch] + share[:, None] * step[stretch], ends]))
        owners.append(np.full(len(samples[-1]), number))
    feedback.stop_if_cancelled()
    points, first = np.unique(np.vstack(samples), axis=0, return_index=True)
    centre, far = points.mean(axis=0), 4 * (np.ptp(points, axis=0).max() + 3 * reach)
    # Four distant points close the outer cells.
    points = np.vstack([points - centre, far * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])])
    owner = np.append(np.concatenate(owners)[first], [-1] * 4)
    cells, tree = Voronoi(points), cKDTree(points)
    feedback.stop_if_cancelled()
    between = np.flatnonzero(owner[cells.ridge_points[:, 0]] != owner[cells.ridge_points[:, 1]])
    corners = (cells.vertices + centre).tolist()
    borders = [[QgsPointXY(*corners[vertex]) for vertex in cells.ridge_vertices[ridge]] for ridge in between]
    faces: dict[int, list[QgsGeometry]] = {}
    for face in QgsGeometry.polygonize(
        [QgsGeometry.unaryUnion([QgsGeometry.fromMultiPolylineXY(borders)])]
    ).asGeometryCollection():
        inside = face.pointOnSurface().asPoint()
        faces.setdefault(int(owner[tree.query(np.array([inside.x(), inside.y()]) - centre)[1]]), []).append(face)
    return {number: QgsGeometry.unaryUnion(own) for number, own in faces.items()}
