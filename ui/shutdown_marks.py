"""One shutdown drawn over the map. It adds no layer to the project."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress
from typing import TYPE_CHECKING, Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtGui import QColor

from ..engine.network.geometry import Point
from ..engine.report.colours import ACCENT, BAD, CRITICAL, GREY, INK, WARN
from ..layers.compat import GEOMETRY, tr
from ..layers.writing import multilines

if TYPE_CHECKING:
    from ..engine.studies.reliability.enquiry import Shutdown

_ICON = QgsRubberBand.IconType


def legend() -> list[tuple[str, str, str]]:
    """A sign, its colour and its meaning."""
    return [
        ("▬", BAD, tr("shut")),
        ("▬", WARN, tr("cut off")),
        ("■", ACCENT, tr("valve to close")),
        ("■", GREY, tr("stuck")),
        ("●", INK, tr("no water")),
        ("●", WARN, tr("too little")),
        ("◆", CRITICAL, tr("critical")),
    ]


class ShutdownMarks:
    def __init__(self, canvas: Any) -> None:
        self.canvas, self.crs = canvas, QgsCoordinateReferenceSystem()
        self.bands: list[QgsRubberBand] = []

    def show(self, shutdown: Shutdown, crs: QgsCoordinateReferenceSystem) -> None:
        self.clear()
        self.crs, customers, is_stuck = crs, shutdown.customers, shutdown.valves["stuck"] == 1
        for paths, colour, width in ((shutdown.dry_lines, WARN, 4), (shutdown.lines, BAD, 6)):
            if geometry := next(multilines([[path for path in paths if path]])):
                self._band(geometry, GEOMETRY.LineGeometry, colour).setWidth(width)
        is_dry = customers["supply_share"] == 0
        self._points(compress(shutdown.customer_points, ~is_dry), WARN, _ICON.ICON_CIRCLE, 7)
        self._points(compress(shutdown.customer_points, is_dry), INK, _ICON.ICON_CIRCLE, 7)
        self._points(compress(shutdown.customer_points, customers["critical"]), CRITICAL, _ICON.ICON_FULL_DIAMOND, 17)
        self._points(compress(shutdown.valve_points, is_stuck), GREY, _ICON.ICON_FULL_BOX, 11)
        self._points(compress(shutdown.valve_points, ~is_stuck), ACCENT, _ICON.ICON_FULL_BOX, 11)

    def _points(self, points: Iterable[Point | None], colour: str, icon: Any, size: int) -> None:
        if places := [QgsPointXY(*point) for point in points if point]:
            band = self._band(QgsGeometry.fromMultiPointXY(places), GEOMETRY.PointGeometry, colour)
            band.setStrokeColor(QColor("white"))
            band.setIcon(icon)
            band.setIconSize(size)

    def _band(self, geometry: QgsGeometry, kind: Any, colour: str) -> QgsRubberBand:
        band = QgsRubberBand(self.canvas, kind)
        band.setColor(QColor(colour))
        band.setToGeometry(geometry, self.crs)
        self.bands.append(band)
        return band

    def flash(self, point: Point | None) -> None:
        if point:
            self.canvas.flashGeometries([QgsGeometry.fromPointXY(QgsPointXY(*point))], self.crs)

    def clear(self) -> None:
        while self.bands:
            self.canvas.scene().removeItem(self.bands.pop())
