"""The front explorer: pick a solution on a plot, see it on the map, and keep it."""

from __future__ import annotations

import html
import math
from functools import partial
from typing import Any

from qgis.core import Qgis, QgsProcessingOutputLayerDefinition, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ..engine.core.columns import title
from ..engine.core.quantities import shown_in
from ..engine.solutions.settings import BY_NUMBER, KNEE
from ..layers.compat import tr
from ..layers.loading import ROLE_PROPERTY, STUDY_PROPERTY, display_of
from .background import Background
from .figures import Figures
from .front_data import FrontData, LoadFront
from .plot import FrontPlot
from .sources import Sources, is_front

CHOICE_PROPERTY = "mainsmith/solution"
MAP_ROLES = ("OUTPUT_PIPES", "OUTPUT_NODES", "DMAS", "CLOSURE_FREQUENCY", "OUTPUT_VALVES")


def _maps_the_knee(layer: Any, front: Any) -> bool:
    is_same_study = layer.customProperty(STUDY_PROPERTY, "") == front.customProperty(STUDY_PROPERTY)
    return is_same_study and layer.customProperty(ROLE_PROPERTY) in MAP_ROLES


class Explorer(QgsDockWidget):
    def __init__(self, iface: Any, background: Background) -> None:
        super().__init__(tr("Front explorer"))
        self.setObjectName("MainsmithFrontExplorer")
        self.iface, self.background, self.project = iface, background, QgsProject.instance()
        self.data: FrontData | None = None
        self.preview: Any = None
        self._hidden: list[str] = []
        self._ticket: object = None  # of the latest load; an earlier one that finishes late is dropped
        self._build()
        self._refresh_timer = QTimer(self, singleShot=True, interval=0, timeout=self.choose_front)
        self._connections = (
            (self.project.layersAdded, self._layers_changed),
            (self.project.layersRemoved, self._layers_changed),
            (self.closed, self._clear),
            (self.closed, self._refresh_timer.stop),  # removing the preview has started it, and it would load another
            (self.opened, self._layers_changed),
        )
        for signal, slot in self._connections:
            signal.connect(slot)

    def _build(self) -> None:
        self.fronts, self.sources, self.plot = QComboBox(), Sources(), FrontPlot()
        self.axes = [QComboBox() for _ in range(3)]
        self.figures, self.differences = Figures(), QLabel()
        self.keep_layers_button = QPushButton(tr("Keep as layers"))
        self.keep_inp_button = QPushButton(tr("Save as INP…"))
        self.differences.setWordWrap(True)
        self.differences.setTextFormat(Qt.TextFormat.PlainText)
        self.differences.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.differences.setMinimumHeight(5 * self.fontMetrics().lineSpacing())
        choices, buttons, body = QGridLayout(), QHBoxLayout(), QWidget()
        for column, (label, box) in enumerate(zip((tr("Across"), tr("Up"), tr("Colour")), self.axes)):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.view().setMinimumWidth(230)
            box.activated.connect(lambda _: self._replot())
            choices.addWidget(QLabel(label), 0, column)
            choices.addWidget(box, 1, column)
        for button in (self.keep_layers_button, self.keep_inp_button):
            buttons.addWidget(button)
        layout = QVBoxLayout(body)
        for part, stretch in (
            (self.fronts, 0),
            (self.sources, 0),
            (choices, 0),
            (self.plot, 4),
            (self.figures, 3),
            (self.differences, 0),
            (buttons, 0),
        ):
            (layout.addWidget if isinstance(part, QWidget) else layout.addLayout)(part, stretch)
        # Otherwise the dock would push the main window off a small screen.
        scrolling = QScrollArea(widgetResizable=True, frameShape=QScrollArea.Shape.NoFrame, minimumWidth=410)
        scrolling.setWidget(body)
        self.setWidget(scrolling)
        self.fronts.activated.connect(lambda _: self._open_front())
        self.sources.changed.connect(self._load)
        self.plot.picked.connect(self.pick)
        self.keep_layers_button.clicked.connect(lambda: self.keep_as_layers())
        self.keep_inp_button.clicked.connect(lambda: self.keep_as_inp(self._ask_for_path()))

    def _ask_for_path(self) -> str:
        name = f"solution_{self.number}.inp"
        return QFileDialog.getSaveFileName(self, tr("Save the solution"), name, "EPANET (*.inp)")[0]

    @property
    def front_layer(self) -> Any:
        return self.project.mapLayer(self.fronts.currentData() or "")

    @property
    def number(self) -> int:
        return int(self.data.front.numbers[self.plot.row]) if self.data else 0

    def _layers_changed(self, *_: Any) -> None:
        if self.isVisible():
            self._refresh_timer.start()

    def choose_front(self, wanted: str = "") -> None:
        """List the project's fronts, and open `wanted`, or else stay on the present one."""
        earlier = self.fronts.currentData()
        self.fronts.clear()
        for node in self.project.layerTreeRoot().findLayers():
            if is_front(node.layer()):
                self.fronts.addItem(node.name(), node.layerId())
        self.fronts.setCurrentIndex(max(self.fronts.findData(wanted or earlier), 0))
        if self.front_layer is None or self.fronts.currentData() != earlier or self._ticket is None:
            self._open_front()
            return
        # A study's layers arrive one by one, and its indicators may come much later.
        by_hand, awaited = self.sources.parameters(), ("INDICATORS",) if self.data else ("SOLUTIONS", "INDICATORS")
        if missing := tuple(name for name in awaited if name not in by_hand):
            self.sources.find_for(self.front_layer, only=missing)
        if self.sources.parameters() != by_hand:
            self._load()

    def _open_front(self) -> None:
        if self.front_layer is None:
            self._clear(tr("There is no front in the project. Size pipes, split into districts or place valves first."))
            return
        self.sources.find_for(self.front_layer)
        self._load()

    def _load(self) -> None:
        self._clear(tr("Loading…"))
        parameters = self.sources.parameters()
        loaded: list[FrontData] = []
        self._ticket = ticket = object()

        def done(_: dict, error: str) -> None:
            if ticket is not self._ticket or self.front_layer is None:
                return
            if error:
                self.plot.message = error
                self.plot.update()
                self.sources.setCollapsed(False)
            else:
                with shown_in(loaded[0].display):
                    self._show(loaded[0])

        if self.front_layer is None:
            return
        if "SOLUTIONS" not in parameters or not {"INP", "PIPES"} & set(parameters):
            done(
                {},
                tr("Under Data, choose this front's table of solutions, and the network that the study started from."),
            )
            return
        algorithm = LoadFront(loaded.append, display_of(self.front_layer)).create()
        self.background.run_algorithm(algorithm, {**parameters, "FRONT": self.front_layer.id()}, done)

    def _show(self, data: FrontData) -> None:
        self.data, self.plot.display, layer = data, data.display, self.front_layer
        names = [name for name, values in data.columns.items() if any(map(math.isfinite, values))]
        colour = next(
            (
                name
                for name in (
                    "isolation_satisfaction",
                    *data.front.objective_names[2:],
                    "dmas",
                    "min_pressure_m",
                    "worst_out_percent",
                )
                if name in names
            ),
            "",
        )
        for box, usual in zip(self.axes, (*data.front.objective_names[:2], colour)):
            box.clear()
            for name in [""] * (box is self.axes[2]) + names:
                box.addItem(tr(title(name) or "None"), name)
            box.setCurrentIndex(box.findData(usual))
        self._replot()
        # The study's own map shows the knee, and would hide the solution being explored.
        for node in self.project.layerTreeRoot().findLayers():
            if node.layer() and node.itemVisibilityChecked() and _maps_the_knee(node.layer(), layer):
                node.setItemVisibilityChecked(False)
                self._hidden.append(node.layerId())
        numbers, last = data.front.numbers.tolist(), int(layer.customProperty(CHOICE_PROPERTY, -1))
        self.pick(numbers.index(last if last in numbers else data.front.choose(KNEE)))
        self.plot.setFocus()

    def _replot(self) -> None:
        if self.data:
            x, y, colour = (
                (name, self.data.columns[name]) if (name := box.currentData()) else None for box in self.axes
            )
            self.plot.show_columns(x, y, colour, self.data.today)  # type: ignore[arg-type]

    def pick(self, row: int) -> None:
        from .preview import Preview, what_differs

        data, earlier = self.data, self.plot.row
        if data is None or row == earlier:
            return
        self.plot.row = row
        self.plot.update()
        with shown_in(data.display):
            if self.preview is None or not self.preview.exists:
                self.preview = Preview(data)
            self.preview.show(self.number)
            self.figures.show_row(self.number, data.columns, row, earlier)
        self.front_layer.setCustomProperty(CHOICE_PROPERTY, self.number)
        self.differences.setText(
            what_differs(data, int(data.front.numbers[earlier]), self.number)
            if earlier >= 0
            else tr("Click a point, or use the arrow keys.")
        )
        self._enable(True)

    def _enable(self, on: bool) -> None:
        for widget in (self.keep_layers_button, self.keep_inp_button, *self.axes):
            widget.setEnabled(on)

    def keep_as_layers(self) -> None:
        outputs = {}
        names = {
            "OUTPUT_PIPES": tr("Solution {}: pipes"),
            "OUTPUT_NODES": tr("Solution {}: nodes"),
            "OUTPUT_OPERATIONS": tr("Solution {}: operations"),
            "DMAS": tr("Solution {}: districts"),
            "OUTPUT_VALVES": tr("Solution {}: valves"),
        }
        for output, name in names.items():
            outputs[output] = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", self.project)
            outputs[output].destinationName = name.format(self.number)
        self._extract(outputs, tr("Solution {} is now in the project, as temporary layers.").format(self.number))

    def keep_as_inp(self, path: str) -> None:
        if path:
            self._extract({"OUTPUT_INP": path}, tr("Solution {} is saved.").format(self.number))

    def _extract(self, outputs: dict[str, Any], success: str) -> None:
        parameters = {
            **self.sources.parameters(),
            **outputs,
            "FRONT": self.front_layer.id(),
            **dict(zip(("DISPLAY_UNITS", "CURRENCY"), display_of(self.front_layer))),
            "RULE": BY_NUMBER,
            "SOLUTION": self.number,
        }
        parameters.pop("INDICATORS", None)
        self.background.run_algorithm("mainsmith:extractsolution", parameters, partial(self._tell, success))

    def _tell(self, success: str, _: dict, error: str) -> None:
        self.iface.messageBar().pushMessage(
            "Mainsmith",
            html.escape(error or success),
            Qgis.MessageLevel.Critical if error else Qgis.MessageLevel.Success,
        )

    def _clear(self, message: str = "") -> None:
        if self.preview is not None:
            self.preview.remove()
        for node in filter(None, map(self.project.layerTreeRoot().findLayer, self._hidden)):
            node.setItemVisibilityChecked(True)
        self.data, self.preview, self._hidden, self._ticket = None, None, [], None
        self.plot.row, self.plot.message = -1, message
        self.plot.show_columns(("", ()), ("", ()), None)
        self.figures.show_nothing()
        self.differences.clear()
        self._enable(False)

    def shut_down(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._refresh_timer.stop()
        self._clear()
