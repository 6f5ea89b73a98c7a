"""Solutions to and from the table that holds one row for each intervention."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.phrases import counted, listing
from ..core.tables import Table, texts
from ..formats.tables.user_table import Row, TableSource, UserTable, as_user_table
from ..network.elements import Network
from ..runtime.feedback import Feedback
from .families import FAMILIES, Family
from .interventions import apply
from .interventions.works import Intervention

ROWS_BETWEEN_CANCELS = 20_000
# What a study assumed of the network. Every row repeats it, so that any part of the table is enough.
ASSUMED_COLUMNS = (
    "connections",
    "assumed_leakage_percent",
    "exponent_of_leakage",
    "demand_includes_leakage",
    "valves_today",
)


@dataclass(frozen=True)
class Solutions:
    family: Family
    by_number: dict[int, list[Intervention]]
    recommended: int | None = None
    assumed: Mapping[str, float] = field(default_factory=dict)

    def of(self, number: int) -> list[Intervention]:
        if number not in self.by_number:
            raise InputError(f"SOLUTIONS has no solution {number}. Choose one of {listing(self.by_number)}.")
        return self.by_number[number]

    def applied(self, number: int, network: Network) -> Network:
        return apply(network, solution) if (solution := self.of(number)) else network

    def table(self, columns: Mapping[str, type]) -> Table:
        """`columns` are fields of the interventions, or the family's word column."""
        rows = [item for solution in self.by_number.values() for item in solution]
        number = np.array(list(self.by_number), int).repeat([len(solution) for solution in self.by_number.values()])
        table = {"solution": number}
        for name, kind in columns.items():
            values = [getattr(row, "word" if name == self.family.word_column else name, None) for row in rows]
            table[name] = texts(value or None for value in values) if kind is str else np.array(values, kind)
        table["knee"] = (number == self.recommended).astype(int)
        return table | {name: np.full(len(rows), value) for name, value in self.assumed.items()}


def solution_number(table: UserTable, row: Row, column: str) -> int:
    number = table.required_number(row, column)
    if number != int(number) or number < 0:
        raise InputError(f"{row.place}: the solution number {number:g} is not a whole number. Correct it.")
    return int(number)


def read_solutions(source: TableSource, network: Network, feedback: Feedback) -> Solutions:
    table = as_user_table(source, "SOLUTIONS", feedback).under_header("solution")
    solution, pipe, is_recommended = table.require("solution"), table.require("pipe"), table.find("knee")
    table.require(*(family.marker for family in reversed(FAMILIES)))
    family = next(family for family in FAMILIES if table.find(family.marker))
    readers = {word: _reader(table, kind) for word, kind in family.kinds.items()}
    word_column = table.find(family.word_column) if family.word_column else None
    by_number: dict[int, list[Intervention]] = {0: []} if family.has_row_zero else {}
    places: dict[int, list[str]] = {}
    recommended = None
    for count, row in enumerate(table.rows):
        if count % ROWS_BETWEEN_CANCELS == 0:
            feedback.stop_if_cancelled()
        number, name = solution_number(table, row, solution), row.text(pipe)
        if name not in network.link_index or network.links[network.link_index[name]].type != "pipe":
            raise InputError(
                f"{row.place}: {network.name} has no pipe '{name}', so these solutions belong to another network. "
                "Give the network that they were found for."
            )
        word = row.keyword(word_column)
        if family.marker != family.word_column:
            word = word or next(iter(readers))
        if word not in readers:
            raise InputError(f"{row.place}: the {word_column} is '{word}'. Use one of {listing(readers)}.")
        if number not in by_number and table.flag(row, is_recommended):
            recommended = number
        by_number.setdefault(number, []).append(readers[word](row))
        places.setdefault(number, []).append(row.place)
    for number, own in places.items():
        by_number[number] = [item.completed(network, by_number[number]) for item in by_number[number]]
        for place, intervention in zip(own, by_number[number]):
            if fault := intervention.fault(network):
                raise InputError(f"{place}: {fault}. Correct it.")
    if not by_number:
        raise InputError(f"{table.name} is empty. Give the {family.table} table of a finished study.")
    stated = {name: table.number(row, table.find(name)) for row in table.rows[:1] for name in ASSUMED_COLUMNS}
    assumed = {name: value for name, value in stated.items() if value is not None}
    return Solutions(family, dict(sorted(by_number.items())), recommended, assumed)


def _reader(table: UserTable, kind: type[Intervention]) -> Callable[[Row], Intervention]:
    """Each field is read from the column of its name, as the type that it declares."""
    found: Sequence[tuple[str, str, str]] = [
        (item.name, str(item.type).split()[0], column) for item in fields(kind) if (column := table.find(item.name))
    ]

    def read(row: Row) -> Intervention:
        values: dict[str, Any] = {}
        for name, type_name, column in found:
            if type_name == "str":
                values[name] = row.text(column)
            elif name == "diameter_mm" and kind.word in ("size", "replace"):
                values[name] = table.required_number(row, column)  # an empty one would take the pipe away
            elif (number := table.number(row, column)) is not None:
                values[name] = int(number) if type_name == "int" else number
        return kind(**values)

    return read


def refuse_other_valves(assumed: Mapping[str, float], count: int) -> None:
    """A placement makes sense only together with the valves that its study started from."""
    if (studied := int(assumed.get("valves_today", count))) and not count:
        raise InputError(
            f"These placements add to {counted(studied, 'existing valve')}, but ISOLATION_VALVES holds none. Give the "
            "valves that the study started from."
        )
