"""Features as the engine's tables, with geometry reduced to plain points in one frame."""

from __future__ import annotations

import math
from dataclasses import replace

from qgis.core import QgsCsException, QgsGeometry, QgsWkbTypes

from ..engine.core.errors import InputError
from ..engine.core.phrases import counted, listing
from ..engine.formats.inp.reader import refuse_if_too_many
from ..engine.formats.tables.fittings import with_position_words_apart
from ..engine.formats.tables.user_table import Row, UserTable
from ..engine.network.elements import Network
from ..engine.network.geometry import Point
from ..engine.runtime.feedback import Feedback
from .compat import GEOMETRY, plain
from .frame import Frame, LineIndex
from .source import Source


def _parts(geometry: QgsGeometry) -> list[tuple[Point, ...]]:
    """Curves become short straight lines, Z and M are dropped, and parts that meet end to end are joined."""
    if geometry.type() == GEOMETRY.PolygonGeometry:
        inside = geometry.pointOnSurface()
        geometry = geometry.centroid() if inside.isNull() else inside
    if QgsWkbTypes.isCurvedType(geometry.wkbType()):
        geometry.convertToStraightSegment()
    if geometry.type() == GEOMETRY.PointGeometry:
        return [((vertex.x(), vertex.y()),) for vertex in geometry.vertices()]
    lines = geometry.asMultiPolyline() if geometry.isMultipart() else [geometry.asPolyline()]
    if len(lines) > 1:
        merged = geometry.mergeLines()
        if not merged.isNull() and not merged.isMultipart():
            first, joined = lines[0], merged.asPolyline()
            in_order = first[0] in joined and first[-1] in joined and joined.index(first[0]) <= joined.index(first[-1])
            lines = [joined if in_order else joined[::-1]]
    return [tuple((point.x(), point.y()) for point in points) for points in lines if points]


def read_features(
    source: Source, feedback: Feedback, frame: Frame | None = None, split_parts: bool = False
) -> UserTable:
    """Without a frame, geometry is ignored. With `split_parts`, each part of a feature is a row of its own."""
    name, columns, rows = source.name, source.columns, []
    transform, gaps = frame.transform_from(source.crs) if frame else None, []
    if frame:
        refuse_if_too_many(source.count, name)
    for count, feature in enumerate(source.features()):
        if count % 2000 == 0:
            feedback.stop_if_cancelled()
        row = Row(f"{name}, feature {feature.id()}", dict(zip(columns, map(plain, feature.attributes()))))
        if frame is None or not feature.hasGeometry() or feature.geometry().isEmpty():
            rows.append(row)
            continue
        geometry = feature.geometry()
        try:
            if transform:
                geometry.transform(transform)
            parts = _parts(geometry)
        except (QgsCsException, TypeError) as error:
            raise InputError(
                f"{row.place}: its geometry cannot be used ({error}). Check the layer's CRS and geometry type."
            ) from error
        if not all(math.isfinite(x + y) for part in parts for x, y in part):
            raise InputError(
                f"{row.place} has a coordinate that is not a number. Mend its geometry, or check the layer's CRS."
            )
        length = frame.length_m(geometry) if geometry.type() == GEOMETRY.LineGeometry else None
        if length is not None and not math.isfinite(length):
            raise InputError(
                f"{row.place} has coordinates outside its CRS, {frame.crs.authid()}. Give the layer the CRS that it "
                "was drawn in."
            )
        if split_parts:
            rows += [replace(row, points=part) for part in parts]
            continue
        gaps += [feature.id()] * (len(parts) > 1)
        area = geometry if geometry.type() == GEOMETRY.PolygonGeometry else None
        rows.append(replace(row, points=sum(parts, ()) if length is not None else parts[0], length_m=length, area=area))
    if gaps:
        feedback.assume(
            f"{name}: {counted(len(gaps), 'feature')} in parts that do not meet, each taken as one, from its first "
            f"part: {listing(gaps)}."
        )
    return UserTable(name, columns, rows)


def placed_on_pipes(table: UserTable, network: Network, frame: Frame, feedback: Feedback) -> UserTable:
    """Give each point the pipe and position nearest to it. A row that names its own pipe keeps it."""
    if not any(row.points for row in table.rows):
        return table if table.rows else UserTable(table.name, ["pipe"], [])
    if undrawn := [row.place.rpartition(", ")[2] for row in table.rows if not row.points]:
        feedback.assume(
            f"{table.name}: {counted(len(undrawn), 'feature')} without a geometry left out: {listing(undrawn)}."
        )
    table = with_position_words_apart(UserTable(table.name, table.columns, [row for row in table.rows if row.points]))
    index = LineIndex(
        frame, ((number, network.path(link)) for number, link in enumerate(network.links) if link.type != "pump")
    )
    named, rows, unclear = table.find("pipe", "pipe_id", "link"), [], []
    columns = [name for name in table.columns if name not in (named, table.find("position"), table.find("distance_m"))]
    for count, row in enumerate(table.rows):
        if count % 2000 == 0:
            feedback.stop_if_cancelled()
        own = network.link_index.get(row.text(named))
        spots = [index.on_line(own, row.points[0])] if own in index.lines else index.nearest(row.points[0])
        unclear += [row.place] * (len(spots) > 2)
        found = {
            "pipe": network.links[spots[0].line].id,
            "position": spots[0].position,
            "distance_m": spots[0].distance_m,
        }
        rows.append(replace(row, values={name: row.values[name] for name in columns} | found))
    if unclear:
        feedback.info(
            f"{counted(len(unclear), 'point')} at a junction, the first {unclear[0]}, went to its first pipe. A "
            "field 'pipe' chooses another."
        )
    return UserTable(table.name, ["pipe", "position", "distance_m", *columns], rows)
