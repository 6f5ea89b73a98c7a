"""What Qt 6 would refuse, found under either Qt."""

import ast
import enum

import pytest
import qgis.core
import qgis.gui
from qgis.PyQt import QtCore, QtGui, QtWidgets

from mainsmith.scripts.package import ROOT, shipped_files

CLASSES = {
    name: getattr(module, name) for module in (QtCore, QtGui, QtWidgets, qgis.core, qgis.gui) for name in dir(module)
}
REMOVED = {"exec_", "QRegExp", "QDesktopWidget", "qApp", "PyQt5"}


def unfit_names(source):
    for node in ast.walk(ast.parse(source)):
        names = (getattr(node, field, None) for field in ("id", "attr", "name", "module"))
        yield from (name for name in names if name and name.partition(".")[0] in REMOVED)
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "").startswith("Q"):
            value = getattr(CLASSES.get(node.value.id), node.attr, None)
            if isinstance(value, (int, enum.Enum)) and type(value) is not int:
                yield ast.unparse(node)


@pytest.mark.parametrize(
    "source", ["Qt.AlignLeft", "QgsWkbTypes.Point", "dialog.exec_()", "from PyQt5.QtCore import Qt"]
)
def test_the_check_finds_qt_5_spellings(source):
    assert list(unfit_names(source))


def test_nothing_that_ships_has_one():
    sources = {path.relative_to(ROOT): path.read_text() for path in shipped_files() if path.suffix == ".py"}
    assert [(path, name) for path, source in sources.items() for name in unfit_names(source)] == []
