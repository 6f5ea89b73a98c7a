"""The explorer's list of a solution's figures, each with its change from the previous choice."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QTreeWidget, QTreeWidgetItem

from ..engine.core.columns import title
from ..engine.report.numbers import figure
from ..layers.compat import tr

LEAST_SHOWN_CHANGE = 5e-4


class Figures(QTreeWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setRootIsDecorated(False)
        self.setColumnCount(3)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def show_row(self, number: int, columns: dict[str, list[float]], row: int, earlier: int) -> None:
        """`earlier` is negative for a first choice."""
        self.clear()
        self.setHeaderLabels([tr("Solution {}").format(number), tr("Value"), tr("Change")])
        items = []
        for name, values in columns.items():
            change = values[row] - values[earlier] if earlier >= 0 else 0
            shown = ("+" if change > 0 else "") + figure(change) if abs(change) >= LEAST_SHOWN_CHANGE else ""
            items.append(QTreeWidgetItem([tr(title(name)), figure(values[row]), shown]))
        for item in (self.headerItem(), *items):
            for column in (1, 2):
                item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)
        self.addTopLevelItems(items)
        for column in range(self.columnCount()):
            self.resizeColumnToContents(column)

    def show_nothing(self) -> None:
        self.clear()
        self.setHeaderLabels([""] * self.columnCount())
