import ast
import configparser

import pytest

import mainsmith
from mainsmith.engine import api
from mainsmith.tests.support import ROOT

STUDIES = ("engine.design", "engine.sectorization", "engine.reliability", "engine.checking", "engine.comparison")
# A module may import those of its own tier's package, or of a lower tier.
TIERS = [
    ("ui",),
    ("algorithms",),
    ("layers",),
    ("engine.cli",),
    ("engine.api",),
    ("engine.report",),
    STUDIES,
    ("engine.fronts",),
    ("engine.result", "engine.solutions", "engine.cluster"),
    ("engine.searching",),
    ("engine.hydraulics",),
    ("engine.network", "engine.search"),
]
SOURCES = [path for folder in ("ui", "algorithms", "layers", "engine") for path in (ROOT / folder).rglob("*.py")]


def imports_of(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) - node.level + 1]] if node.level else []
            yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)


def tier_of(module):
    return next(
        ((rank, name) for rank, names in enumerate(TIERS) for name in names if (module + ".").startswith(name + ".")),
        (len(TIERS), ""),
    )


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(ROOT)))
def test_imports_point_one_way(path):
    module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
    rank, package = tier_of(module)
    for target in imports_of(path):
        assert tier_of(target)[0] > rank or tier_of(target)[1] == package, target
        assert not (module.startswith("engine") and target.startswith(("qgis", "PyQt"))), target
        assert not (package == "engine.search" and target.startswith("engine") and tier_of(target)[1] != package), (
            target
        )
        assert package == "ui" or not target.startswith(("qgis.gui", "qgis.PyQt.QtWidgets")), target


def test_metadata_and_public_names_agree_with_the_package():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt")
    assert metadata["general"]["version"] == mainsmith.__version__
    assert mainsmith.__all__ == api.__all__
