"""Writing CSV files in which users' text stays text."""

from __future__ import annotations

import csv
import io
from pathlib import Path
from typing import Any

from ...core.tables import Table, rows
from ..text_files import write_text

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_inert_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.startswith(FORMULA_STARTS) and not value[1:].replace(".", "").isdigit():
        return "'" + value
    return value


def from_inert_text(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def write_csv(table: Table, path: Path) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_inert_text, table))
    writer.writerows(map(as_inert_text, row) for row in rows(table))
    write_text(path, text.getvalue())
