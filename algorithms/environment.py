"""Making the engine's packages and settings available inside QGIS."""

from __future__ import annotations

import importlib.util
import os
import sys
import threading
from pathlib import Path

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsSettings

from .. import dependencies
from ..layers.compat import tr
from .kernel_trial import kernel_survives

KERNEL_SETTING, TRIED_SETTING = "mainsmith/use_kernel", "mainsmith/kernel_tried_with"
_ONE_TRIAL_AT_A_TIME = threading.Lock()


def profile_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath())


def missing_packages() -> list[str]:
    dependencies.activate(dependencies.package_folder(profile_folder()))
    return dependencies.missing()


def prepare_engine() -> list[str]:
    """Call this before importing the engine. It returns the packages that are still missing."""
    if not (lacking := missing_packages()) and not may_use_kernel():
        os.environ["MAINSMITH_KERNEL"] = "off"
    return lacking


def wants_kernel() -> bool:
    is_off = os.environ.get("MAINSMITH_KERNEL", "").lower() in ("0", "off")
    return not is_off and QgsSettings().value(KERNEL_SETTING, True, type=bool)


def may_use_kernel() -> bool:
    """Each pairing of QGIS and numba is tried once. If it fails, the setting is turned off; the user may overrule."""
    with _ONE_TRIAL_AT_A_TIME:
        numba = importlib.util.find_spec("numba") if wants_kernel() else None
        if numba is None or numba.origin is None:
            return False
        pairing = f"{Qgis.QGIS_VERSION} {sys.version} {numba.origin} {os.path.getmtime(numba.origin)}"
        if QgsSettings().value(TRIED_SETTING) == pairing:
            return True
        survives = kernel_survives()
        if survives is not None:
            QgsSettings().setValue(TRIED_SETTING, pairing)
            QgsSettings().setValue(KERNEL_SETTING, survives)
        if not survives:
            message = tr("The fast solver failed its trial on this computer, so EPANET will do every solve.")
            QgsMessageLog.logMessage(message, "Mainsmith", Qgis.MessageLevel.Warning)
        return bool(survives)
