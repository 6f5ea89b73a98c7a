"""Find and install the Python packages that QGIS does not bring.

They live in a private folder that comes last on `sys.path` and holds only what the host lacks, so
nothing of QGIS's own is replaced or shadowed. This file needs only the standard library, and runs
as a script for headless installs.
"""

from __future__ import annotations

import argparse
import importlib
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

REQUIRED_MODULES = ("numpy", "scipy", "networkx", "pandas", "matplotlib", "wntr", "deap", "moocore")
RESOLVED = ("numpy", "scipy", "networkx", "pandas", "matplotlib", "six", "setuptools", "cffi", "platformdirs")
# These declare newer NumPy or cffi than QGIS builds have, and run well on the older ones.
UNRESOLVED = ("wntr>=1.3,<1.6", "deap>=1.4,<1.5", "moocore>=0.1.7,<0.4")
ACCELERATOR = "numba>=0.59"

_LIST_HOST_VERSIONS = """
import importlib.metadata, json, re
found = {}
for package in importlib.metadata.distributions():
    if package.metadata["Name"] and re.fullmatch(r"\\d+(\\.\\d+)*(\\.post\\d+)?", package.version or ""):
        found.setdefault(re.sub(r"[-_.]+", "-", package.metadata["Name"]).lower(), package.version)
try:
    import _cffi_backend
    found["cffi"] = _cffi_backend.__version__
except ImportError:
    pass
print(json.dumps(found))
"""


class InstallError(Exception):
    """The packages could not be installed; the message says why and what to try."""


def package_folder(profile: Path) -> Path:
    """Where the packages of a QGIS profile live. Compiled packages suit one Python version only."""
    if named := os.environ.get("MAINSMITH_PACKAGES"):
        return Path(named)
    return profile / "python" / "mainsmith-packages" / "python{}.{}".format(*sys.version_info)


def activate(folder: Path) -> None:
    if folder.is_dir() and str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def missing() -> list[str]:
    return [name for name in REQUIRED_MODULES if importlib.util.find_spec(name) is None]


def host_python() -> str:
    """The interpreter behind this process.

    Inside QGIS, `sys.executable` may be QGIS itself, or whichever Python is first on the path, so it comes last.
    """
    versioned = "python{}.{}".format(*sys.version_info)
    prefix, executable = Path(sys.prefix), Path(sys.executable)
    for candidate in (
        prefix / "python.exe",
        prefix / "bin" / versioned,
        executable.parent / "bin" / "python3",
        executable.with_name(versioned),
        executable if executable.name.lower().startswith("python") else executable.with_name("python"),
    ):
        if candidate.is_file():
            return str(candidate)
    raise InstallError(f"No Python interpreter was found under {prefix}. Follow the offline route in the manual.")


class Installer:
    """Runs pip for the host's Python. `wheels` names a folder to use in place of the package index."""

    def __init__(
        self,
        log: Callable[[str], None] = print,
        cancelled: Callable[[], bool] = lambda: False,
        wheels: Path | None = None,
    ) -> None:
        self.log, self.cancelled = log, cancelled
        self.python = host_python()
        self.options = ["--disable-pip-version-check", "--no-input", "--only-binary=:all:"]
        if wheels:
            self.options += ["--no-index", "--find-links", str(wheels)]

    def install(self, folder: Path, extras: Sequence[str] = ()) -> None:
        """Fill `folder`. It changes only once everything has arrived, so an interruption does no harm."""
        work = folder.with_name(folder.name + ".partial")
        shutil.rmtree(work, ignore_errors=True)
        try:
            work.mkdir(parents=True)
            wanted = self._resolve(work, extras)
            self.log("Installing " + ", ".join(wanted))
            self._pip("install", "--no-deps", "--ignore-installed", "--target", str(work / "new"), *wanted)
            if folder.exists():
                folder.rename(work / "old")
            (work / "new").rename(folder)
        except OSError as error:
            raise InstallError(f"Cannot write to {folder}: {error.strerror}. Restart QGIS and try again.") from error
        finally:
            shutil.rmtree(work, ignore_errors=True)

    def download(self, folder: Path) -> None:
        """Save the wheels that this host lacks, for an identical machine without internet."""
        with tempfile.TemporaryDirectory() as work:
            self._pip("download", "--no-deps", "--dest", str(folder), *self._resolve(Path(work), ()))

    def _resolve(self, work: Path, extras: Sequence[str]) -> list[str]:
        self.log("Choosing versions that suit this QGIS")
        host = json.loads(self._run("-c", _LIST_HOST_VERSIONS).splitlines()[-1])
        pins, report = work / "pins.txt", work / "report.json"
        pins.write_text("".join(f"{name}=={version}\n" for name, version in host.items()))
        # A dry run changes nothing, so it is safe on a Python that the system manages.
        plan = ("install", "--dry-run", "--quiet", "--report", str(report), "--constraint", str(pins))
        try:
            self._pip(*plan, *RESOLVED, *extras, ACCELERATOR)
        except InstallError:
            self._pip(*plan, *RESOLVED, *extras)
            self.log("No numba suits this QGIS. Mainsmith will work without it, more slowly.")
        chosen = [item["metadata"] for item in json.loads(report.read_text(encoding="utf-8"))["install"]]
        return [f"{item['name']}=={item['version']}" for item in chosen] + list(UNRESOLVED)

    def _pip(self, command: str, *arguments: str) -> None:
        self._run("-m", "pip", command, *self.options, *arguments)

    def _run(self, *arguments: str) -> str:
        environment = dict(os.environ, PIP_BREAK_SYSTEM_PACKAGES="1", PIP_USER="0", PIP_REQUIRE_VIRTUALENV="0")
        # pip must see the packages that this process sees, apart from ours and those of other plugins.
        seen = (entry for entry in sys.path if not {"plugins", "mainsmith-packages"} & set(Path(entry).parts))
        ours = os.environ.get("MAINSMITH_PACKAGES")
        environment["PYTHONPATH"] = os.pathsep.join(entry for entry in seen if entry not in ("", ours))
        with tempfile.TemporaryFile() as output:
            process = subprocess.Popen(
                [self.python, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=environment,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            try:
                while process.poll() is None:
                    if self.cancelled():
                        raise InstallError("The installation was cancelled. Nothing was changed.")
                    time.sleep(0.1)
            finally:
                process.kill()
                process.wait()
            output.seek(0)
            text = output.read().decode(errors="replace")
        if process.returncode:
            raise InstallError(explain_failure(text))
        return text


def explain_failure(pip_output: str) -> str:
    causes = {
        "No module named pip": "This Python has no pip. Install it (python3-pip on Debian) and try again.",
        "no such option": "This pip is too old. Upgrade it to 22.2 or later and try again.",
        "No space left": "The disk is full. About 600 MB are needed.",
        "Permission denied": "The profile folder cannot be written to. Check its permissions.",
        "Retrying": "The package index cannot be reached. Check the connection and proxy, or install offline.",
        "No matching distribution": "A package has no version for this Python, or the wheel folder lacks it.",
        "ResolutionImpossible": "No set of versions suits the packages that this QGIS has.",
    }
    cause = next((text for sign, text in causes.items() if sign in pip_output), "pip failed.")
    return cause + "\n\n" + "\n".join(pip_output.strip().splitlines()[-4:])


def main() -> int:
    parser = argparse.ArgumentParser(description="Install Mainsmith's packages. Run this with QGIS's own Python.")
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--profile", type=Path, help="the QGIS profile folder to install into")
    where.add_argument("--folder", type=Path, help="any other folder to install into")
    where.add_argument("--download", type=Path, help="only save the wheels here, for an offline machine")
    parser.add_argument("--wheels", type=Path, help="install from this folder of wheels, without internet")
    parser.add_argument("extras", nargs="*", help="further packages, such as distributed")
    arguments = parser.parse_args()
    try:
        installer = Installer(wheels=arguments.wheels)
        if arguments.download:
            installer.download(arguments.download)
        else:
            installer.install(arguments.folder or package_folder(arguments.profile), arguments.extras)
    except InstallError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
