"""The heights of junctions, from a terrain raster or else from the points that have one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from qgis.core import Qgis, QgsCsException, QgsPointXY, QgsRasterDataProvider
from scipy.spatial import cKDTree

from ...engine.core.errors import InputError
from ...engine.core.quantities import FOOT_M, LENGTH
from ...engine.formats.tables.fields import Matcher
from ...engine.formats.tables.settings import BuildSettings
from ...engine.network.elements import Node
from ...engine.network.faults import WARNING, Fault, fault_at
from ...engine.network.geometry import Point
from ...engine.network.plausibility import heights_fit
from ...engine.runtime.feedback import Feedback
from ..frame import Frame
from .features import Features
from .sources import stated_head

# A point on the raster's very edge, or on one empty cell, takes a neighbouring cell.
CELLS_TRIED = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))
# Values beyond these, in metres or in feet, mark empty cells in a raster that does not declare them.
LOWEST, HIGHEST = -1500.0, 30_000.0


def with_heights(
    junctions: list[Node],
    features: Features,
    frame: Frame,
    settings: BuildSettings,
    faults: list[Fault],
    feedback: Feedback,
) -> list[Node]:
    points: list[Point] = [node.point for node in junctions if node.point]
    if features.terrain is not None:
        heights = _sample(features.terrain, frame, points)
        _refuse_if_mostly_empty(heights, points)
        heights *= _terrain_unit_m(float(np.nanmedian(heights)), features, settings, feedback)
        known = [(point, height) for point, height in zip(points, heights) if np.isfinite(height)]
        for at in np.flatnonzero(np.isnan(heights)):
            cause = "lies outside the terrain, and takes the height of the nearest junction"
            faults.append(fault_at(junctions[at], "no height", cause, "Extend the raster", WARNING))
        low, high = (LENGTH.text(value, 1) for value in (np.nanmin(heights), np.nanmax(heights)))
        feedback.info(f"The junctions lie from {low} to {high} above the datum.")
    elif known := _customers_heights(features):
        feedback.assume("No terrain was given, so each junction takes the elevation of the nearest customer.")
    else:
        feedback.assume("No terrain was given, so every junction is at elevation 0.")
        return junctions
    heights = _nearest_heights(frame, known, points)
    return [node._replace(elevation_m=height) for node, height in zip(junctions, heights.tolist())]


def _sample(raster: QgsRasterDataProvider, frame: Frame, points: Sequence[Point]) -> np.ndarray:
    """In the raster's own unit, and NaN where it has no height."""
    cell, to_frame = raster.extent().width() / max(raster.xSize(), 1), frame.transform_from(raster.crs())

    def height(point: Point) -> float:
        with suppress(QgsCsException):
            at = QgsPointXY(*point)
            if to_frame:
                at = to_frame.transform(at, Qgis.TransformDirection.Reverse)
            for east, north in CELLS_TRIED:
                value, found = raster.sample(QgsPointXY(at.x() + east * cell, at.y() + north * cell), 1)
                if found and LOWEST < value < HIGHEST:
                    return value
        return math.nan

    return np.array(list(map(height, points)))


def _refuse_if_mostly_empty(heights: np.ndarray, points: Sequence[Point]) -> None:
    if (lacking := np.isnan(heights)).mean() > 0.5:
        x, y = points[int(lacking.argmax())]
        raise InputError(
            f"The terrain has no height at {x:.6f}, {y:.6f}, nor at most other junctions. Give a raster that covers "
            "the mains, and check its CRS."
        )


def _nearest_heights(frame: Frame, known: Sequence[tuple[Point, float]], points: Sequence[Point]) -> np.ndarray:
    nearest = cKDTree(frame.in_metres(point for point, _ in known)).query(frame.in_metres(points))[1]
    return np.array([height for _, height in known])[nearest]


def _customers_heights(features: Features) -> list[tuple[Point, float]]:
    heights = (
        (row, features.columns["customers"].number(row, "elevation_m")) for row in features.rows.get("customers", ())
    )
    return [(row.points[0], height) for row, height in heights if height is not None]


def _terrain_unit_m(typical: float, features: Features, settings: BuildSettings, feedback: Feedback) -> float:
    """Unstated, it is metres, unless UNITS says feet and the sources' heads bear that out."""
    in_feet = bool(settings.terrain_unit)
    heads = [head for role, row in features.sources if (head := stated_head(features.columns[role], row)) is not None]
    says_feet = Matcher(features.reading).system["length"].name == "ft"
    if heads and says_feet and not features.terrain_unit_is_stated:
        in_feet = not heights_fit(max(heads), typical) and heights_fit(max(heads), typical * FOOT_M)
    tell = feedback.info if settings.terrain_unit else feedback.assume
    tell(f"The terrain is read in {'feet' if in_feet else 'metres'}. Set TERRAIN_UNIT if that is wrong.")
    return FOOT_M if in_feet else 1.0
