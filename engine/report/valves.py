"""What a valve placement report shows: the valves to add, their map, and the front."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np

from ..core.phrases import counted
from ..core.tables import Table, row_count, select
from ..studies.result import Result
from .charts import WIDE
from .colours import NEW_VALVE, OUTAGE_CLASSES, outage_class
from .fronts import front_plot, front_rows
from .maps import Dots, Lines, Tag, network_map
from .page import Markup, grid, note, section, tag

FRONT_COLUMNS = "solution cost valves mean_out_percent worst_out_percent"
VALVE_COLUMNS = ("pipe", "node", "diameter_mm", "cost", "gain_percent")
MOST_VALVES_LISTED, MOST_VALVES_NAMED = 200, 30
OLD_VALVE = "#6b7785"  # paler than a source


def sections(result: Result, in_degrees: bool) -> Iterator[Markup]:
    front, valves, number = result.tables["front"], result.tables["valves"], result.solution
    if valves["new"].any():
        yield section("Valves to add", *_valves_to_add(select(valves, valves["new"] == 1)))
        yield section("With the new valves", _map(result, "out_percent", in_degrees))
    yield section("Today", _map(result, "today_out_percent", in_degrees))
    meaning = note(
        "Shutting a pipe puts out the demand inside its segment, and all that the segment cuts off from every source. "
        "Row 0 is the network as it stands. Customers who keep water at too low a pressure are not counted; give the "
        "valves to Assess reliability to find them."
    )
    plots = [front_plot(front, "cost", "mean_out_percent", number, size=WIDE)]
    yield section("What more valves would buy", *plots, front_rows(front, FRONT_COLUMNS, number), meaning)


def _valves_to_add(valves: Table) -> Iterator[Markup]:
    count, order = row_count(valves), np.argsort(-valves["gain_percent"], kind="stable")
    yield grid(
        select(valves, order[:MOST_VALVES_LISTED]), VALVE_COLUMNS, total=["cost"] * (count <= MOST_VALVES_LISTED)
    )
    yield note(
        "Each valve stands on its pipe, next to the node named. Its gain is how much higher the mean share of demand "
        "out would be if it alone were left out. Valves work together, so the gains do not add up to the whole."
    )
    if count > MOST_VALVES_LISTED:
        yield tag("p", f"The table of valves holds the other {counted(count - MOST_VALVES_LISTED, 'valve')}.")


def _map(result: Result, field: str, in_degrees: bool) -> Markup:
    network, is_new, points = result.network, result.tables["valves"]["new"] == 1, result.shapes["valves"]
    classes = np.array([outage_class(link.extra[field] or 0) for link in network.links])
    lines = [
        Lines(label, colour, 1.4 + 0.8 * index, map(network.path, compress(network.links, classes == index)))
        for index, (_, label, colour) in enumerate(OUTAGE_CLASSES)
    ]
    dots, tags = [Dots("Valve", OLD_VALVE, 4, compress(points, ~is_new))], []
    if field == "out_percent":
        dots.append(
            Dots("New valve", NEW_VALVE, 11 if is_new.sum() < MOST_VALVES_LISTED else 6, compress(points, is_new))
        )
        if is_new.sum() <= MOST_VALVES_NAMED:
            tags = list(compress(map(Tag, result.tables["valves"]["pipe"], points), is_new))
    caption = "Pipes show the share of the whole network's demand that is out while they are shut."
    caption += " A new valve is named by its pipe." * bool(tags)
    return network_map(network, lines, dots, in_degrees, caption, tags=tags)
