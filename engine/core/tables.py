"""Result tables: a dictionary of equally long NumPy columns, where NaN means no value."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

Table = dict[str, np.ndarray]


def texts(values: Iterable[Any]) -> np.ndarray:
    return np.array(list(values), dtype=object)


def from_records(records: Sequence[Mapping[str, Any]], columns: Mapping[str, type]) -> Table:
    return {
        name: np.array([record.get(name) for record in records], dtype=object if kind is str else kind)
        for name, kind in columns.items()
    }


def row_count(table: Table) -> int:
    return len(next(iter(table.values())))


def select(table: Table, which: Any) -> Table:
    return {name: column[which] for name, column in table.items()}


def rows(table: Table) -> Iterator[tuple[Any, ...]]:
    """Rows of plain Python values, with None for no value."""
    for first in range(0, row_count(table), 10_000):
        yield from zip(*(_plain(column[first : first + 10_000]) for column in table.values()))


def records(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, row)) for row in rows(table)]


def _plain(column: np.ndarray) -> list[Any]:
    if column.dtype.kind == "f":
        column = np.where(np.isfinite(column), column.astype(object), None)
    return column.tolist()
