"""The coordinates that a network is held in: transforming into them, measuring in them, and searching them."""

from __future__ import annotations

import struct
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsDistanceArea,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsSpatialIndex,
    QgsUnitTypes,
)
from qgis.PyQt.QtGui import QTransform

from ..engine.core.errors import InputError
from ..engine.network.geometry import Point

WGS84_AXES_M = 6_378_137.0, 6_356_752.314245


def line(points: Sequence[Point]) -> QgsGeometry:
    """Through WKB, which is the quickest way in from Python."""
    geometry = QgsGeometry()
    geometry.fromWkb(struct.pack(f"<BII{2 * len(points)}d", 1, 2, len(points), *chain.from_iterable(points)))
    return geometry


class Frame:
    """`scale` is the metres in a unit of x and of y, near the point that the frame is centred on."""

    def __init__(
        self, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext, bare_unit_m: float = 1.0
    ) -> None:
        self.crs, self.context = crs, context
        self._ellipsoid: QgsDistanceArea | None = None
        unit_m = bare_unit_m
        if crs.isValid():
            unit_m = QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters)
            to_degrees = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem("EPSG:4326"), context)
            to_degrees.setBallparkTransformsAreAppropriate(True)
            if to_degrees.isValid() or crs.isGeographic():
                # An ellipsoid that a task first asks for by name stops working, for all of QGIS, when its thread ends.
                self._ellipsoid, self._to_degrees = QgsDistanceArea(), to_degrees
                self._ellipsoid.setEllipsoid(*WGS84_AXES_M)
        self.scale = unit_m, unit_m

    def centre_on(self, point: Point) -> None:
        x, y = point
        step = 1 / self.scale[1]
        east, north = (self.length_m(line([point, other])) / step for other in ((x + step, y), (x, y + step)))
        if east > 0 and north > 0:
            self.scale = east, north

    def length_m(self, geometry: QgsGeometry) -> float:
        """On the ellipsoid where there is one. NaN where the coordinates do not belong to the CRS."""
        if self._ellipsoid is None:
            return geometry.length() * self.scale[1]
        try:
            in_degrees = QgsGeometry(geometry)
            in_degrees.transform(self._to_degrees)
            return self._ellipsoid.measureLength(in_degrees)
        except QgsCsException:
            return float("nan")

    def transform_from(self, crs: QgsCoordinateReferenceSystem) -> QgsCoordinateTransform | None:
        return (
            QgsCoordinateTransform(crs, self.crs, self.context)
            if crs.isValid() and self.crs.isValid() and crs != self.crs
            else None
        )

    def in_metres(self, points: Iterable[Point]) -> list[Point]:
        return [(x * self.scale[0], y * self.scale[1]) for x, y in points]

    def from_metres(self, points: Iterable[Point]) -> list[Point]:
        return [(x / self.scale[0], y / self.scale[1]) for x, y in points]


class Spot(NamedTuple):
    """A place on a line. `position` is a share of its length."""

    line: int
    position: float
    distance_m: float


class LineIndex:
    def __init__(self, frame: Frame, paths: Iterable[tuple[int, Sequence[Point]]]) -> None:
        self.frame = frame
        self.lines = {number: line(frame.in_metres(path)) for number, path in paths if path}
        if not self.lines:
            raise InputError(
                "The network has no coordinates, so points cannot be placed on its pipes. Give a table with a field "
                "'pipe' instead."
            )
        self._index = QgsSpatialIndex(QgsSpatialIndex.Flag.FlagStoreFeatureGeometries)
        for number, geometry in self.lines.items():
            feature = QgsFeature(number)
            feature.setGeometry(geometry)
            self._index.addFeature(feature)

    def _geometry(self, point: Point) -> QgsGeometry:
        return QgsGeometry.fromPointXY(QgsPointXY(*self.frame.in_metres([point])[0]))

    def on_line(self, number: int, point: Point) -> Spot:
        geometry, at = self.lines[number], self._geometry(point)
        position = geometry.lineLocatePoint(at) / geometry.length() if geometry.length() else 0.5
        return Spot(number, 0.0 if position < 1e-9 else 1.0 if position > 1 - 1e-9 else position, geometry.distance(at))

    def nearest(self, point: Point) -> list[Spot]:
        """One spot, or several where lines are equally near."""
        # Some builds of the index go by bounding boxes alone, so its answer only bounds the search.
        guess = self.on_line(self._index.nearestNeighbor(self._geometry(point), 1)[0], point)
        spots = self.within(point, guess.distance_m)
        least = min(spot.distance_m for spot in spots)
        return [spot for spot in spots if spot.distance_m <= least + 1e-9]

    def within(self, point: Point, metres: float, without: Container[int] = ()) -> list[Spot]:
        box = self._geometry(point).boundingBox().buffered(metres + 1e-6)
        spots = (self.on_line(number, point) for number in sorted(self._index.intersects(box)) if number not in without)
        return [spot for spot in spots if spot.distance_m <= metres + 1e-6]

    def inside(self, area: QgsGeometry) -> list[tuple[Spot, float]]:
        """The middle and the length of each line's stretch within a polygon."""
        scaled, found = QgsGeometry(area), []
        scaled.transform(QTransform.fromScale(*self.frame.scale))
        scaled = scaled if scaled.isGeosValid() else scaled.makeValid()
        for number in sorted(self._index.intersects(scaled.boundingBox())):
            if (length := (stretch := self.lines[number].intersection(scaled)).length()) > 0:
                centre = stretch.centroid().asPoint()
                spot = self.on_line(number, self.frame.from_metres([(centre.x(), centre.y())])[0])
                found.append((spot._replace(distance_m=0.0), length))
        return found

    def crossings(self) -> Iterator[tuple[int, int, Point]]:
        """Each point at which two lines pass through each other."""
        for number, geometry in self.lines.items():
            for other in sorted(self._index.intersects(geometry.boundingBox())):
                if other > number and geometry.crosses(self.lines[other]):
                    common = geometry.intersection(self.lines[other])  # named, since its vertices do not keep it alive
                    points = [(at.x(), at.y()) for at in common.vertices()]
                    yield from ((number, other, point) for point in self.frame.from_metres(points))
