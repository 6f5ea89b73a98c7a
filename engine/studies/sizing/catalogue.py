"""The sizes that may be laid, and their prices."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

from ...core.errors import InputError
from ...formats.tables.user_table import TableSource, as_user_table
from ...network.elements import Network
from ...runtime.feedback import Feedback

DIAMETER_NAMES = ("diameter_mm", "diameter", "dn", "size_mm")
MOST_SIZES = 200
_EXAMPLE_DIAMETERS = (50, 80, 100, 150, 200, 250, 300, 400, 500, 600, 750, 900, 1200, 1500, 2000, 3000)


class Size(NamedTuple):
    diameter_mm: float
    cost_per_m: float
    roughness: float | None = None
    label: str = ""


Catalogue = dict[str, list[Size]]  # by class, smallest first


def example_catalogue(network: Network) -> Catalogue:
    """Made-up prices of a plausible shape: a fixed part for the trench, and a part that grows with size.

    Sizes stop at the widest pipe there is, or at one that carries twice the whole demand at 1 m/s.
    """
    carries_all = 1000 * math.sqrt(2 * sum(max(node.demand_lps, 0) for node in network.nodes) / 1000 / (math.pi / 4))
    widest = max(carries_all, 200, *(link.diameter_mm or 0 for link in network.links if link.type == "pipe"))
    sizes = _EXAMPLE_DIAMETERS[: bisect.bisect_left(_EXAMPLE_DIAMETERS, widest) + 1]
    return {"": [Size(size, round(40 + 0.045 * size**1.5), None, f"DN {size} (example price)") for size in sizes]}


def read_catalogue(source: TableSource | None, network: Network, feedback: Feedback) -> Catalogue:
    if source is None:
        feedback.assume(
            "No catalogue was given, so the built-in example catalogue is used. Its prices are made up: give your own "
            "before you rely on a cost."
        )
        return example_catalogue(network)
    table = as_user_table(source, "The catalogue", feedback).under_header(*DIAMETER_NAMES)
    if not table.rows:
        raise InputError(
            f"{table.name}: the catalogue is empty. Add a row with diameter_mm and cost_per_m for each size."
        )
    diameter = table.require(*DIAMETER_NAMES)
    cost = table.require("cost_per_m", "cost", "price_per_m", "price", "unit_cost")
    roughness, kind, label = table.find("roughness"), table.find("class"), table.find("label")
    classes: dict[str, dict[float, Size]] = {}
    for row in table.rows:
        size = Size(
            table.required_number(row, diameter),
            table.required_number(row, cost),
            table.number(row, roughness),
            row.text(label),
        )
        if size.cost_per_m < 0:
            raise InputError(f"{row.place}: the price {size.cost_per_m:g} is negative. Correct {cost}.")
        if not 5 <= size.diameter_mm <= 20_000:
            raise InputError(
                f"{row.place}: a diameter of {size.diameter_mm:g} mm is not plausible. Give {diameter} in mm."
            )
        if size.roughness is not None and size.roughness <= 0:
            raise InputError(f"{row.place}: the roughness must be greater than zero. Correct it, or leave it empty.")
        sizes = classes.setdefault(row.text(kind).casefold(), {})
        if sizes.setdefault(size.diameter_mm, size)[:3] != size[:3]:
            raise InputError(
                f"{row.place}: {size.diameter_mm:g} mm is listed twice with different values. Remove one row, or give "
                "the two different classes."
            )
        if len(sizes) > MOST_SIZES:
            raise InputError(
                f"{table.name} has more than {MOST_SIZES} sizes in one class. Keep those that you would lay."
            )
    return {name: sorted(sizes.values()) for name, sizes in classes.items()}
