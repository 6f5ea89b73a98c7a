"""What a sizing report shows: the chosen design beside today's network, its map, the front, and the works."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.quantities import DIAMETER
from ..core.tables import Table, row_count, select
from ..network.elements import Network
from ..studies.result import Result
from ..studies.sizing.settings import OBJECTIVE_COLUMNS
from .charts import WIDE
from .colours import GREY, SIZE_RAMP, WORKS, along
from .contrasts import today_against_proposal
from .fronts import front_plot, front_rows
from .maps import Lines, network_map
from .page import Markup, grid, note, section

FRONT_COLUMNS = "solution cost network_resilience resilience loop_uniformity min_pressure_m max_velocity_ms"
FRONT_NOTE = (
    "Each dot is a design that keeps every limit, and no other design found is both cheaper and more resilient. "
    "Resilience is the share of the spare power that reaches the customers at peak demand."
)
MOST_SIZES_IN_KEY, MOST_WORKS_ROWS, MOST_SIZED_ROWS = 30, 300, 25


def sections(result: Result, in_degrees: bool) -> Iterator[Markup]:
    front, quantities, number = result.tables["front"], result.tables["quantities"], result.solution
    yield from today_against_proposal(result)
    yield section(f"Map of solution {number}", network_map(result.network, _lines(result.network), [], in_degrees))
    benefits = OBJECTIVE_COLUMNS[result.settings.objectives]
    plots = (front_plot(front, "cost", benefit, number, size=WIDE) for benefit in benefits)
    yield section("The front", note(FRONT_NOTE), *plots, front_rows(front, FRONT_COLUMNS, number))
    if not row_count(quantities):
        yield section("Works list", note("No works are needed: the network meets every limit as it stands."))
        return
    columns = [name for name in quantities if name != "label" or any(quantities["label"])]
    yield section("Bill of quantities", grid(quantities, columns, total=("pipes", "length_m", "cost")))
    yield section("Works list", *_works(result.tables["works"]))


def _works(works: Table) -> Iterator[Markup]:
    most = MOST_SIZED_ROWS if (works["action"] == "size").all() else MOST_WORKS_ROWS
    if row_count(works) <= most:
        yield grid(works, total=("length_m", "cost"))
    else:
        yield grid(select(works, slice(most)))
        yield note(f"These are the dearest {most} of {row_count(works):,} pipes. The works list holds them all.")


def _lines(network: Network) -> list[Lines]:
    """Where most pipes stay as they are, the map shows the works. Otherwise it shows the sizes."""
    by_works: dict[str | None, list] = {}
    by_size: dict[float, list] = {}
    for link in network.links:
        by_works.setdefault(link.extra.get("works"), []).append(path := network.path(link))
        by_size.setdefault(round(link.extra.get("nominal_mm") or link.diameter_mm or 0, 1), []).append(path)
    if len(by_works.get("size", ())) <= len(network.links) / 2:
        works = [Lines(label, colour, 4, by_works.get(word, [])) for word, (label, colour) in WORKS.items()]
        return [Lines("Kept", GREY, 1.2, by_works.get(None, [])), *works]
    return [
        Lines(
            DIAMETER.text(size) * bool(size and len(by_size) < MOST_SIZES_IN_KEY),
            along(SIZE_RAMP, share),
            1.2 + 5 * share,
            by_size[size],
        )
        for size, share in zip(sorted(by_size), np.linspace(0, 1, len(by_size)))
    ]
