"""What a reliability report shows: critical customers, a map, the worst segments and hydrants, and the indicators."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np

from ..core.phrases import counted, listing
from ..core.tables import Table, from_records, records, row_count, select, texts
from ..network.geometry import part_of
from ..studies.result import Result
from .colours import CRITICAL, GOOD, SUPPLY_CLASSES, supply_class
from .fronts import front_plot, front_rows
from .maps import Dots, Lines, Tag, network_map
from .page import Markup, grid, note, section, tag

WORST_ROWS, MOST_CRITICAL_ROWS, NAMED_ON_THE_MAP = 12, 100, 6
INDICATOR_COLUMNS = (
    "solution surplus_head_m resilience network_resilience loop_uniformity isolation_satisfaction fire_satisfaction "
    "hydrant_satisfaction lost_hydrants"
)
AGAINST_COST = ("isolation_satisfaction", "fire_satisfaction", "hydrant_satisfaction", "network_resilience")
SEGMENT_COLUMNS = (
    "segment satisfaction pipes valve_count inside_customers beyond_customers shortfall_lps critical_customers"
)
LASTING_COLUMNS = "segment satisfaction pipes spreads_after_h empty_tank tank_empty_after_h"
HYDRANT_COLUMNS = "id opened_with result required_lps available_lps discharge_lps residual_pressure_m satisfaction"
CRITICAL_COLUMNS = {
    **dict.fromkeys(("customer", "name", "address"), str),
    "shutdowns": int,
    **dict.fromkeys(("no_water_in_segments", "too_little_in_segments"), str),
}
HYDRANT_NOTE = (
    "The available flow is the most that leaves the hydrant and the customers their pressure, and it decides the "
    "result. The discharge is what the hydrant gives wide open, whatever that does to the customers."
)
INDICATOR_NOTE = (
    "Satisfaction is the mean share of demand met with one segment shut, and with one hydrant open; for hydrants, "
    "the mean of discharge over fire flow."
)


def sections(result: Result, in_degrees: bool) -> Iterator[Markup]:
    indicators, segments, hydrants = (result.tables[name] for name in ("indicators", "segments", "hydrants"))
    if "affected" in result.tables and result.shapes["critical"]:
        yield section("Critical customers", *_critical_customers(result.tables["affected"]))
    yield section(f"Map of solution {result.solution}" if result.solution else "Map", _map(result, in_degrees))
    worst = _in_brief(_lowest(segments, segments["satisfaction"]))
    yield section("Worst segments", grid(worst, _present(segments, SEGMENT_COLUMNS)))
    if "spreads_after_h" in segments:
        yield section("How long the supply holds", *_spreading(segments))
    weakest = _lowest(hydrants, hydrants["available_lps"] / hydrants["required_lps"])
    yield section("Weakest hydrants", grid(weakest, _present(hydrants, HYDRANT_COLUMNS)), note(HYDRANT_NOTE))
    columns = " ".join(_present(indicators, INDICATOR_COLUMNS))
    yield section("Indicators", front_rows(indicators, columns, result.solution), note(INDICATOR_NOTE))
    if row_count(indicators) > 1 and np.isfinite(indicators["cost"]).any():
        plots = (front_plot(indicators, "cost", name, result.solution) for name in AGAINST_COST)
        yield section("Indicators against cost", tag("div", *plots, class_="pair"))


def _present(table: Table, columns: str) -> list[str]:
    return [name for name in columns.split() if name in table]


def _critical_customers(affected: Table) -> Iterator[Markup]:
    by_customer: dict[str, list[dict]] = {}
    for row in records(select(affected, affected["critical"] == 1)):
        by_customer.setdefault(row["customer"], []).append(row)
    if not by_customer:
        yield tag("p", "No shutdown affects a critical customer.")
        return
    rows = [
        {
            **own[0],
            "shutdowns": len(own),
            "no_water_in_segments": listing(row["segment"] for row in own if not row["supply_share"]) or None,
            "too_little_in_segments": listing(row["segment"] for row in own if row["supply_share"]) or None,
        }
        for own in sorted(by_customer.values(), key=len, reverse=True)
    ]
    columns = {name: kind for name, kind in CRITICAL_COLUMNS.items() if name in rows[0]}
    yield grid(from_records(rows[:MOST_CRITICAL_ROWS], columns))
    yield note(
        f"These are {min(len(rows), MOST_CRITICAL_ROWS):,} of {counted(len(rows), 'critical customer')} whom a "
        "shutdown affects. "
        * (len(rows) > MOST_CRITICAL_ROWS)
        + "The table of affected customers lists everyone to warn for each segment."
    )


def _spreading(segments: Table) -> Iterator[Markup]:
    times = np.fmin(segments["spreads_after_h"], segments["tank_empty_after_h"])
    if np.isnan(times).all():
        yield tag("p", "No shutdown empties a tank, or takes water from anyone whom its valves do not cut off.")
        return
    chosen = select(segments, np.isfinite(times))
    yield grid(_in_brief(_lowest(chosen, chosen["satisfaction"])), LASTING_COLUMNS.split())
    yield note(
        "A failure spreads when a customer whom the valves do not cut off first gets too little. A repair that ends "
        "before then needs no wider warning."
    )


def _in_brief(segments: Table) -> Table:
    customers = {name: segments[name].round() for name in ("inside_customers", "beyond_customers")}
    return segments | customers | {"pipes": texts(listing(pipes.split(", "), 3) for pipes in segments["pipes"])}


def _lowest(table: Table, values: np.ndarray) -> Table:
    return select(table, np.argsort(values, kind="stable")[:WORST_ROWS])


def _map(result: Result, in_degrees: bool) -> Markup:
    classes = np.array([supply_class(share) for share in result.tables["segments"]["satisfaction"]])
    lines = []
    for index, (_, label, colour) in enumerate(SUPPLY_CLASSES):
        paths = [path for shape in compress(result.shapes["segments"], classes == index) for path in shape]
        lines.append(Lines(label, colour, 1.4 + 1.3 * index, paths))
    places, outcomes = result.shapes["hydrants"], result.tables["hydrants"]["result"]
    dots = [
        Dots("Hydrant passes", GOOD, 5, list(compress(places, outcomes == "pass"))),
        Dots("Hydrant fails", "#7a1fa2", 9, list(compress(places, outcomes == "fail"))),
        Dots("Critical customer", CRITICAL, 13, result.shapes.get("critical", ())),
    ]
    caption = "Pipes show the share of the whole network's demand that is met while their segment is shut."
    return network_map(result.network, lines, dots, in_degrees, caption, tags=list(_tags(result)))


def _tags(result: Result) -> Iterator[Tag]:
    """The worst segments and failing hydrants, so that the tables' first rows can be found."""
    segments, hydrants = result.tables["segments"], result.tables["hydrants"]
    for row in np.argsort(segments["satisfaction"], kind="stable")[:NAMED_ON_THE_MAP]:
        if (paths := result.shapes["segments"][row]) and segments["satisfaction"][row] < 1:
            yield Tag(f"Segment {segments['segment'][row]}", part_of(paths[len(paths) // 2], 0.5, 0.5)[0])
    for row in np.argsort(hydrants["available_lps"] / hydrants["required_lps"], kind="stable")[:NAMED_ON_THE_MAP]:
        if hydrants["result"][row] == "fail":
            yield Tag(hydrants["id"][row], result.shapes["hydrants"][row])
