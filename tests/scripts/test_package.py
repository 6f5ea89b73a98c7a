import csv
import os
import shutil
import subprocess
import sys
import zipfile

from mainsmith.benchmarks.cases import design_case, refereed
from mainsmith.engine.core.tables import texts
from mainsmith.scripts import package
from mainsmith.tests.support import needs_shared


def test_the_zip_meets_the_plugin_repositorys_rules(tmp_path):
    path = package.build_zip(tmp_path)
    names = zipfile.ZipFile(path).namelist()
    assert {name.split("/")[0] for name in names} == {"mainsmith"}
    assert path.stat().st_size < 25e6
    assert {
        f"mainsmith/{name}" for name in ("metadata.txt", "__init__.py", "LICENSE", "models/size_and_assess.model3")
    } <= set(names)
    assert not [
        name
        for name in names
        if name.endswith((".pyc", ".so", ".dll", ".nbi")) or "/tests/" in name or "__pycache__" in name
    ]


def test_bandit_passes_the_zip_when_it_is_given_a_list_of_tests(tmp_path):
    """As the plugin repository runs it. A file of tests to skip would make it abort."""
    from bandit.core.extension_loader import MANAGER

    zipfile.ZipFile(package.build_zip(tmp_path)).extractall(tmp_path)
    every_test = ",".join([*MANAGER.plugins_by_id, *MANAGER.blacklist_by_id])
    command = [sys.executable, "-m", "bandit", "-q", "-r", "mainsmith", "-t", every_test]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_wheel_builds_with_its_version_and_types(tmp_path):
    zipfile.ZipFile(package.build_zip(tmp_path)).extractall(tmp_path)
    shutil.copy(package.ROOT / "pyproject.toml", source := tmp_path / "mainsmith")
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    names = zipfile.ZipFile(tmp_path / f"mainsmith-{package.VERSION}-py3-none-any.whl").namelist()
    assert {"mainsmith/py.typed", "mainsmith/__init__.pyi", "mainsmith/engine/cli.py"} <= set(names)


def test_the_wheel_lists_every_package_of_the_engine():
    listed = (package.ROOT / "pyproject.toml").read_text()
    folders = [path.parent.relative_to(package.ROOT) for path in (package.ROOT / "engine").rglob("__init__.py")]
    assert folders
    assert all(f'"mainsmith.{".".join(folder.parts)}"' in listed for folder in folders)


@needs_shared
def test_modena_goes_from_inp_to_layers_to_a_front_in_qgis_process(tmp_path, monkeypatch):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path / "config"))
    package.install(with_packages=False)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    program = shutil.which("qgis_process")
    program = shutil.which(f"{program}.bin") or program  # Debian 12's wrapper passes a flag that the program rejects

    def process(algorithm, **parameters):
        command = [
            program,
            "run",
            f"mainsmith:{algorithm}",
            *(f"--{name.upper()}={value}" for name, value in parameters.items()),
        ]
        done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr

    inp, settings = design_case("MOD")
    process("importinp", inp=inp, output_pipes="pipes.gpkg", output_nodes="nodes.gpkg")
    process(
        "design",
        pipes="pipes.gpkg",
        nodes="nodes.gpkg",
        evaluations=100_000,
        front_size=20,
        designs="designs.csv",
        **settings,
    )
    rows = list(csv.DictReader((tmp_path / "designs.csv").read_text().splitlines()))
    score = refereed("MOD", {name: texts(row[name] for row in rows) for name in rows[0]})
    assert (score["designs"], score["infeasible"]) == (20, 0)
    assert score["hypervolume_ratio"] > 0.9


def test_the_demo_names_the_project_and_picture_that_it_wrote(tmp_path):
    printed = subprocess.check_output(
        [sys.executable, "-m", "mainsmith.scripts.demo", str(tmp_path), "--seconds", "1"], text=True
    )
    project, picture = (line.split()[-1] for line in printed.splitlines()[-2:])
    stored = zipfile.ZipFile(project).read("town.qgs").decode()
    assert stored.count('type="RuleRenderer"') == 12
    assert "The 10 valves that the town should add" in printed
    assert os.path.getsize(picture) > 100_000
