"""A result table in a panel, which can be copied or saved."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal

from ..engine.core import tables
from ..engine.core.columns import quantity_of, title, with_us_columns
from ..engine.core.tables import Table
from ..engine.formats.tables.csv_writer import as_inert_text, write_csv
from ..engine.report.numbers import figure
from ..layers.compat import tr

_ROLE = Qt.ItemDataRole


class TableList(QAbstractTableModel):
    """A shutdown may affect a whole city, so cells are put into words only when they are seen."""

    ticked = pyqtSignal(int, bool)

    def __init__(self, tick_column: str = "") -> None:
        super().__init__()
        self.tick_column = tick_column
        self.table: Table = {}
        self._shown: Table = {}
        self._titles: list[str] = []

    def fill(self, table: Table) -> None:
        """In the units that are being shown at this time."""
        self.beginResetModel()
        self.table, self._titles = with_us_columns(table), [tr(title(name)) for name in table]
        self._shown = {
            name: quantity_of(name).shown(own) if own.dtype.kind == "f" else own for name, own in table.items()
        }
        self.endResetModel()

    def as_text(self) -> str:
        """With tabs between the cells, as a spreadsheet takes them."""
        rows = [self.table, *tables.rows(self.table)]
        cells = ([" ".join(str(as_inert_text(value)).split()) * (value is not None) for value in row] for row in rows)
        return "".join("\t".join(row) + "\n" for row in cells)

    def save(self, path: Path) -> None:
        write_csv(self.table, path)

    def rowCount(self, parent: QModelIndex = QModelIndex()) -> int:  # noqa: B008
        return tables.row_count(self._shown) if self._shown and not parent.isValid() else 0

    def columnCount(self, parent: QModelIndex = QModelIndex()) -> int:  # noqa: B008
        return len(self._shown)

    def headerData(self, section: int, orientation: Any, role: int = _ROLE.DisplayRole) -> Any:
        return self._titles[section] if role == _ROLE.DisplayRole and orientation == Qt.Orientation.Horizontal else None

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> Any:
        name = list(self._shown)[index.column()]
        (value,) = self._shown[name][index.row() :][:1].tolist()
        if name == self.tick_column:
            state = Qt.CheckState.Checked if value else Qt.CheckState.Unchecked
            return state if role == _ROLE.CheckStateRole else None
        if role != _ROLE.DisplayRole:
            return None
        return tr("yes") * value if name == "critical" else figure(value)

    def flags(self, index: QModelIndex) -> Any:
        is_tickable = index.isValid() and list(self._shown)[index.column()] == self.tick_column
        return super().flags(index) | Qt.ItemFlag.ItemIsUserCheckable if is_tickable else super().flags(index)

    def setData(self, index: QModelIndex, value: Any, role: int = _ROLE.EditRole) -> bool:
        self.ticked.emit(index.row(), not self._shown[self.tick_column][index.row()])
        return True
