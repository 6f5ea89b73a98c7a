"""Making the engine's packages and settings available inside QGIS."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings

from .. import dependencies

KERNEL_SETTING = "mainsmith/use_kernel"


def profile_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath())


def prepare_engine() -> list[str]:
    """Return the packages that are still missing."""
    dependencies.activate(dependencies.package_folder(profile_folder()))
    if not QgsSettings().value(KERNEL_SETTING, True, type=bool):
        os.environ["MAINSMITH_KERNEL"] = "off"
    return dependencies.missing()
