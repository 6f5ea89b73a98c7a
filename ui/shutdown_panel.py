"""The shutdown tool: click a pipe, and see the valves to close and the customers to warn."""

from __future__ import annotations

import html
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import Qgis, QgsApplication, QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject
from qgis.gui import QgsDockWidget, QgsMapToolEmitPoint
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QApplication,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QTreeView,
    QVBoxLayout,
    QWidget,
)

from ..engine.core.errors import MainsmithError
from ..engine.core.quantities import shown_in
from ..layers.compat import tr
from .background import Background
from .example import layers_for
from .shutdown_data import ReadForShutdowns, ShutdownData
from .shutdown_marks import ShutdownMarks, legend
from .table_list import TableList

if TYPE_CHECKING:
    from ..engine.studies.reliability.enquiry import Shutdown

REACH_PIXELS = 25  # a click farther than this from every pipe was not meant for one
LONGEST_NOTE = 220


class ShutdownPanel(QgsDockWidget):
    _delivered = pyqtSignal(object)  # from the thread that read the network

    def __init__(self, iface: Any, background: Background) -> None:
        super().__init__(tr("Shutdown"))
        self.setObjectName("MainsmithShutdown")
        self.iface, self.background, self.canvas = iface, background, iface.mapCanvas()
        self.data: ShutdownData | None = None
        self.shutdown: Shutdown | None = None
        self.stuck: set[str] = set()
        self._spot: tuple[int, float] | None = None
        self._dialog: Any = None
        self.marks, self.tool = ShutdownMarks(self.canvas), QgsMapToolEmitPoint(self.canvas)
        self._build()
        self.tool.setButton(self.pick_button)
        self.tool.canvasClicked.connect(lambda point, _: self.click(point))
        self._delivered.connect(self._take)
        self.closed.connect(self._put_away)
        self._connections = (
            (QgsProject.instance().cleared, self._forget),
            (self.canvas.destinationCrsChanged, self._show),
        )
        for signal, slot in self._connections:
            signal.connect(slot)
        self._forget()

    def _build(self) -> None:
        self.data_button, self.pick_button = QPushButton(tr("Choose data…")), QPushButton(tr("Pick a pipe"))
        self.unstick_button = QPushButton(tr("Free stuck valves"))
        self.finding, self.notes = (QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText) for _ in range(2))
        self.finding.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.notes.setStyleSheet("font-style: italic")
        self.valves, self.customers = TableList(tick_column="stuck"), TableList()
        self.pick_button.setCheckable(True)
        self.data_button.clicked.connect(lambda: self.choose_data())
        self.pick_button.clicked.connect(
            lambda on: (self.canvas.setMapTool if on else self.canvas.unsetMapTool)(self.tool)
        )
        self.unstick_button.clicked.connect(lambda: self.mark_stuck(*self.stuck, is_stuck=False))
        # The list is refilled in answer, which must wait until the view has finished with its click.
        self.valves.ticked.connect(self._tick, Qt.ConnectionType.QueuedConnection)
        body, buttons = QWidget(), QHBoxLayout()
        for button in (self.pick_button, self.unstick_button, self.data_button):
            buttons.addWidget(button)
        keys = (
            f'<span style="color:{colour}">{sign}</span>&nbsp;{html.escape(words).replace(" ", "&nbsp;")}'
            for sign, colour, words in legend()
        )
        layout = QVBoxLayout(body)
        layout.addLayout(buttons)
        layout.addWidget(self.finding)
        layout.addWidget(QLabel(" &nbsp; ".join(keys), wordWrap=True))
        self.views = [
            self._add_list(layout, tr("Valves to close"), self.valves, "valves", "valve_points"),
            self._add_list(layout, tr("Customers to warn"), self.customers, "customers", "customer_points"),
        ]
        layout.addWidget(self.notes)
        self.setWidget(body)

    def _add_list(self, layout: QVBoxLayout, heading: str, model: TableList, name: str, points: str) -> QTreeView:
        row, view = QHBoxLayout(), QTreeView(rootIsDecorated=False, uniformRowHeights=True)
        view.setModel(model)
        view.clicked.connect(lambda index: self.marks.flash(getattr(self.shutdown, points)[index.row()]))
        row.addWidget(QLabel(f"<b>{heading}</b>"), 1)
        actions = {
            tr("Copy"): lambda: QApplication.clipboard().setText(model.as_text()),
            tr("Save…"): lambda: self.save(
                model, QFileDialog.getSaveFileName(self, heading, f"{name}.csv", "*.csv")[0]
            ),
        }
        for label, action in actions.items():
            row.addWidget(button := QPushButton(label, enabled=False))
            button.clicked.connect(action)
            model.modelReset.connect(lambda button=button: button.setEnabled(bool(model.table)))
        layout.addLayout(row)
        layout.addWidget(view, 1)
        return view

    def begin(self) -> None:
        """A network is read unasked only if its valves are known too."""
        if self.data:
            self.canvas.setMapTool(self.tool)
        elif "ISOLATION_VALVES" in (found := self._usual_parameters()):
            self.finding.setText(tr("Reading the network…"))
            reader = ReadForShutdowns(self._delivered.emit).create()
            self.background.run_algorithm(
                reader, found, lambda _, error: self.finding.setText(error) if error else None
            )
        else:
            self.choose_data()

    def _usual_parameters(self) -> dict[str, Any]:
        return {name: layer.id() for name, layer in layers_for("assess").items() if name != "HYDRANTS"}

    def choose_data(self) -> Any:
        import processing

        reader = ReadForShutdowns(self._delivered.emit)
        # The dialog crashes QGIS if its algorithm has no provider.
        reader.setProvider(QgsApplication.processingRegistry().providerById("mainsmith"))
        self._close_dialog()
        known = self.data.parameters if self.data else self._usual_parameters()
        self._dialog = dialog = processing.createAlgorithmDialog(reader, known)
        dialog.algorithmFinished.connect(lambda ok, _: dialog.hide() if ok else None)
        dialog.show()
        self.background.keep(dialog)
        return dialog

    def _close_dialog(self) -> None:
        if self._dialog is not None and not sip.isdeleted(self._dialog):
            self._dialog.close()

    def _take(self, data: ShutdownData) -> None:
        self._forget()
        self.data = data
        self.finding.setText(tr("Click a pipe on the map."))
        cut = (text if len(text) <= LONGEST_NOTE else text[:LONGEST_NOTE] + "…" for text in data.notes[:3])
        self.notes.setText("\n".join([*cut, tr("After you edit the layers, choose the data again.")]))
        self.pick_button.setEnabled(True)
        self.canvas.setMapTool(self.tool)

    def click(self, point: QgsPointXY) -> None:
        if self.data is None:
            return
        frame, reach = self.data.pipes.frame, REACH_PIXELS * self.canvas.mapUnitsPerPixel()
        to_network = QgsCoordinateTransform(
            self.canvas.mapSettings().destinationCrs(), frame.crs, QgsProject.instance()
        )
        try:
            here, beside = (tuple(to_network.transform(point.x() + step, point.y())) for step in (0, reach))
        except QgsCsException:
            return
        spot, (at, farthest) = self.data.pipes.nearest(here)[0], frame.in_metres([here, beside])
        if spot.distance_m <= math.dist(at, farthest):
            self._spot = spot.line, spot.position
            self._show()

    def mark_stuck(self, *valves: str, is_stuck: bool = True) -> None:
        """A valve stays marked from one pipe to the next."""
        self.stuck = self.stuck | set(valves) if is_stuck else self.stuck - set(valves)
        self._show()

    def _tick(self, row: int, is_stuck: bool) -> None:
        if self.shutdown:
            self.mark_stuck(self.shutdown.valves["valve"][row], is_stuck=is_stuck)

    def _show(self) -> None:
        self.unstick_button.setEnabled(bool(self.stuck))
        if self.data is None or self._spot is None:
            return
        with shown_in(self.data.display):
            self.shutdown = shutdown = self.data.enquiry.shutdown(*self._spot, self.stuck)
            self.valves.fill(shutdown.valves)
            self.customers.fill(shutdown.customers)
        self.finding.setText(shutdown.finding)
        self.marks.show(shutdown, self.data.pipes.frame.crs)
        for view in self.views:
            view.header().setResizeContentsPrecision(0)
            view.header().resizeSections(view.header().ResizeMode.ResizeToContents)

    def save(self, model: TableList, path: str) -> None:
        try:
            if path:
                model.save(Path(path))
        except MainsmithError as error:
            self.iface.messageBar().pushMessage("Mainsmith", html.escape(str(error)), Qgis.MessageLevel.Critical)

    def _put_away(self) -> None:
        self.shutdown = self._spot = None
        self.canvas.unsetMapTool(self.tool)
        self.marks.clear()
        self.finding.setText(tr("Click a pipe on the map.") if self.data else tr("Choose the network and its valves."))
        for model in (self.valves, self.customers):
            model.fill({})

    def _forget(self) -> None:
        self.data, self.stuck = None, set()
        self._put_away()
        self.notes.clear()
        for button in (self.pick_button, self.unstick_button):
            button.setEnabled(False)

    def shut_down(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._forget()
        self._close_dialog()
        self.tool.deleteLater()
