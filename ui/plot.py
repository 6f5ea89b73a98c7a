"""A scatter plot of a front, in the colours of the current theme. A click or an arrow key picks a solution."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QLinearGradient, QPainter, QPen
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..engine.core.columns import title
from ..engine.core.quantities import Display, shown_in
from ..engine.report.colours import INK, along
from ..engine.report.numbers import figure, ticks
from ..layers.compat import tr

# Both read well on white and on dark grey.
RAMP, PICKED = ("#7b5cd6", "#2f8fdd", "#27b58a", "#e0b000"), "#f0483a"
_STEPS = {
    Qt.Key.Key_Left: -1,
    Qt.Key.Key_Down: -1,
    Qt.Key.Key_Right: 1,
    Qt.Key.Key_Up: 1,
    Qt.Key.Key_PageDown: -10,
    Qt.Key.Key_PageUp: 10,
    Qt.Key.Key_Home: -(10**9),
    Qt.Key.Key_End: 10**9,
}
Column = tuple[str, Sequence[float]]


class FrontPlot(QWidget):
    picked = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.display = Display()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(280, 220)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.row, self.message = -1, ""
        self.show_columns(("", ()), ("", ()), None)

    def show_columns(
        self, x: Column, y: Column, colour: Column | None, today: Mapping[str, float] | None = None
    ) -> None:
        self.columns, self.colour = (x, y), colour
        self.rows = sorted(
            (row for row, (a, b) in enumerate(zip(x[1], y[1])) if math.isfinite(a + b)), key=x[1].__getitem__
        )
        mark = [(today or {}).get(name, math.nan) for name, _ in self.columns]
        self.today = mark if math.isfinite(sum(mark)) else []
        shown = (
            [*(values[row] for row in self.rows), *self.today[axis : axis + 1]]
            for axis, (_, values) in enumerate(self.columns)
        )
        self.ticks = [ticks(min(own), max(own)) for own in shown if own]
        self.update()

    def _title(self, column: str) -> str:
        with shown_in(self.display):
            return title(column)

    def _area(self) -> QRectF:
        metrics = self.fontMetrics()
        left = max(metrics.horizontalAdvance(label) for _, label in self.ticks[1])
        line = metrics.height()
        return QRectF(self.rect()).adjusted(
            left + 1.9 * line, line * (2.2 if self.colour else 0.9), -1.5 * line, -2.8 * line
        )

    def _place(self, area: QRectF, x: float, y: float) -> QPointF:
        across, up = ((value - own[0][0]) / (own[-1][0] - own[0][0]) for value, own in zip((x, y), self.ticks))
        return QPointF(area.left() + across * area.width(), area.bottom() - up * area.height())

    def places(self) -> dict[int, QPointF]:
        area = self._area()
        return {row: self._place(area, self.columns[0][1][row], self.columns[1][1][row]) for row in self.rows}

    def paintEvent(self, _: Any) -> None:
        # Themes made of style sheets set a widget's background but not its text colour.
        painter, ink = QPainter(self), QColor("#e4e8ec" if self.palette().base().color().lightness() < 128 else INK)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self.rect(), self.palette().base())
        painter.setPen(ink)
        if not self.rows:
            painter.drawText(
                self.rect().adjusted(16, 0, -16, 0),
                int(Qt.AlignmentFlag.AlignCenter) | int(Qt.TextFlag.TextWordWrap),
                self.message,
            )
            return
        self._paint_axes(painter, ink)
        colours, places = self._paint_colour_key(painter), self.places()
        painter.setPen(Qt.PenStyle.NoPen)
        for row, place in places.items():
            painter.setBrush(QColor(colours.get(row, "#8a96a2" if colours else RAMP[1])))
            painter.drawEllipse(place, 3.2, 3.2)
        if self.today:
            self._paint_today(painter, ink)
        if self.row in places:
            painter.setPen(QPen(QColor(PICKED), 2.5))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(places[self.row], 7.5, 7.5)

    def _paint_today(self, painter: QPainter, ink: QColor) -> None:
        area, label = self._area(), tr("Today")
        place, width = self._place(area, *self.today), self.fontMetrics().horizontalAdvance(label)
        painter.setPen(QPen(ink, 1.5))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(QRectF(place.x() - 5, place.y() - 5, 10, 10))
        line, points = self.fontMetrics().height(), self.places().values()
        corners = ((11, -line / 2), (-width - 11, -line / 2), (7, -line - 5), (7, 5), (-width - 7, 5))
        boxes = [QRectF(place.x() + right, place.y() + down, width, line) for right, down in corners]
        box = min(
            boxes, key=lambda own: (not area.contains(own), sum(map(own.adjusted(-4, -2, 4, 2).contains, points)))
        )
        painter.drawText(box, int(Qt.AlignmentFlag.AlignCenter) | int(Qt.TextFlag.TextDontClip), label)

    def _paint_axes(self, painter: QPainter, ink: QColor) -> None:
        area = self._area()
        line = self.fontMetrics().height()
        centred = int(Qt.AlignmentFlag.AlignCenter)
        faint = QColor(ink)
        faint.setAlpha(40)
        stride = 1 + int(
            max(self.fontMetrics().horizontalAdvance(label + "n") for _, label in self.ticks[0])
            * len(self.ticks[0])
            / area.width()
        )
        for index, (value, label) in enumerate(self.ticks[0]):
            x = self._place(area, value, 0).x()
            painter.fillRect(QRectF(x, area.top(), 1, area.height()), faint)
            painter.drawText(QRectF(x - 60, area.bottom() + 3, 120, line), centred, "" if index % stride else label)
        for value, label in self.ticks[1]:
            y = self._place(area, 0, value).y()
            painter.fillRect(QRectF(area.left(), y, area.width(), 1), faint)
            painter.drawText(QRectF(0, y - line / 2, area.left() - 5, line), int(Qt.AlignmentFlag.AlignRight), label)
        painter.drawText(
            QRectF(area.left(), self.height() - 1.4 * line, area.width(), line),
            centred,
            self._title(self.columns[0][0]),
        )
        painter.save()
        painter.rotate(-90)
        painter.drawText(
            QRectF(-area.bottom() - 40, 0.2 * line, area.height() + 80, line), centred, self._title(self.columns[1][0])
        )
        painter.restore()

    def _paint_colour_key(self, painter: QPainter) -> dict[int, str]:
        values = {row: value for row in self.rows if self.colour and math.isfinite(value := self.colour[1][row])}
        if not values:
            return {}
        low, high, line = min(values.values()), max(values.values()), self.fontMetrics().height()
        bar = QRectF(self._area().center().x() - 45, 0.75 * line, 90, 0.55 * line)
        gradient = QLinearGradient(bar.topLeft(), bar.topRight())
        for index, colour in enumerate(RAMP):
            gradient.setColorAt(index / (len(RAMP) - 1), QColor(colour))
        painter.fillRect(bar, gradient)
        painter.drawText(
            QRectF(0, 0.5 * line, bar.left() - 5, line), int(Qt.AlignmentFlag.AlignRight), figure(float(low))
        )
        painter.drawText(
            QRectF(bar.right() + 5, 0.5 * line, 200, line), int(Qt.AlignmentFlag.AlignLeft), figure(float(high))
        )
        return {row: along(RAMP, (value - low) / (high - low or 1)) for row, value in values.items()}

    def mousePressEvent(self, event: Any) -> None:
        if self.rows:
            at = QPointF(event.pos())
            self.picked.emit(
                min(self.places().items(), key=lambda item: math.hypot(item[1].x() - at.x(), item[1].y() - at.y()))[0]
            )

    def keyPressEvent(self, event: Any) -> None:
        if not self.rows or event.key() not in _STEPS:
            super().keyPressEvent(event)
            return
        position = self.rows.index(self.row) if self.row in self.rows else 0
        self.picked.emit(self.rows[min(max(position + _STEPS[event.key()], 0), len(self.rows) - 1)])
