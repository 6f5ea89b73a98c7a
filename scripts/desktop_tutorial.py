"""Runs inside QGIS Desktop, and follows the tutorial through the real menu and dialogs, taking pictures."""

import json
import shutil
from typing import Any

import qgis.utils
from desktop_driver import (
    FOLDER,
    Driver,
    Steps,
    choose,
    iface,
    install,
    layer,
    log_of,
    menu,
    open_dialog,
    pause,
    picture,
    seen,
)
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget


def tidy_picture(name: str) -> Steps:
    iface.messageBar().clearWidgets()
    qgis.utils.plugins["processing"].resultsDock.hide()
    yield pause()
    iface.mapCanvas().setExtent(layer("mains").extent().scaled(1.08))
    iface.mapCanvas().refresh()
    yield pause()
    picture(name)


def run(entry: str, algorithm: str, layers: dict[str, str], values: dict[str, Any]) -> Steps:
    dialog = open_dialog(entry, **{name: layer(title).id() for name, title in layers.items()}, **values)
    dialog.resize(1000, 880)
    yield pause()
    picture(f"{algorithm}_dialog", dialog)
    dialog.runButton().click()
    yield lambda: "' finished" in log_of(dialog) or "Execution failed" in log_of(dialog)
    seen.setdefault("logs", {})[algorithm] = log_of(dialog)
    if report := dialog.results().get("REPORT"):
        shutil.copy(report, FOLDER / f"{algorithm}.html")
    dialog.close()
    yield from tidy_picture(algorithm)


def explore() -> Steps:
    explorer = menu().explorer
    yield lambda: explorer.data is not None
    yield from tidy_picture("explorer")
    explorer.keep_as_inp(str(FOLDER / "kept.inp"))
    yield lambda: (FOLDER / "kept.inp").exists()
    explorer.close()


def tutorial() -> Steps:
    yield from install()
    yield lambda: not QgsApplication.taskManager().countActiveTasks()
    iface.mainWindow().resizeDocks(
        [iface.mainWindow().findChild(QDockWidget, "Layers")], [360], Qt.Orientation.Horizontal
    )
    for entry, algorithm, layers, values in json.loads((FOLDER / "steps.json").read_text()):
        if algorithm:
            yield from run(entry, algorithm, layers, values)
        else:
            choose(entry)
            yield from explore() if entry == "Front explorer" else tidy_picture("layers")


driver = Driver(tutorial())
