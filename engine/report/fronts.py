"""A table and a plot of a front, with one solution picked out."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.columns import title
from ..core.tables import Table, row_count, select
from ..solutions.fronts import TODAY_COLUMNS
from .charts import Series, chart, chosen
from .colours import WARN
from .page import Markup, grid, note

FRONT_ROWS = 15


def front_rows(front: Table, columns: str, number: int) -> Markup:
    count, row = row_count(front), _row_of(front, number)
    shown = np.union1d(np.linspace(0, count - 1, min(count, FRONT_ROWS)).round().astype(int), [row])
    table = grid(select(front, shown), columns.split(), int(np.searchsorted(shown, row)))
    if len(shown) == count:
        return table
    return Markup(table + note(f"{len(shown)} of {count:,} rows, evenly spread; the table holds them all."))


def front_plot(front: Table, x: str, y: str, number: int, rows: Any = slice(None), **looks: Any) -> Markup:
    row = _row_of(front, number)
    series = [Series(front[x][rows], front[y][rows]), chosen(front[x][row], front[y][row], number)]
    if {TODAY_COLUMNS.get(x), TODAY_COLUMNS.get(y)} <= set(front):
        series.append(Series(front[TODAY_COLUMNS[x]][:1], front[TODAY_COLUMNS[y]][:1], "Today's network", WARN, "ring"))
    return chart(series, title(x), title(y), **looks)


def _row_of(front: Table, number: int) -> int:
    return int(np.flatnonzero(front["solution"] == number)[0])
