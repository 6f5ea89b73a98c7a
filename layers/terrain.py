"""Ground heights from a raster."""

from __future__ import annotations

import math
from contextlib import suppress

from qgis.core import Qgis, QgsCsException, QgsPointXY, QgsRasterDataProvider

from ..engine.core.errors import InputError
from ..engine.network.geometry import Point
from .frame import Frame

# A point on the raster's very edge, or on one empty cell, takes a neighbouring cell.
CELLS_TRIED = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))


class Terrain:
    def __init__(self, raster: QgsRasterDataProvider, frame: Frame, unit_m: float) -> None:
        self.raster, self.unit_m = raster, unit_m
        self.cell = raster.extent().width() / max(raster.xSize(), 1)
        self.to_frame = frame.transform_from(raster.crs())

    def height_m(self, point: Point) -> float:
        with suppress(QgsCsException):
            at = QgsPointXY(*point)
            if self.to_frame:
                at = self.to_frame.transform(at, Qgis.TransformDirection.Reverse)
            for east, north in CELLS_TRIED:
                height, found = self.raster.sample(QgsPointXY(at.x() + east * self.cell, at.y() + north * self.cell), 1)
                if found and math.isfinite(height):
                    return height * self.unit_m
        raise InputError(
            f"The terrain has no height at {point[0]:.6f}, {point[1]:.6f}. Give a raster that covers the mains, and "
            "check its CRS."
        )
