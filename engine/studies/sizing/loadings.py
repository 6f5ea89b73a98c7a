"""The further conditions, beside the run, in which the user wants a design to keep its limits."""

from __future__ import annotations

from ...analysis.scenarios import Scenario
from ...core.errors import InputError
from ...formats.tables.user_table import Row, TableSource, UserTable, as_user_table
from ...network.model import HOUR_S, Model
from ...runtime.feedback import Feedback

COLUMNS = ("name", "time_h", "demand_factor", "node", "flow_lps", "min_pressure_m", "node_min_pressure_m")


def read_loadings(model: Model, source: TableSource | None, feedback: Feedback) -> tuple[Scenario, ...]:
    if source is None:
        return ()
    table = as_user_table(source, "The loading conditions", feedback).under_header(*COLUMNS)
    table.require(*COLUMNS[1:])
    named: dict[str, list[Row]] = {}
    for row in table.rows:
        named.setdefault(row.text(table.find("name")) or row.place, []).append(row)
    return tuple(_loading(name, table, rows, model) for name, rows in named.items())


def _loading(name: str, table: UserTable, rows: list[Row], model: Model) -> Scenario:
    def shared(column: str) -> float | None:
        values = {table.number(row, table.find(column)) for row in rows} - {None}
        if len(values) > 1 or any(value < 0 for value in values if value):
            raise InputError(f"{rows[0].place}: condition '{name}' needs one {column}, of zero or more. Correct it.")
        return values.pop() if values else None

    hours, factor, last_h = shared("time_h"), shared("demand_factor"), max(model.needed_length_s / HOUR_S, 24)
    if hours is not None and hours > last_h:
        raise InputError(f"{rows[0].place}: time_h is {hours:g}. Give an hour of the run, from 0 to {last_h:g}.")
    draws: dict[int, float] = {}
    least: dict[int, float] = {}
    for row in rows:
        node = row.text(table.find("node"))
        flow, pressure = (table.number(row, table.find(column)) for column in ("flow_lps", "node_min_pressure_m"))
        if not (node or flow or pressure is not None):
            continue
        index = model.network.node_index.get(node)
        if index is None or model.base.is_source[index] or (flow is None and pressure is None):
            raise InputError(
                f"{row.place}: node '{node}' must be a junction of the network, with a flow_lps or a "
                "node_min_pressure_m. Correct it."
            )
        draws[index] = draws.get(index, 0.0) + (flow or 0) / 1000
        least |= {} if pressure is None else {index: pressure}
    return Scenario(
        model.peak_time if hours is None else round(hours * HOUR_S),
        name,
        demand_factor=1 if factor is None else factor,
        draws=draws,
        min_pressure=shared("min_pressure_m"),
        node_min_pressure=least,
    )
