"""Compiling the solver in the background, so that the first study need not wait for it."""

from __future__ import annotations

import sys
from collections.abc import Callable

from qgis.core import QgsSettings

from .. import dependencies
from ..algorithms.environment import may_use_kernel, missing_packages, profile_folder, wants_kernel
from ..layers.compat import tr
from .background import Background

COMPILED_SETTING = "mainsmith/compiled_for"


def compile_in_background(background: Background) -> None:
    """It is done once after each installation or upgrade, by another process, which leaves the window quick."""
    if missing_packages() or not wants_kernel():
        return
    folders = (dependencies.PLUGIN / "dependencies.py", dependencies.package_folder(profile_folder()))
    installation = " ".join([sys.version, *(str(path.stat().st_mtime) for path in folders if path.exists())])

    def work(cancelled: Callable[[], bool]) -> None:
        if may_use_kernel():
            dependencies.compile_solver(cancelled)
        if not cancelled():
            QgsSettings().setValue(COMPILED_SETTING, installation)

    if QgsSettings().value(COMPILED_SETTING) != installation:
        background.run(tr("Preparing Mainsmith's solver"), work, lambda *_: None, is_chore=True)
