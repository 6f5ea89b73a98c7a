"""The steps of docs/tutorial.md, read from the page itself so that the tests and its pictures follow what it says."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from ..engine.core.quantities import US_CUSTOMARY

PAGE = Path(__file__).resolve().parents[1] / "docs" / "tutorial.md"
_STEP = re.compile(r"\*\*Plugins > Mainsmith > ([^*]+)\*\*|^\|(.+)\|$", re.MULTILINE)


class Step(NamedTuple):
    entry: str  # of the menu
    choices: dict[str, str]  # by the label in the dialog


def steps(system: int) -> list[Step]:
    """A table's columns are the label, the choice, and the choice in US units where that differs."""
    found: list[Step] = []
    for entry, row in _STEP.findall(PAGE.read_text(encoding="utf-8")):
        label, *cells = (cell.strip() for cell in row.split("|"))
        if entry:
            found.append(Step(" ".join(entry.split()), {}))
        elif label.startswith("**"):
            usual, in_us, *_ = *cells, ""
            found[-1].choices[label.strip("*")] = (in_us or usual if system == US_CUSTOMARY else usual).strip("`")
    return found
