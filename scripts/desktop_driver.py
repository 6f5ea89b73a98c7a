"""What the tours of QGIS Desktop share. It runs inside QGIS, beside the installed plugin, so it is imported alone."""

import json
import os
import time
import traceback
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

import pyplugin_installer
import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QTextEdit

FOLDER = Path(os.environ["MAINSMITH_TOUR"])
PATIENCE_S = 900  # for one step; compiling on a busy machine takes minutes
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


class Driver:
    """Advances the tour from a timer, and notes the longest time for which the window could not answer."""

    def __init__(self, steps: Steps) -> None:
        self.steps, self.waiting_for, self.since = steps, pause(2), time.monotonic()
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
            elif time.monotonic() - self.since > PATIENCE_S:
                self.steps.throw(TimeoutError("this step never ended"))
        except Exception as error:
            if not isinstance(error, StopIteration):
                seen["python_errors"].append(traceback.format_exc())
                QApplication.primaryScreen().grabWindow(0).save(str(FOLDER / "failure.png"))
            (FOLDER / "seen.json").write_text(json.dumps({**seen, "longest_freeze": self.longest_freeze}, indent=1))
            os._exit(0)
        self.last_tick = time.monotonic()
        self.timer.start()
