"""The report of each study: its finding, inputs and assumptions, and then its own charts, map and tables."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..design.settings import OBJECTIVE_COLUMNS
from ..result import Result
from ..settings import options_of
from ..sheets import Sheet
from ..tables import Table, row_count, select
from ..version import VERSION
from .charts import WIDE, Series, chart, chosen
from .colours import BAD, GOOD, GREY, SIZE_RAMP, SUPPLY_CLASSES, WARN, along, district_colour, supply_class
from .maps import Dots, Lines, middle, network_map
from .page import Markup, document, facts, grid, note, section, tag
from .wording import figure, title

FRONT_ROWS, WORST_ROWS, MOST_PROBLEM_ROWS = 15, 12, 500
ALWAYS_SHOWN = ("seed", "method", "objectives", "water_cost", "discount_rate")


def study_report(result: Result, in_degrees: bool = False) -> str:
    heading, own_sections = {
        "design": ("Pipe sizing", _design),
        "sectorize": ("District metered areas", _sectorization),
        "assess": ("Reliability", _assessment),
        "checknetwork": ("Network check", _check),
    }[result.study]
    notes = ["The study was cancelled, so this is what it had found by then."] * result.cancelled + result.assumptions
    assumptions = section(
        "Assumptions",
        tag("ul", *(tag("li", text) for text in notes)) if notes else note("None: every input was given."),
    )
    return document(
        f"{heading}: {result.network.name}",
        result.finding,
        section("Inputs", facts(_inputs(result))),
        assumptions,
        *own_sections(result, in_degrees),
    )


def _inputs(result: Result) -> Iterator[tuple[str, Any]]:
    network = result.network
    yield "Nodes and links", f"{len(network.nodes):,} and {len(network.links):,}"
    yield "Length of pipe (km)", figure(sum(link.length_m or 0 for link in network.links) / 1000)
    for name, default, option in options_of(result.settings):
        value = getattr(result.settings, name)
        if option.kind in ("table", "valves", "hydrants"):
            if value is not None:
                yield (
                    option.label,
                    value.name
                    if isinstance(value, (Sheet, Path))
                    else Path(value).name
                    if isinstance(value, str)
                    else "given",
                )
        elif value != default or name in ALWAYS_SHOWN or not option.advanced:
            yield (
                option.label,
                option.choices[value]
                if option.choices
                else "yes"
                if value is True
                else f"{value:,.10g}"
                if isinstance(value, float)
                else value,
            )
    yield "Mainsmith version", VERSION


def _front_rows(front: Table, columns: str, number: int) -> Markup:
    count, row = row_count(front), int(np.flatnonzero(front["solution"] == number)[0])
    shown = np.union1d(np.linspace(0, count - 1, min(count, FRONT_ROWS)).round().astype(int), [row])
    more = (
        note(f"{len(shown)} of {count:,} rows, evenly spread; the table holds them all.") if len(shown) < count else ""
    )
    return Markup(grid(select(front, shown), columns.split(), int(np.searchsorted(shown, row))) + more)


def _plot(table: Table, x: str, y: str, number: int, rows: Any = slice(None), **looks: Any) -> Markup:
    row = int(np.flatnonzero(table["solution"] == number)[0])
    return chart(
        [Series(table[x][rows], table[y][rows]), chosen(table[x][row], table[y][row], number)],
        title(x),
        title(y),
        **looks,
    )


def _design(result: Result, in_degrees: bool) -> Iterator[Markup]:
    front, network, number = result.tables["front"], result.network, result.solution
    plots = (_plot(front, "cost", name, number, size=WIDE) for name in OBJECTIVE_COLUMNS[result.settings.objectives])
    yield section(
        "The front",
        *plots,
        _front_rows(
            front, "solution cost network_resilience resilience loop_uniformity min_pressure_m max_velocity_ms", number
        ),
    )
    paths: dict[float, list] = {}
    for link in network.links:
        paths.setdefault(round(link.diameter_mm or 0, 1), []).append(network.path(link))
    shares = zip(sorted(paths), np.linspace(0, 1, len(paths)))
    lines = [
        Lines(f"{size:g} mm" if size and len(paths) < 30 else "", along(SIZE_RAMP, share), 1.2 + 5 * share, paths[size])
        for size, share in shares
    ]
    yield section(f"Map of solution {number}", network_map(network, lines, [], in_degrees))
    quantities = result.tables["quantities"]
    columns = [name for name in quantities if name != "label" or any(quantities["label"])]
    yield section("Bill of quantities", grid(quantities, columns, total=("pipes", "length_m", "cost")))


def _sectorization(result: Result, in_degrees: bool) -> Iterator[Markup]:
    front = result.tables["front"]
    network = result.network
    number = result.solution
    plans = slice(1, None)
    columns = (
        "solution total_cost resilience_deviation investment leakage_cut_percent payback_years dmas valves meters "
        "min_pressure_m"
    )
    as_it_stands = "Solution 0 is the network as it stands."
    yield section(
        "The front",
        _plot(front, "total_cost", "resilience_deviation", number, size=WIDE, caption=as_it_stands),
        _front_rows(front, columns, number),
    )
    works = select(result.tables["boundaries"], result.tables["boundaries"]["solution"] == number)
    sizes, counts = np.unique(works["diameter_mm"][works["device"] == "valve"], return_counts=True)
    plots = [
        _plot(front, "resilience_deviation", name, number, plans)
        for name in ("dmas", "investment", "leakage_cut_percent")
    ]
    plots.append(
        chart([Series(sizes, counts, style="bars")], title("diameter_mm"), f"Pipes closed in solution {number}")
    )
    yield section("The plans compared", tag("div", *plots, class_="pair"))
    years = front["payback_years"][number]
    payback = (
        f"Solution {number} pays for itself in {years:.1f} years."
        if np.isfinite(years)
        else f"Solution {number} saves no water, so it does not pay for itself."
    )
    yield section(
        "Payback",
        tag(
            "p",
            payback
            + " Only the water saved by lower pressure is counted, not the leaks that the meters will help to find.",
        ),
        _plot(
            front,
            "leakage_cut_percent",
            "payback_years",
            number,
            front["payback_years"] <= np.fmax(50, years),
            size=(860, 260),
            caption="Plans that take over 50 years are left out.",
        ),
    )
    paths: dict[int, list] = {}
    for link in network.links:
        paths.setdefault(link.extra["dma"], []).append(network.path(link))
    lines = [
        Lines(
            f"District {dma}" if dma else "Boundary or trunk", district_colour(dma) if dma else "#7b8792", 2, paths[dma]
        )
        for dma in sorted(paths)
    ]
    devices = (("Closed valve", "valve", BAD), ("Flow meter", "meter", "#f2c200"))
    dots = [
        Dots(label, colour, 10, [middle(network, pipe) for pipe in works["pipe"][works["device"] == device]])
        for label, device, colour in devices
    ]
    yield section(
        f"Map of solution {number}", network_map(network, lines, dots, in_degrees), grid(result.tables["dmas"])
    )
    works = select(works, np.argsort(works["device"], kind="stable"))
    yield section(
        "Works list",
        grid(works, ("pipe", "device", "diameter_mm", "from_dma", "to_dma", "cost"), total=("cost",)),
        note("A valve that costs nothing is there already. District 0 is the trunk mains."),
    )


def _assessment(result: Result, in_degrees: bool) -> Iterator[Markup]:
    indicators, segments, hydrants = (result.tables[name] for name in ("indicators", "segments", "hydrants"))
    columns = (
        "solution surplus_head_m resilience network_resilience loop_uniformity isolation_satisfaction "
        "fire_satisfaction hydrant_satisfaction"
    )
    yield section(
        "Indicators",
        _front_rows(indicators, columns, result.solution),
        note(
            "Satisfaction is the mean share of demand met with one segment shut, and with one hydrant open; for "
            "hydrants, the mean of discharge over fire flow."
        ),
    )
    if row_count(indicators) > 1 and np.isfinite(indicators["cost"]).any():
        plots = (
            _plot(indicators, "cost", name, result.solution)
            for name in ("isolation_satisfaction", "fire_satisfaction", "hydrant_satisfaction", "network_resilience")
        )
        yield section("Indicators against cost", tag("div", *plots, class_="pair"))
    classes = [supply_class(share) for share in segments["satisfaction"]]
    lines = [
        Lines(
            label,
            colour,
            1.4 + 1.3 * index,
            [path for shape, own in zip(result.shapes["segments"], classes) if own == index for path in shape],
        )
        for index, (_, label, colour) in enumerate(SUPPLY_CLASSES)
    ]
    outcomes = (("Hydrant passes", "pass", GOOD, 5), ("Hydrant fails", "fail", "#7a1fa2", 9))
    dots = [
        Dots(
            label,
            colour,
            size,
            [point for point, own in zip(result.shapes["hydrants"], hydrants["result"]) if own == outcome],
        )
        for label, outcome, colour, size in outcomes
    ]
    caption = "Pipes show the share of the whole network's demand that is met while their segment is shut."
    yield section(
        f"Map of solution {result.solution}" if result.solution else "Map",
        network_map(result.network, lines, dots, in_degrees, caption),
    )
    worst = select(segments, np.argsort(segments["satisfaction"], kind="stable")[:WORST_ROWS])
    yield section(
        "Worst segments",
        grid(worst, "segment satisfaction pipes valve_count inside_customers beyond_customers shortfall_lps".split()),
    )
    weakest = select(
        hydrants, np.argsort(hydrants["discharge_lps"] / hydrants["required_lps"], kind="stable")[:WORST_ROWS]
    )
    yield section(
        "Weakest hydrants",
        grid(weakest, "id result required_lps discharge_lps residual_pressure_m available_lps satisfaction".split()),
    )


def _check(result: Result, in_degrees: bool) -> Iterator[Markup]:
    problems, network = result.tables["problems"], result.network
    severities = (("Warning", "warning", WARN, 7), ("Error", "error", BAD, 11))
    dots = [
        Dots(
            label,
            colour,
            size,
            [point for point, own in zip(result.shapes["problems"], problems["severity"]) if own == severity],
        )
        for label, severity, colour, size in severities
    ]
    yield section(
        "Map", network_map(network, [Lines("", GREY, 1.5, map(network.path, network.links))], dots, in_degrees)
    )
    if count := row_count(problems):
        more = (
            note(f"The first {MOST_PROBLEM_ROWS} of {count:,}; the layer holds them all.")
            if count > MOST_PROBLEM_ROWS
            else ""
        )
        yield section(
            "Problems", grid(select(problems, slice(MOST_PROBLEM_ROWS)), ("severity", "kind", "cause", "remedy")), more
        )
