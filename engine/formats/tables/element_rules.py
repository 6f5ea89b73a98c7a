"""Per-element rules, from a table or from extra fields of the network's own layers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.quantities import PRESSURE
from ...network.elements import Link, Network, Node, label
from ...runtime.feedback import Feedback
from .user_table import Row, TableSource, UserTable, as_user_table


def extra_fields(elements: Sequence[Node] | Sequence[Link], name: str) -> UserTable:
    """The users' own attributes, with one row for each element."""
    columns = list(dict.fromkeys(column for element in elements for column in element.extra))
    return UserTable(name, columns, [Row(label(element), element.extra) for element in elements])  # type: ignore[arg-type]


def rows_by_element(table: UserTable, column: str, index: dict[str, int], kind: str) -> Iterator[tuple[int, Row]]:
    seen: dict[str, Row] = {}
    for row in table.rows:
        name = row.text(column)
        if name not in index:
            raise InputError(f"{row.place}: the network has no {kind} '{name}'. Correct the ID or remove the row.")
        if seen.setdefault(name, row).values != row.values:
            raise InputError(f"{row.place}: {kind} '{name}' has another rule at {seen[name].place}. Remove one.")
        yield index[name], row


class PressureLimits(NamedTuple):
    """For each node, in metres. Sources are exempt."""

    least: np.ndarray
    most: np.ndarray
    exempt: np.ndarray


def pressure_limits(
    network: Network, least: float, most: float | None, rules: TableSource | None, feedback: Feedback
) -> PressureLimits:
    count = len(network.nodes)
    is_source = np.array([node.type != "junction" for node in network.nodes])
    limits = PressureLimits(
        np.full(count, float(least)), np.full(count, np.inf if most is None else most), is_source.copy()
    )
    own = extra_fields(network.nodes, network.name)
    _apply(limits, own, enumerate(own.rows))
    if rules is not None:
        table = as_user_table(rules, "The node rules", feedback).under_header("id", "node")
        column = table.require("id", "node")
        table.require("min_pressure_m", "max_pressure_m", "exempt", "max_supply_lps")
        _apply(limits, table, rows_by_element(table, column, network.node_index, "node"))
    limits.exempt[is_source] = True
    for index in np.flatnonzero((limits.least > limits.most) & ~limits.exempt):
        raise InputError(
            f"{label(network.nodes[index])} has a minimum pressure of {PRESSURE.text(limits.least[index])}, above "
            f"its maximum of {PRESSURE.text(limits.most[index])}. Change one of them."
        )
    return limits


def _apply(limits: PressureLimits, table: UserTable, rows: Iterator[tuple[int, Row]]) -> None:
    least, most, exempt = (table.find(name) for name in ("min_pressure_m", "max_pressure_m", "exempt"))
    for index, row in rows if least or most or exempt else ():
        for values, column in ((limits.least, least), (limits.most, most)):
            if (value := table.number(row, column)) is not None:
                values[index] = value
        limits.exempt[index] = table.flag(row, exempt, limits.exempt[index])
