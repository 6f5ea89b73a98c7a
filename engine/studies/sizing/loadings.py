"""The loading conditions in which a design must keep its limits. The first is always peak demand."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...formats.inp.words import time_text
from ...formats.tables.user_table import Row, TableSource, UserTable, as_user_table
from ...hydraulics.epanet.day import snapshot_at
from ...network.model import Model
from ...network.snapshot import Snapshot
from ...runtime.feedback import Feedback

COLUMNS = ("name", "time_h", "demand_factor", "node", "flow_lps", "min_pressure_m")
MOST_LOADINGS = 50


class Loading(NamedTuple):
    name: str
    snapshot: Snapshot
    min_pressure: float | None = None  # replaces every node's own minimum


def read_loadings(model: Model, source: TableSource | None, feedback: Feedback) -> list[Loading]:
    peak = model.peak_time()
    if model.duration_s:
        feedback.info(f"Demand peaks at {time_text(peak)}; pipes are sized for that time.")
    loadings = [Loading("peak demand", snapshot_at(model, peak, feedback))]
    if source is None:
        return loadings
    table = as_user_table(source, "The loading conditions", feedback).under_header(*COLUMNS)
    table.require(*COLUMNS[1:])
    named: dict[str, list[Row]] = {}
    for row in table.rows:
        named.setdefault(row.text(table.find("name")) or row.place, []).append(row)
    if len(named) > MOST_LOADINGS:
        raise InputError(f"{table.name} has {len(named)} conditions; the limit is {MOST_LOADINGS}. Keep the severest.")
    return loadings + [
        _loading(name, table, rows, model, loadings[0].snapshot, feedback) for name, rows in named.items()
    ]


def _loading(name: str, table: UserTable, rows: list[Row], model: Model, peak: Snapshot, feedback: Feedback) -> Loading:
    def shared(column: str) -> float | None:
        values = {table.number(row, table.find(column)) for row in rows} - {None}
        if len(values) > 1 or any(value < 0 for value in values if value):
            raise InputError(f"{rows[0].place}: condition '{name}' needs one {column}, of zero or more. Correct it.")
        return values.pop() if values else None

    hours, factor = shared("time_h"), shared("demand_factor")
    if hours is not None and hours > 24:
        raise InputError(f"{rows[0].place}: time_h is {hours:g}. Give an hour of the first day, from 0 to 24.")
    snapshot = peak if hours is None else snapshot_at(model, round(hours * 3600), feedback)
    demand = np.where(snapshot.demand > 0, snapshot.demand * (1 if factor is None else factor), snapshot.demand)
    for row in rows:
        node, flow = row.text(table.find("node")), table.number(row, table.find("flow_lps"))
        if node or flow:
            index = model.network.node_index.get(node)
            if index is None or snapshot.is_source[index] or flow is None:
                raise InputError(
                    f"{row.place}: node '{node}' must be a junction of the network, with a flow_lps. Correct it."
                )
            demand[index] += flow / 1000
    return Loading(name, replace(snapshot, demand=demand), shared("min_pressure_m"))
