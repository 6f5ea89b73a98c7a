"""What a reliability report shows: the indicators, a map, and the worst segments and hydrants."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np

from ..core.phrases import listing
from ..core.tables import Table, row_count, select, texts
from ..studies.result import Result
from .colours import GOOD, SUPPLY_CLASSES, supply_class
from .fronts import front_plot, front_rows
from .maps import Dots, Lines, network_map
from .page import Markup, grid, note, section, tag

WORST_ROWS = 12
INDICATOR_COLUMNS = (
    "solution surplus_head_m resilience network_resilience loop_uniformity isolation_satisfaction fire_satisfaction "
    "hydrant_satisfaction"
)
AGAINST_COST = ("isolation_satisfaction", "fire_satisfaction", "hydrant_satisfaction", "network_resilience")
SEGMENT_COLUMNS = "segment satisfaction pipes valve_count inside_customers beyond_customers shortfall_lps"
HYDRANT_COLUMNS = "id result required_lps discharge_lps residual_pressure_m available_lps satisfaction"


def sections(result: Result, in_degrees: bool) -> Iterator[Markup]:
    indicators, segments, hydrants = (result.tables[name] for name in ("indicators", "segments", "hydrants"))
    meaning = note(
        "Satisfaction is the mean share of demand met with one segment shut, and with one hydrant open; for hydrants, "
        "the mean of discharge over fire flow."
    )
    yield section("Indicators", front_rows(indicators, INDICATOR_COLUMNS, result.solution), meaning)
    if row_count(indicators) > 1 and np.isfinite(indicators["cost"]).any():
        plots = (front_plot(indicators, "cost", name, result.solution) for name in AGAINST_COST)
        yield section("Indicators against cost", tag("div", *plots, class_="pair"))
    yield section(f"Map of solution {result.solution}" if result.solution else "Map", _map(result, in_degrees))
    yield section(
        "Worst segments", grid(_in_brief(_lowest(segments, segments["satisfaction"])), SEGMENT_COLUMNS.split())
    )
    share_given = hydrants["discharge_lps"] / hydrants["required_lps"]
    yield section("Weakest hydrants", grid(_lowest(hydrants, share_given), HYDRANT_COLUMNS.split()))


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
    ]
    caption = "Pipes show the share of the whole network's demand that is met while their segment is shut."
    return network_map(result.network, lines, dots, in_degrees, caption)
