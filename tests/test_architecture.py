import ast
import configparser
import re

import pytest

import mainsmith
from mainsmith.engine import api
from mainsmith.tests.support import ROOT

STUDIES = [f"engine.studies.{path.parent.name}" for path in (ROOT / "engine" / "studies").glob("*/__init__.py")]
# A module may import those of its own package, or of a lower floor. So no study imports another.
FLOORS = [
    ["ui"],
    ["algorithms"],
    ["layers"],
    ["engine.cli"],
    ["engine.api"],
    ["engine.report"],
    STUDIES,
    ["engine.studies"],
    ["engine.solutions"],
    ["engine.analysis"],
    ["engine.hydraulics"],
    ["engine.optimize"],
    ["engine.formats"],
    ["engine.network"],
    ["engine.runtime"],
    ["engine.core"],
]
SOURCES = [path for folder in ("ui", "algorithms", "layers", "engine") for path in (ROOT / folder).rglob("*.py")]


def imports_of(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) - node.level + 1]] if node.level else []
            yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)


def floor_of(module):
    return next(
        ((rank, name) for rank, names in enumerate(FLOORS) for name in names if (module + ".").startswith(name + ".")),
        (len(FLOORS), ""),
    )


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(ROOT)))
def test_imports_point_one_way(path):
    module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
    rank, package = floor_of(module)
    for target in imports_of(path):
        assert floor_of(target)[0] > rank or floor_of(target)[1] == package, target
        assert not (module.startswith("engine") and target.startswith(("qgis", "PyQt"))), target
        assert not (package == "engine.optimize" and target.startswith(("engine.formats", "engine.network"))), target
        assert package == "ui" or not target.startswith(("qgis.gui", "qgis.PyQt.QtWidgets")), target


def test_every_file_parses_on_this_python():
    """It counts under `make test-python`: ruff and later Pythons accept some forms that Python 3.9 refuses."""
    for path in (*SOURCES, *ROOT.glob("*.py"), *ROOT.glob("scripts/*.py"), *ROOT.glob("benchmarks/*.py")):
        assert ast.parse(path.read_text(encoding="utf-8"), path).body


def test_only_the_api_and_the_command_lie_loose_in_the_engine():
    assert {path.name for path in (ROOT / "engine").glob("*.py")} == {"__init__.py", "api.py", "cli.py"}


def test_metadata_and_public_names_agree_with_the_package():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt")
    assert metadata["general"]["version"] == mainsmith.__version__
    assert mainsmith.__all__ == api.__all__


def test_no_message_writes_a_unit_after_a_value():
    """A `Quantity` does that, in the reader's system."""
    after_a_value = re.compile(r"\} (m|mm|km|L/s|m/s|m³/day)\b")
    lines = (f"{path.name}: {line}" for path in SOURCES for line in path.read_text(encoding="utf-8").splitlines())
    assert list(filter(after_a_value.search, lines)) == []
