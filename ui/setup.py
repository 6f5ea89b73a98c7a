"""The dialog that installs the Python packages."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsTask
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLabel,
    QProgressBar,
    QVBoxLayout,
    QWidget,
)

from .. import dependencies
from ..algorithms.environment import missing_packages, profile_folder
from ..layers.compat import tr
from .background import Background
from .compiling import compile_in_background


class SetupDialog(QDialog):
    _said = pyqtSignal(str)

    def __init__(self, parent: QWidget | None, background: Background) -> None:
        super().__init__(parent)
        self.background, self.folder = background, dependencies.package_folder(profile_folder())
        self.task: QgsTask | None = None
        self.setWindowTitle(tr("Install packages for Mainsmith"))
        self.setMinimumWidth(520)
        explanation = QLabel(
            tr(
                "Mainsmith needs WNTR (which holds EPANET), NetworkX, DEAP, numba and a few other free Python "
                "packages. It will download about 150 MB from the Python Package Index into this folder:"
            )
            + f"\n\n{self.folder}\n\n"
            + tr("Nothing that came with QGIS is changed, and you can go on working meanwhile.")
        )
        self.status = QLabel("" if missing_packages() else tr("Everything needed is installed already."))
        self.bar = QProgressBar()
        self.with_cluster = QCheckBox(tr("Also Dask, for sharing work among several computers"))
        self.bar.setRange(0, 0)
        self.bar.hide()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.install_button = buttons.addButton(tr("Install"), QDialogButtonBox.ButtonRole.ActionRole)
        self.offline_button = buttons.addButton(tr("From a folder…"), QDialogButtonBox.ButtonRole.ResetRole)
        self.stop_button = buttons.addButton(tr("Stop"), QDialogButtonBox.ButtonRole.ActionRole)
        self.offline_button.setAutoDefault(False)
        self.install_button.setDefault(True)
        self.install_button.clicked.connect(lambda: self.install())
        self.offline_button.clicked.connect(self._install_offline)
        self.stop_button.clicked.connect(lambda: self.task and self.task.cancel())
        buttons.rejected.connect(self.hide)
        self._said.connect(
            lambda text: self.status.setText(text if len(text) < 80 else tr("Downloading and installing…"))
        )
        layout = QVBoxLayout(self)
        for label in (explanation, self.status):
            label.setWordWrap(True)
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        for widget in (explanation, self.with_cluster, self.bar, self.status, buttons):
            layout.addWidget(widget)
        self._show_busy(False)
        self.install_button.setFocus()

    def _install_offline(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, tr("The folder of wheels")):
            self.install(Path(folder))

    def install(self, wheels: Path | None = None) -> None:
        extras = ["distributed"] * self.with_cluster.isChecked()

        def work(cancelled: Callable[[], bool]) -> None:
            dependencies.Installer(self._said.emit, cancelled, wheels).install(self.folder, extras)

        self._show_busy(True)
        self.task = self.background.run(tr("Installing packages for Mainsmith"), work, self._done)

    def _done(self, _: Any, error: str) -> None:
        self.task = None
        self._show_busy(False)
        lacking = missing_packages()
        compile_in_background(self.background)
        self.status.setText(
            error
            or (
                tr("Still missing: {}.").format(", ".join(lacking))
                if lacking
                else tr("Done. To try it, choose Plugins > Mainsmith > Load the example town.")
            )
        )
        self.install_button.setVisible(bool(error or lacking))
        self.show()
        self.adjustSize()

    def _show_busy(self, busy: bool) -> None:
        for widget in (self.bar, self.stop_button):
            widget.setVisible(busy)
        for widget in (self.install_button, self.offline_button, self.with_cluster):
            widget.setEnabled(not busy)
