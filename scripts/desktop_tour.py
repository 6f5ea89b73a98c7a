"""Runs inside QGIS Desktop, and uses the plugin as a new user would. `desktop.py` starts it and reads what it saw."""

import json
import os
import time
import traceback
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

import pyplugin_installer
import qgis.utils
from qgis.core import QgsApplication, QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QTextEdit

FOLDER = Path(os.environ["MAINSMITH_TOUR"])
Steps = Generator[Callable[..., object], None, None]
iface, project = qgis.utils.iface, QgsProject.instance()
seen: dict[str, Any] = {"python_errors": []}


def pause(seconds: float = 0.7) -> Callable[..., object]:
    end = time.monotonic() + seconds
    return lambda: time.monotonic() > end and not iface.mapCanvas().isDrawing()


def picture(name: str, widget: Any = None) -> None:
    (widget or iface.mainWindow()).grab().save(str(FOLDER / f"{name}.png"))


def menu() -> Any:
    return qgis.utils.plugins["mainsmith"].menu


def choose(title: str) -> None:
    next(action for action in menu().menu.actions() if action.text().startswith(title)).trigger()


def layer(name: str) -> Any:
    return next(iter(project.mapLayersByName(name)), None)


def open_dialog(title: str, **values: Any) -> Any:
    choose(title)
    dialog = next(
        widget
        for widget in QApplication.topLevelWidgets()
        if title.lower() in widget.windowTitle().lower() and widget.isVisible()
    )
    dialog.resize(1000, 820)
    for name, value in values.items():
        dialog.mainWidget().wrappers[name].setParameterValue(value, dialog.mainWidget().processing_context)
    return dialog


def log_of(dialog: Any) -> str:
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def files(*names: str, of: str) -> dict[str, str]:
    return {
        name: QgsProcessingOutputLayerDefinition(str(FOLDER / f"{of}_{name.lower()}.gpkg"), project) for name in names
    }


def install() -> Steps:
    iface.mainWindow().setGeometry(0, 0, 1440, 900)
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("*.zip"))))
    yield pause()
    choose("Install packages")
    yield pause()
    picture("setup", menu().setup)
    if "MAINSMITH_PACKAGES" not in os.environ:
        picture("first_start")
        menu().setup.install_button.click()
        yield lambda: menu().setup.task is None
        seen["installed"] = menu().setup.status.text()
    menu().setup.hide()
    iface.messageBar().clearWidgets()
    choose("Load the example town")
    yield lambda: layer("Town hydrants")
    yield pause()
    picture("example")
    yield lambda: not QgsApplication.taskManager().countActiveTasks()


def cancel_a_study() -> Steps:
    dialog = open_dialog("Size pipes", TIME_LIMIT=600)
    yield pause()
    picture("dialog", dialog)
    dialog.runButton().click()
    yield lambda: "designs on the front" in log_of(dialog)
    picture("running", dialog)
    seen["first_log"] = log_of(dialog)
    dialog.cancelButton().click()
    pressed = time.monotonic()
    yield lambda: layer("Pressures") and dialog.runButton().isEnabled()
    seen["cancel_seconds"] = time.monotonic() - pressed
    seen["kept_after_cancel"] = layer("Design front").featureCount()
    dialog.close()
    project.removeMapLayers([layer(name).id() for name in ("Design front", "Designs", "Sized pipes", "Pressures")])


def run_two_at_once() -> Steps:
    search = {"EVALUATIONS": 60_000, "FRONT_SIZE": 40}
    sizing = open_dialog(
        "Size pipes", **search, **files("FRONT", "DESIGNS", "OUTPUT_PIPES", "OUTPUT_NODES", of="design")
    )
    search = {"EVALUATIONS": 20_000, "FRONT_SIZE": 40, "MAX_CONNECTIONS": 2000}
    splitting = open_dialog(
        "Split into",
        **search,
        **files("FRONT", "BOUNDARIES", "CLOSURE_FREQUENCY", "DMAS", "OUTPUT_PIPES", "OUTPUT_NODES", of="dma"),
    )
    for dialog in (sizing, splitting):
        dialog.runButton().click()
    for dialog in (sizing, splitting):
        yield lambda dialog=dialog: "finished" in log_of(dialog) or "failed" in log_of(dialog)
        seen.setdefault("logs", []).append(log_of(dialog))
        dialog.close()
    assessing = open_dialog(
        "Assess",
        SOLUTIONS=by_role("DESIGNS"),
        **files("INDICATORS", "SEGMENTS", "OUTPUT_HYDRANTS", "OUTPUT_NODES", of="assess"),
    )
    assessing.runButton().click()
    yield lambda: "finished" in log_of(assessing) or "failed" in log_of(assessing)
    seen["logs"].append(log_of(assessing))
    assessing.close()
    yield pause()
    picture("results")


def by_role(role: str, study: str = "design") -> Any:
    return next(item for item in project.mapLayers().values() if f"{study}_{role.lower()}.gpkg" in item.source())


def explore(study: str, name: str) -> Steps:
    for node in project.layerTreeRoot().findLayers():
        node.setItemVisibilityChecked(False)
        node.setExpanded(False)
    iface.messageBar().clearWidgets()
    menu().open_explorer(by_role("FRONT", study).id())
    explorer = menu().explorer
    yield lambda: explorer.data is not None and (explorer.data.front.family.noun == "plan") == (study == "dma")
    yield pause()
    iface.mapCanvas().zoomToFullExtent()
    yield pause()
    opened_at = explorer.number
    QTest.mouseClick(explorer.plot, Qt.MouseButton.LeftButton, pos=explorer.plot.places()[20].toPoint())
    clicked = explorer.number
    yield pause()
    drawn: list[float] = []
    iface.mapCanvas().mapCanvasRefreshed.connect(lambda: drawn.append(time.monotonic()))
    pressed = time.monotonic()
    QTest.keyClick(explorer.plot, Qt.Key.Key_Right)
    yield lambda: drawn
    seen[name] = {
        "opened_at": opened_at,
        "clicked": clicked,
        "stepped": explorer.number,
        "redraw_seconds": drawn[0] - pressed,
        "columns": list(explorer.data.columns),
        "window_height": iface.mainWindow().height(),
        "differences": explorer.differences.text(),
    }
    yield pause()
    picture(name)


def keep_a_solution() -> Steps:
    explorer = menu().explorer
    explorer.keep_layers_button.click()
    explorer.keep_as_inp(str(FOLDER / "kept.inp"))
    yield lambda: layer(f"Solution {explorer.number}: pipes") and (FOLDER / "kept.inp").exists()
    kept = [item for item in project.mapLayers().values() if item.name().startswith("Solution")]
    shown, stored = (
        [feature["diameter_mm"] for feature in item.getFeatures()]
        for item in (explorer.preview.layer, layer(f"Solution {explorer.number}: pipes"))
    )
    seen["kept_what_was_shown"] = shown == stored
    project.removeMapLayers([item.id() for item in kept])


def add_the_solutions_late() -> Steps:
    explorer, solutions = menu().explorer, project.takeMapLayer(by_role("DESIGNS"))
    menu().open_explorer(by_role("FRONT").id())
    yield pause()
    seen["without_solutions"] = explorer.plot.message
    project.addMapLayer(solutions)
    yield lambda: explorer.data


def tour() -> Steps:
    yield from install()
    yield from cancel_a_study()
    yield from run_two_at_once()
    yield from explore("design", "explorer")
    yield from keep_a_solution()
    project.write(str(FOLDER / "saved.qgz"))
    project.clear()
    yield pause()
    iface.addProject(str(FOLDER / "saved.qgz"))
    yield pause()
    yield from explore("design", "explorer_reopened")
    QgsApplication.setUITheme("Night Mapping")
    yield from explore("dma", "explorer_dark")
    yield from add_the_solutions_late()
    qgis.utils.unloadPlugin("mainsmith")
    yield pause()
    seen["left_after_unload"] = [
        *[name for name in ["mainsmith"] if QgsApplication.processingRegistry().providerById(name)],
        *[action.text() for action in iface.pluginMenu().actions() if action.text() == "Mainsmith"],
        *[item.name() for item in project.mapLayers().values() if item.name().startswith("Explored")],
    ]


class Driver:
    """Advances the tour from a timer, and notes the longest time for which the window could not answer."""

    def __init__(self) -> None:
        self.steps, self.waiting_for, self.since = tour(), pause(2), time.monotonic()
        self.last_tick, self.longest_freeze = time.monotonic(), 0.0
        self.timer = QTimer(singleShot=True, interval=15, timeout=self.tick)
        self.timer.start()
        qgis.utils.showException = lambda *error, **_: seen["python_errors"].append(
            "".join(traceback.format_exception(*error[:3]))
        )

    def tick(self) -> None:
        if QgsApplication.taskManager().countActiveTasks():
            self.longest_freeze = max(self.longest_freeze, time.monotonic() - self.last_tick)
        try:
            if self.waiting_for():
                self.waiting_for, self.since = next(self.steps), time.monotonic()
            elif time.monotonic() - self.since > 240:
                self.steps.throw(TimeoutError("this step never ended"))
        except Exception as error:
            if not isinstance(error, StopIteration):
                seen["python_errors"].append(traceback.format_exc())
                QApplication.primaryScreen().grabWindow(0).save(str(FOLDER / "failure.png"))
            (FOLDER / "seen.json").write_text(json.dumps({**seen, "longest_freeze": self.longest_freeze}, indent=1))
            os._exit(0)
        self.last_tick = time.monotonic()
        self.timer.start()


driver = Driver()
