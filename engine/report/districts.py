"""What a sectorization report shows: the front, the plots of Galdiero (2015), payback, a map and a works list."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.columns import title
from ..core.tables import Table, select
from ..network.elements import Network
from ..studies.result import Result
from .charts import WIDE, Series, chart
from .colours import BAD, district_colour
from .fronts import front_plot, front_rows
from .maps import Dots, Lines, middle, network_map
from .page import Markup, grid, note, section, tag

FRONT_COLUMNS = (
    "solution total_cost resilience_deviation investment leakage_cut_percent payback_years dmas valves meters "
    "min_pressure_m"
)
WORKS_COLUMNS = ("pipe", "device", "diameter_mm", "from_dma", "to_dma", "cost")
LONGEST_PAYBACK_YEARS = 50


def sections(result: Result, in_degrees: bool) -> Iterator[Markup]:
    front, boundaries, number = result.tables["front"], result.tables["boundaries"], result.solution
    works = select(boundaries, boundaries["solution"] == number)
    caption = "Solution 0 is the network as it stands."
    plot = front_plot(front, "total_cost", "resilience_deviation", number, size=WIDE, caption=caption)
    yield section("The front", plot, front_rows(front, FRONT_COLUMNS, number))
    yield section("The plans compared", _comparison(front, works, number))
    yield section("Payback", *_payback(front, number))
    yield section(f"Map of solution {number}", _map(result.network, works, in_degrees), grid(result.tables["dmas"]))
    yield section(
        "Works list",
        grid(select(works, np.argsort(works["device"], kind="stable")), WORKS_COLUMNS, total=("cost",)),
        note("A valve that costs nothing is there already. District 0 is the trunk mains."),
    )


def _comparison(front: Table, works: Table, number: int) -> Markup:
    plots = [
        front_plot(front, "resilience_deviation", name, number, rows=slice(1, None))
        for name in ("dmas", "investment", "leakage_cut_percent")
    ]
    sizes, counts = np.unique(works["diameter_mm"][works["device"] == "valve"], return_counts=True)
    closed = chart([Series(sizes, counts, style="bars")], title("diameter_mm"), f"Pipes closed in solution {number}")
    return tag("div", *plots, closed, class_="pair")


def _payback(front: Table, number: int) -> Iterator[Markup]:
    years = front["payback_years"][number]
    outcome = f"pays for itself in {years:.1f} years" if np.isfinite(years) else "saves no water, so it never pays back"
    yield tag(
        "p",
        f"Solution {number} {outcome}. Only the water saved by lower pressure is counted, not the leaks that the "
        "meters will help to find.",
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
    dots = [
        Dots(label, colour, 10, [middle(network, pipe) for pipe in works["pipe"][works["device"] == device]])
        for label, device, colour in (("Closed valve", "valve", BAD), ("Flow meter", "meter", "#f2c200"))
    ]
    return network_map(network, lines, dots, in_degrees)
