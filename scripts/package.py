"""Build the plugin ZIP, or install the plugin and its packages into the default QGIS profile."""

from __future__ import annotations

import argparse
import os
import shutil
import sys
import zipfile
from pathlib import Path

from .. import dependencies
from ..engine.core.version import VERSION

ROOT = Path(__file__).resolve().parents[1]
FILES = (
    "metadata.txt",
    "LICENSE",
    "README.md",
    "py.typed",
    "__init__.py",
    "__init__.pyi",
    "plugin.py",
    "dependencies.py",
)
FOLDERS = ("algorithms", "docs", "engine", "examples", "i18n", "icons", "layers", "models", "ui")


def shipped_files() -> list[Path]:
    found = [
        path
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    ]
    return sorted([*(ROOT / name for name in FILES), *found])


def build_zip(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    partial, path = folder / ".partial.zip", folder / f"mainsmith-{VERSION}.zip"
    with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in shipped_files():
            archive.write(file, Path("mainsmith", file.relative_to(ROOT)))
    return partial.replace(path)


def default_profile() -> tuple[Path, Path]:
    """The profile's folder and its settings file."""
    from qgis.core import Qgis

    name = f"QGIS{Qgis.QGIS_VERSION_INT // 10_000}"
    usual = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share", "QGIS", name)
    profile = Path(os.environ.get("QGIS_CUSTOM_CONFIG_PATH") or usual, "profiles", "default")
    return profile, profile / "QGIS" / f"{name}.ini"


def install(with_packages: bool = True) -> Path:
    from qgis.PyQt.QtCore import QSettings

    profile, settings_file = default_profile()
    if with_packages:
        dependencies.Installer().install(dependencies.package_folder(profile))
    plugin = profile / "python" / "plugins" / "mainsmith"
    if plugin.resolve() != ROOT:
        if plugin.is_symlink():
            plugin.unlink()
        shutil.rmtree(plugin, ignore_errors=True)
        for file in shipped_files():
            (target := plugin / file.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(file, target)
    if with_packages:
        print("Compiling the solver for this computer")
        dependencies.activate(dependencies.package_folder(profile))
        dependencies.compile_solver(plugin=plugin)
    settings = QSettings(str(settings_file), QSettings.Format.IniFormat)
    for name in ("mainsmith", "processing"):
        settings.setValue(f"PythonPlugins/{name}", True)
    settings.sync()
    return plugin


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("zip", "install"))
    try:
        print(
            f"Wrote {build_zip(ROOT / 'dist')}"
            if parser.parse_args().action == "zip"
            else f"Installed and enabled {install()}"
        )
    except dependencies.InstallError as error:
        sys.exit(str(error))
