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
import platform
import shutil
import subprocess  # nosec B404
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

PLUGIN = Path(__file__).absolute().parent
OLDEST_PYTHON, OLDEST_PIP = (3, 9), (22, 2)
HAS_MOOCORE = sys.version_info >= (3, 10)
REQUIRED_MODULES = ("numpy", "scipy", "networkx", "deap", *["moocore"] * HAS_MOOCORE)
RESOLVED = ("numpy", "scipy", "networkx", "pandas", "matplotlib", "six", "setuptools", "cffi", "platformdirs")
# These declare newer NumPy or cffi than QGIS builds have, and run well on the older ones. DEAP 1.4.4 needs moocore.
UNRESOLVED = ("deap>=1.4,<1.5", "moocore>=0.1.7,<0.4") if HAS_MOOCORE else ("deap>=1.4,<1.4.4",)
WNTR = "wntr>=1.3,<1.6"
# Where the host has none. The last WNTR for Python 3.9 was built on NumPy 1, and imports pkg_resources.
PREFERRED = {"numpy": "<2", "setuptools": "<81"} if sys.version_info < (3, 10) else {}
ACCELERATOR = "numba>=0.59"
# Studies need only WNTR's EPANET, which suits any Python and is in every one of its wheels, for all systems.
EPANET_ALONE = "mainsmith_epanet"
ANY_WNTR_WHEEL = ("--python-version", "3.12", "--implementation", "cp", "--platform", "win_amd64")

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
    has_epanet = importlib.util.find_spec("wntr") or importlib.util.find_spec(EPANET_ALONE)
    return [name for name in REQUIRED_MODULES if importlib.util.find_spec(name) is None] + ["wntr"] * (not has_epanet)


def refuse_unfit_host() -> None:
    if sys.version_info < OLDEST_PYTHON:
        raise InstallError(
            f"This QGIS has Python {platform.python_version()}, and Mainsmith needs 3.9 or later. Install a newer QGIS."
        )
    if sys.maxsize < 2**32:
        raise InstallError("This QGIS is a 32-bit program. Install the 64-bit one.")
    has_epanet = sys.platform in ("win32", "darwin") or (sys.platform, platform.machine()) == ("linux", "x86_64")
    if not (has_epanet or os.environ.get("EPANET_LIBRARY")):
        raise InstallError(
            f"No ready-made EPANET exists for {platform.system()} on {platform.machine()}. Build EPANET 2.2, set the "
            "environment variable EPANET_LIBRARY to the library's file, and try again."
        )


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


def _run_python(arguments: Sequence[str], path: Sequence[str], cancelled: Callable[[], bool]) -> tuple[int, str]:
    """The exit code and the output of the host's Python. If it is cancelled, the code is not 0."""
    environment = dict(os.environ, PIP_BREAK_SYSTEM_PACKAGES="1", PIP_USER="0", PIP_REQUIRE_VIRTUALENV="0")
    environment |= {"PYTHONPATH": os.pathsep.join(filter(None, path)), "PYTHONIOENCODING": "utf-8"}
    with tempfile.TemporaryFile() as output:
        # There is no shell, and the program is the Python that is running now.
        process = subprocess.Popen(  # nosec B603
            [host_python(), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            env=environment,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        try:
            while process.poll() is None and not cancelled():
                time.sleep(0.05)
        finally:
            process.kill()
            process.wait()
        output.seek(0)
        return process.returncode, output.read().decode(errors="replace")


def runs_cleanly(code: str, seconds: float) -> bool | None:
    """Whether code ends well in another process that has this one's packages. None if that cannot be told in time."""
    deadline = time.monotonic() + seconds
    try:
        status, _ = _run_python(("-c", code), sys.path, lambda: time.monotonic() > deadline)
    except (InstallError, OSError):
        return None
    return None if status and time.monotonic() > deadline else status == 0


def compile_solver(cancelled: Callable[[], bool] = lambda: False, plugin: Path = PLUGIN) -> bool:
    """Fill the cache of compiled code. If this fails, the first study compiles what it needs."""
    path = [str(plugin.parent), *sys.path]
    return _run_python(("-m", f"{plugin.name}.engine.cli", "compile"), path, cancelled)[0] == 0


class Installer:
    """Runs pip for the host's Python. `wheels` names a folder to use in place of the package index."""

    def __init__(
        self,
        log: Callable[[str], None] = print,
        cancelled: Callable[[], bool] = lambda: False,
        wheels: Path | None = None,
    ) -> None:
        refuse_unfit_host()
        self.log, self.cancelled = log, cancelled
        self.options = ["--disable-pip-version-check", "--no-input", "--only-binary=:all:"]
        if wheels:
            self.options += ["--no-index", "--find-links", str(wheels)]
        # pip must see the packages that this process sees, apart from ours and those of other plugins.
        self.path = [
            entry
            for entry in sys.path
            if not {"plugins", "mainsmith-packages"} & set(Path(entry).parts)
            and entry != os.environ.get("MAINSMITH_PACKAGES")
        ]

    def install(self, folder: Path, extras: Sequence[str] = ()) -> None:
        """Fill `folder`. It changes only once everything has arrived, so an interruption does no harm."""
        work = folder.with_name(folder.name + ".partial")
        shutil.rmtree(work, ignore_errors=True)
        try:
            work.mkdir(parents=True)
            wanted = self._resolve(work, extras)
            self.log("Installing " + ", ".join([*wanted, WNTR]))
            into_new = ("install", "--no-deps", "--ignore-installed", "--no-compile", "--target", str(work / "new"))
            wheel, suits_host = self._fetch_wntr(work / "wntr")
            self._pip(*into_new, *wanted, *[str(wheel)] * suits_host)
            if not suits_host:
                _keep_epanet(wheel, work / "new" / EPANET_ALONE)
                self.log("WNTR has no build for this Python, so only its EPANET was kept. Every study works.")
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
            self._pip("download", "--no-deps", "--dest", str(folder), "pip", *self._resolve(Path(work), ()))
            shutil.copy(self._fetch_wntr(Path(work, "wntr"))[0], folder)

    def _fetch_wntr(self, folder: Path) -> tuple[Path, bool]:
        """A wheel, and whether it is one for this Python and system."""
        download, suits_host = ("download", "--no-deps", "--dest", str(folder), WNTR), True
        try:
            self._pip(*download)
        except InstallError:
            self._pip(*download, *ANY_WNTR_WHEEL)
            suits_host = False
        return next(folder.glob("*.whl")), suits_host

    def _resolve(self, work: Path, extras: Sequence[str]) -> list[str]:
        self.log("Choosing versions that suit this QGIS")
        host = json.loads(self._run("-c", _LIST_HOST_VERSIONS).splitlines()[-1])
        if "pip" in host and tuple(map(int, host["pip"].split(".")[:2])) < OLDEST_PIP:
            self._pip("install", "--target", str(work / "pip"), "pip>={}.{}".format(*OLDEST_PIP))
            self.path.insert(0, str(work / "pip"))
            del host["pip"]
        pins, report = work / "pins.txt", work / "report.json"
        versions = PREFERRED | {name: f"=={version}" for name, version in host.items()}
        pins.write_text("".join(f"{name}{version}\n" for name, version in versions.items()))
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
        status, text = (1, "") if self.cancelled() else _run_python(arguments, self.path, self.cancelled)
        if self.cancelled():
            raise InstallError("The installation was cancelled. Nothing was changed.")
        if status:
            raise InstallError(explain_failure(text))
        return text


def _keep_epanet(wheel: Path, package: Path) -> None:
    """It is not named `wntr`, since other plugins would then find a WNTR that cannot be imported."""
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if name.startswith("wntr/epanet/libepanet/")]
        archive.extractall(package.parent, names)
    package.with_name("wntr").rename(package)
    (package / "__init__.py").touch()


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
        elif arguments.folder:
            installer.install(arguments.folder, arguments.extras)
        else:
            installer.install(package_folder(arguments.profile), arguments.extras)
            print("Compiling the solver for this computer")
            activate(package_folder(arguments.profile))
            compile_solver()
    except InstallError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
