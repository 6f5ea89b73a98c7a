"""The heights of junctions, from a terrain raster or else from the points that have one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from qgis.core import Qgis, QgsCsException, QgsPointXY, QgsRasterDataProvider
from scipy.spatial import cKDTree

from ...engine.core.errors import InputError
from ...engine.network.geometry import Point
from ..frame import Frame

# A point on the raster's very edge, or on one empty cell, takes a neighbouring cell.
CELLS_TRIED = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))
# Values beyond these, in metres or in feet, mark empty cells in a raster that does not declare them.
LOWEST, HIGHEST = -1500.0, 30_000.0


def sample(raster: QgsRasterDataProvider, frame: Frame, points: Sequence[Point]) -> np.ndarray:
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


def refuse_if_mostly_empty(heights: np.ndarray, points: Sequence[Point]) -> None:
    if (lacking := np.isnan(heights)).mean() > 0.5:
        x, y = points[int(lacking.argmax())]
        raise InputError(
            f"The terrain has no height at {x:.6f}, {y:.6f}, nor at most other junctions. Give a raster that covers "
            "the mains, and check its CRS."
        )


def nearest_heights(frame: Frame, known: Sequence[tuple[Point, float]], points: Sequence[Point]) -> np.ndarray:
    nearest = cKDTree(frame.in_metres(point for point, _ in known)).query(frame.in_metres(points))[1]
    return np.array([height for _, height in known])[nearest]
