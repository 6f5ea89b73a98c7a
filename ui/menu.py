"""The plugin's menu."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import Qgis, QgsProject, QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu, QPushButton

from ..algorithms.base import ICONS
from ..algorithms.environment import KERNEL_SETTING, missing_packages, prepare_engine
from ..algorithms.provider import ALGORITHMS
from ..layers.compat import tr
from ..layers.loading import PREVIEW_PROPERTY, ROLE_PROPERTY
from .background import Background
from .compiling import compile_in_background
from .example import layers_for, load_example_town, load_utility_layers, open_model
from .setup import SetupDialog

MODELS = {"size_and_assess": "Import, size and assess", "sectorize_and_assess": "Import, sectorize and assess"}


class Menu:
    def __init__(self, iface: Any) -> None:
        self.iface, self.background = iface, Background()
        self.explorer: Any = None
        self.shutdowns: Any = None
        self.setup: SetupDialog | None = None
        self.menu = QMenu("Mainsmith", iface.mainWindow())
        self.menu.setIcon(QIcon(str(ICONS / "mainsmith.svg")))
        self._add(tr("Load the example town"), "mainsmith", lambda: load_example_town(iface, self.background))
        self._add(tr("Load the tutorial's layers"), "mainsmith", self.load_tutorial)
        self.menu.addSeparator()
        for algorithm in ALGORITHMS:
            self._add(tr(algorithm.TITLE) + "…", algorithm.ID, partial(self.open_algorithm, algorithm.ID))
        self.menu.addSeparator()
        self._add(tr("Front explorer"), "explorer", self.open_explorer)
        self._add(tr("Plan a shutdown"), "shutdown", self.open_shutdowns)
        models = self.menu.addMenu(tr("Example models"))
        for name, title in MODELS.items():
            models.addAction(tr(title) + "…").triggered.connect(
                lambda _=False, name=name: self.background.keep(open_model(name))
            )
        self.menu.addSeparator()
        self.menu.addAction(tr("Install packages…")).triggered.connect(lambda: self.open_setup())
        kernel = self.menu.addAction(tr("Use the fast solver (after a restart)"))
        kernel.setCheckable(True)
        self.menu.aboutToShow.connect(lambda: kernel.setChecked(QgsSettings().value(KERNEL_SETTING, True, type=bool)))
        kernel.triggered.connect(lambda on: QgsSettings().setValue(KERNEL_SETTING, on))
        iface.pluginMenu().addMenu(self.menu)
        QgsProject.instance().layerWasAdded.connect(self._offer_explorer)
        iface.projectRead.connect(self._drop_saved_previews)
        compile_in_background(self.background)
        if missing_packages():
            self._offer(
                tr("A few Python packages are needed before the first study."), tr("Install…"), self.open_setup, 0
            )

    def _add(self, title: str, icon: str, action: Callable[[], object]) -> None:
        """Until the packages are there, every entry leads to installing them."""
        entry = self.menu.addAction(QIcon(str(ICONS / f"{icon}.svg")), title)
        entry.triggered.connect(lambda: self.open_setup() if prepare_engine() else action())

    def load_tutorial(self) -> None:
        load_utility_layers()
        self.iface.zoomFull()

    def _offer(self, text: str, label: str, action: Callable[[], object], seconds: int) -> None:
        bar = self.iface.messageBar()
        message, button = bar.createMessage("Mainsmith", text), QPushButton(label)
        button.clicked.connect(lambda: (bar.popWidget(message), action()))
        message.layout().addWidget(button)
        bar.pushWidget(message, Qgis.MessageLevel.Info, seconds)

    def _offer_explorer(self, layer: Any) -> None:
        def offer() -> None:
            if layer.customProperty(ROLE_PROPERTY) == "FRONT":
                self._offer(
                    tr("The study has more solutions than the one on the map."),
                    tr("Explore the front"),
                    partial(self.open_explorer, layer.id()),
                    30,
                )

        # Processing marks a layer as a front only after it has added it.
        layer.customPropertyChanged.connect(
            lambda key: offer() if key == ROLE_PROPERTY and self.menu is not None else None
        )

    def _drop_saved_previews(self) -> None:
        """A project that was saved with the explorer open holds its layer, which comes back empty."""
        project = QgsProject.instance()
        project.removeMapLayers(
            [name for name, layer in project.mapLayers().items() if layer.customProperty(PREVIEW_PROPERTY)]
        )

    def open_algorithm(self, name: str) -> Any:
        import processing

        dialog = processing.createAlgorithmDialog(f"mainsmith:{name}", layers_for(name))
        dialog.show()
        self.background.keep(dialog)
        return dialog

    def open_explorer(self, front_id: str = "") -> None:
        from .explorer import Explorer

        if self.explorer is None:
            self.explorer = Explorer(self.iface, self.background)
            self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.explorer, [], True)
        self.explorer.setUserVisible(True)
        self.explorer.choose_front(front_id)

    def open_shutdowns(self) -> None:
        from .shutdown_panel import ShutdownPanel

        if self.shutdowns is None:
            self.shutdowns = ShutdownPanel(self.iface, self.background)
            self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.shutdowns, [], True)
        self.shutdowns.setUserVisible(True)
        self.shutdowns.begin()

    def open_setup(self) -> None:
        self.setup = self.setup or SetupDialog(self.iface.mainWindow(), self.background)
        self.setup.show()
        self.setup.raise_()

    def remove(self) -> None:
        QgsProject.instance().layerWasAdded.disconnect(self._offer_explorer)
        self.iface.projectRead.disconnect(self._drop_saved_previews)
        self.background.cancel()
        for dock in (self.explorer, self.shutdowns):
            if dock is not None:
                dock.shut_down()
                self.iface.removeDockWidget(dock)
        self.iface.pluginMenu().removeAction(self.menu.menuAction())
        for widget in filter(None, (self.explorer, self.shutdowns, self.setup, self.menu)):
            widget.deleteLater()
        self.menu = None  # type: ignore[assignment]
