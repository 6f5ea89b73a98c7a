"""What a sizing report shows: the front, the chosen design's map, and its bill of quantities."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..network.elements import Network
from ..studies.result import Result
from ..studies.sizing.settings import OBJECTIVE_COLUMNS
from .charts import WIDE
from .colours import SIZE_RAMP, along
from .fronts import front_plot, front_rows
from .maps import Lines, network_map
from .page import Markup, grid, section

FRONT_COLUMNS = "solution cost network_resilience resilience loop_uniformity min_pressure_m max_velocity_ms"
MOST_SIZES_IN_KEY = 30


def sections(result: Result, in_degrees: bool) -> Iterator[Markup]:
    front, quantities, number = result.tables["front"], result.tables["quantities"], result.solution
    benefits = OBJECTIVE_COLUMNS[result.settings.objectives]
    plots = (front_plot(front, "cost", benefit, number, size=WIDE) for benefit in benefits)
    yield section("The front", *plots, front_rows(front, FRONT_COLUMNS, number))
    yield section(f"Map of solution {number}", _map(result.network, in_degrees))
    columns = [name for name in quantities if name != "label" or any(quantities["label"])]
    yield section("Bill of quantities", grid(quantities, columns, total=("pipes", "length_m", "cost")))


def _map(network: Network, in_degrees: bool) -> Markup:
    paths: dict[float, list] = {}
    for link in network.links:
        paths.setdefault(round(link.diameter_mm or 0, 1), []).append(network.path(link))
    lines = []
    for size, share in zip(sorted(paths), np.linspace(0, 1, len(paths))):
        label = f"{size:g} mm" if size and len(paths) < MOST_SIZES_IN_KEY else ""
        lines.append(Lines(label, along(SIZE_RAMP, share), 1.2 + 5 * share, paths[size]))
    return network_map(network, lines, [], in_degrees)
