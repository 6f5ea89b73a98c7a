"""The steps of docs/tutorial.md, read from the page itself so that the tests and its pictures follow what it says."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsApplication

from ..algorithms.parameters import label_in_dialog
from ..algorithms.provider import ALGORITHMS
from ..engine.core.quantities import US_CUSTOMARY

PAGE = Path(__file__).resolve().parents[1] / "docs" / "tutorial.md"
_ENTRY_OR_ROW = re.compile(r"\*\*Plugins > Mainsmith > ([^*]+)\*\*|^\| \*\*(.+)\*\* \|(.+)\|$", re.MULTILINE)


class Step(NamedTuple):
    entry: str  # of the menu
    algorithm: str  # empty if the entry is not one
    layers: dict[str, str]  # by parameter
    values: dict[str, Any]


def steps(system: int) -> list[Step]:
    """A table's columns are the label in the dialog, the choice, and the choice in US units where that differs."""
    found: list[Step] = []
    names = {algorithm.TITLE: algorithm.ID for algorithm in ALGORITHMS}
    for entry, label, cells in _ENTRY_OR_ROW.findall(PAGE.read_text(encoding="utf-8")):
        if entry:
            found.append(Step(entry, names.get(entry, ""), {}, {}))
            continue
        usual, in_us, *_ = *(cell.strip() for cell in cells.split("|")), ""
        choice = in_us if in_us and system == US_CUSTOMARY else usual
        parameter = _labelled(label, found[-1].algorithm)
        if choice.startswith("`"):
            found[-1].layers[parameter.name()] = choice.strip("`")
        else:
            found[-1].values[parameter.name()] = _value(choice, parameter)
    return found


def _labelled(label: str, algorithm: str) -> Any:
    for item in QgsApplication.processingRegistry().algorithmById(f"mainsmith:{algorithm}").parameterDefinitions():
        if not item.isDestination() and label_in_dialog(item) == label:
            return item
    raise LookupError(f"The dialog of {algorithm} has no box '{label}'.")


def _value(choice: str, parameter: Any) -> Any:
    if parameter.type() == "enum":
        return [option.partition(" (")[0] for option in parameter.options()].index(choice)
    if parameter.type() == "number":
        number, _, unit = choice.partition(" ")
        return float(number) / dict(parameter.metadata()["widget_wrapper"]["units"])[unit] if unit else int(number)
    return choice
