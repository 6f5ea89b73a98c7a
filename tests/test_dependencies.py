"""The installer, against a folder of tiny wheels made here."""

import sys
import zipfile
from importlib import metadata

import pytest

from mainsmith import dependencies
from mainsmith.dependencies import Installer, InstallError


def make_wheel(folder, name, version, *requires, tag="py3-none-any", files=()):
    with zipfile.ZipFile(folder / f"{name}-{version}-{tag}.whl", "w") as wheel:
        for file in files:
            wheel.writestr(file, "")
        info = f"{name}-{version}.dist-info"
        wheel.writestr(f"{name}/__init__.py", "")
        wheel.writestr(
            f"{info}/METADATA",
            f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
            + "".join(f"Requires-Dist: {item}\n" for item in requires),
        )
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{info}/RECORD", "")


@pytest.fixture
def wheels(tmp_path, monkeypatch):
    """pip stands for a package of the host, since every host has it."""
    (folder := tmp_path / "wheels").mkdir()
    make_wheel(folder, "sample_graphs", "1.0", "pip")
    make_wheel(folder, "sample_graphs", "2.0", "pip>=999")
    make_wheel(folder, "sample_model", "1.0", "pip>=999")
    make_wheel(folder, "pip", "999.0")
    monkeypatch.setattr(dependencies, "RESOLVED", ("pip", "sample_graphs"))
    monkeypatch.setattr(dependencies, "UNRESOLVED", ("sample_model",))
    make_wheel(folder, "sample_solver", "1.0")
    monkeypatch.setattr(dependencies, "WNTR", "sample_solver")
    monkeypatch.setattr(dependencies, "ACCELERATOR", "sample_compiler")
    return folder


def test_only_what_the_host_lacks_is_installed_in_versions_that_suit_it(tmp_path, wheels):
    log = []
    Installer(log.append, wheels=wheels).install(tmp_path / "packages")
    installed = {
        (package.metadata["Name"], package.version)
        for package in metadata.distributions(path=[str(tmp_path / "packages")])
    }
    assert installed == {("sample_graphs", "1.0"), ("sample_model", "1.0"), ("sample_solver", "1.0")}
    assert any("No numba suits" in line for line in log)


def test_where_wntr_has_no_wheel_only_its_epanet_is_kept(tmp_path, wheels, monkeypatch):
    library = "epanet/libepanet/linux-x64/libepanet22.so"
    make_wheel(wheels, "sample_foreign", "1.0", tag="cp27-cp27m-win32", files=[f"wntr/{library}", "wntr/sim/core.py"])
    monkeypatch.setattr(dependencies, "WNTR", "sample_foreign")
    monkeypatch.setattr(dependencies, "ANY_WNTR_WHEEL", "--python-version 2.7 --abi cp27m --platform win32".split())
    Installer(wheels=wheels).install(folder := tmp_path / "packages")
    kept = folder / dependencies.EPANET_ALONE
    assert {path.relative_to(kept).as_posix() for path in kept.rglob("*.*")} == {"__init__.py", library}
    assert not (folder / "wntr").exists()


@pytest.mark.parametrize(
    "fact, value, remedy",
    [
        ("mainsmith.dependencies.OLDEST_PYTHON", (4, 0), "Install a newer QGIS"),
        ("sys.maxsize", 2**31 - 1, "64-bit"),
        ("sys.platform", "freebsd14", "EPANET_LIBRARY"),
    ],
)
def test_an_unfit_host_is_refused_before_any_download(monkeypatch, fact, value, remedy):
    with monkeypatch.context() as patch, pytest.raises(InstallError, match=remedy):
        patch.setattr(fact, value)
        Installer()


def test_another_process_tells_a_crash_from_a_hang():
    assert dependencies.runs_cleanly("import numpy", 60) is True
    assert dependencies.runs_cleanly("import os; os.abort()", 60) is False
    assert dependencies.runs_cleanly("import time; time.sleep(60)", 0.2) is None


def test_an_interruption_or_failure_leaves_the_earlier_packages(tmp_path, wheels):
    (earlier := tmp_path / "packages" / "earlier").mkdir(parents=True)
    log = []
    with pytest.raises(InstallError, match="cancelled"):
        Installer(log.append, lambda: "Installing" in log[-1], wheels).install(earlier.parent)
    with pytest.raises(InstallError, match="the wheel folder lacks it"):
        Installer(log.append, wheels=wheels).install(earlier.parent, ["sample_absent"])
    assert list(earlier.parent.iterdir()) == [earlier]
    assert not list(tmp_path.glob("*.partial"))


@pytest.mark.parametrize(
    "program, python",
    [
        ("bin/qgis-bin.exe", "apps/python.exe"),
        ("MacOS/QGIS", "MacOS/bin/python3"),
        ("other/python3", "apps/bin/python{}.{}".format(*sys.version_info)),
    ],
)
def test_python_is_found_whatever_qgis_gives_as_its_executable(tmp_path, monkeypatch, program, python):
    (tmp_path / python).parent.mkdir(parents=True)
    (tmp_path / python).touch()
    monkeypatch.setattr("sys.executable", str(tmp_path / program))
    monkeypatch.setattr("sys.prefix", str(tmp_path / "apps"))
    assert dependencies.host_python() == str(tmp_path / python)
