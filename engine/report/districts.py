"""What a sectorization report shows: the chosen plan beside today's network, its works, the front, and its sheets."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.columns import title
from ..core.quantities import DIAMETER, YEARS
from ..core.tables import Table, from_records, select
from ..network.elements import Network
from ..studies.districts.tabulation import LONGEST_PAYBACK_YEARS
from ..studies.result import Result
from .charts import WIDE, Series, chart
from .colours import district_colour
from .contrasts import today_against_proposal
from .district_sheets import device_dots, district_sheets
from .fronts import front_plot, front_rows
from .maps import Lines, Tag, network_map
from .page import Markup, grid, note, section, tag

DISTRICT_COLUMNS = "dma connections demand_lps length_m min_pressure_m max_pressure_m leakage_m3_day feeds"
STAGE_COLUMNS = {
    "stage": int,
    "works_in_district": str,
    "districts_completed": str,
    "valves": int,
    "meters": int,
    "prvs": int,
    "cost": float,
    "leakage_cut_percent": float,
}
FRONT_COLUMNS = "investment leakage_cut_percent payback_years dmas valves meters"
FRONT_NOTES = {
    "total_cost": "Each dot is a plan that keeps every limit. Closed valves lower the pressure, and so the leakage, "
    "but take away resilience: the share of the spare head that is lost at the worst time of day.",
    "investment": "Each dot is a plan that keeps every limit. More pressure-reducing valves cost more, and lower the "
    "yearly cost of leakage and pumping.",
}


def sections(result: Result, in_degrees: bool) -> Iterator[Markup]:
    front, works, number = result.tables["front"], result.tables["stages"], result.solution
    yield from today_against_proposal(result)
    districts = grid(result.tables["dmas"], DISTRICT_COLUMNS.split())
    yield section(f"Map of solution {number}", _map(result.network, works, in_degrees), districts)
    yield section(
        "Order of works",
        grid(_stage_totals(works), total=("valves", "meters", "prvs", "cost")),
        note(
            "Districts come in order of their saving for their cost, and the network keeps every limit after each "
            "stage. The leakage cut counts all stages so far. Each district's sheet, below, lists its devices."
        ),
    )
    yield section("The front", *_front(front, number))
    yield section("The plans compared", _comparison(front, works, number))
    yield section("Payback", *_payback(front, number))
    yield from district_sheets(result, in_degrees)


def _stage_totals(works: Table) -> Table:
    rows, numbers = [], np.setdiff1d([works["from_dma"], works["to_dma"]], [0])
    last = np.array([works["stage"][(works["from_dma"] == dma) | (works["to_dma"] == dma)].max() for dma in numbers])
    for stage in np.unique(works["stage"]):
        own = select(works, works["stage"] == stage)
        counts = (own["device"] == "valve").sum(), (own["device"] != "valve").sum(), (own["device"] == "prv").sum()
        districts = (", ".join(map(str, each)) or None for each in (dict.fromkeys(own["dma"]), numbers[last == stage]))
        values = stage, *districts, *counts, own["cost"].sum(), own["leakage_cut_percent"][0]
        rows.append(dict(zip(STAGE_COLUMNS, values)))
    return from_records(rows, STAGE_COLUMNS)


def _front(front: Table, number: int) -> Iterator[Markup]:
    first, second = front["objectives"][0].split()
    columns = f"solution {FRONT_COLUMNS} prvs running_cost" if front["prvs"].any() else ""
    yield note(FRONT_NOTES[first])
    yield front_plot(front, first, second, number, size=WIDE, caption="Solution 0 is the network as it stands.")
    yield front_rows(front, columns or f"solution total_cost resilience_deviation {FRONT_COLUMNS}", number)


def _comparison(front: Table, works: Table, number: int) -> Markup:
    """The plots of Galdiero (2015)."""
    plots = [
        front_plot(front, "resilience_deviation", name, number, rows=slice(1, None))
        for name in ("dmas", "investment", "leakage_cut_percent")
    ]
    sizes, counts = np.unique(DIAMETER.shown(works["diameter_mm"][works["device"] == "valve"]), return_counts=True)
    closed = chart([Series(sizes, counts, style="bars")], title("diameter_mm"), f"Pipes closed in solution {number}")
    return tag("div", *plots, closed, class_="pair")


def _payback(front: Table, number: int) -> Iterator[Markup]:
    years = front["payback_years"][number]
    outcome = (
        f"pays for itself in {YEARS.text(years, 1)}" if np.isfinite(years) else "saves nothing, so never pays back"
    )
    yield tag(
        "p",
        f"Solution {number} {outcome}. Only the water and energy saved by lower pressure are counted, not the leaks "
        "that the meters will help to find.",
    )
    shown = front["payback_years"] <= np.fmax(LONGEST_PAYBACK_YEARS, years)
    caption = f"Plans that take over {LONGEST_PAYBACK_YEARS} years are left out."
    yield front_plot(front, "leakage_cut_percent", "payback_years", number, shown, size=(860, 260), caption=caption)


def _map(network: Network, works: Table, in_degrees: bool) -> Markup:
    paths: dict[int, list] = {}
    for link in network.links:
        paths.setdefault(link.extra["dma"], []).append(network.path(link))
    lines = [Lines("Boundary or trunk", "#7b8792", 2, paths.pop(0, []))]
    lines += [Lines(f"District {dma}", district_colour(dma), 2, paths[dma]) for dma in sorted(paths)]
    tags = [
        Tag(f"District {dma}", tuple(np.median(points, axis=0)))
        for dma, own in paths.items()
        if (points := [point for path in own for point in path])
    ]
    return network_map(network, lines, device_dots(network, works), in_degrees, tags=tags)
