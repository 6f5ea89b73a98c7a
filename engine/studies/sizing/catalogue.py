"""The sizes that may be laid, and their prices."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from typing import NamedTuple

from ...core.errors import InputError
from ...core.quantities import DIAMETER
from ...formats.tables.user_table import Row, TableSource, UserTable, as_user_table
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
    inner_diameter_mm: float | None = None
    max_pressure_m: float | None = None
    reline_cost_per_m: float | None = None  # for an old pipe of this size
    reline_roughness: float | None = None

    @property
    def bore_mm(self) -> float:
        return self.inner_diameter_mm or self.diameter_mm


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
    classes: dict[str, dict[tuple, Size]] = {}
    kind, read = table.find("class"), _size_reader(table)
    for row in table.rows:
        size, sizes = read(row), classes.setdefault(row.keyword(kind), {})
        if sizes.setdefault((size.diameter_mm, size.max_pressure_m), size)._replace(label=size.label) != size:
            raise InputError(
                f"{row.place}: {DIAMETER.text(size.diameter_mm)} is listed twice with different values. Remove one "
                "row, or give the two different classes or different values of max_pressure_m."
            )
        if len(sizes) > MOST_SIZES:
            raise InputError(
                f"{table.name} has more than {MOST_SIZES} sizes in one class. Keep those that you would lay."
            )
    return {name: sorted(sizes.values(), key=_bore_and_price) for name, sizes in classes.items()}


def _bore_and_price(size: Size) -> tuple[float, float]:
    return size.bore_mm, size.cost_per_m


def _size_reader(table: UserTable) -> Callable[[Row], Size]:
    diameter = table.require(*DIAMETER_NAMES)
    cost = table.require("cost_per_m", "cost", "price_per_m", "price", "unit_cost")
    optional = {name: table.find(name) for name in Size._fields[2:]}
    label = optional.pop("label")

    def read(row: Row) -> Size:
        values = {name: table.number(row, column) for name, column in optional.items()}
        size = Size(
            table.required_number(row, diameter), table.required_number(row, cost), label=row.text(label), **values
        )
        for column, price in ((cost, size.cost_per_m), ("reline_cost_per_m", values.pop("reline_cost_per_m"))):
            if price and price < 0:
                raise InputError(f"{row.place}: the price {price:g} is negative. Correct {column}.")
        for name in (name for name, value in values.items() if value is not None and value <= 0):
            raise InputError(f"{row.place}: the {name} must be greater than zero. Correct it, or leave it empty.")
        if not 5 <= size.diameter_mm <= 20_000:
            raise InputError(
                f"{row.place}: a diameter of {DIAMETER.text(size.diameter_mm)} is not plausible. Give {diameter} in "
                "mm, or end the column's name in _in for inches."
            )
        if not 0.5 <= size.bore_mm / size.diameter_mm <= 1.5:
            raise InputError(
                f"{row.place}: an inner diameter of {DIAMETER.text(size.bore_mm)} does not fit a nominal one of "
                f"{DIAMETER.text(size.diameter_mm)}. Check the unit of each."
            )
        return size

    return read
