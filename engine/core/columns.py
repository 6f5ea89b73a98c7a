"""The quantity and the title of each column of our tables."""

from __future__ import annotations

from typing import Any

from . import quantities as q

TWIN_DECIMALS = 6  # enough to lose nothing, and few enough for 152.4 mm to be 6 in exactly
# A column's ending gives its quantity. The first that fits counts.
_BY_ENDING = (
    (("pressure_m", "surplus_head_m", "setting_m"), q.PRESSURE),
    (("cost", "investment"), q.MONEY),
    *(
        ((quantity.si.suffix,), quantity)
        for quantity in (
            q.PRICE_PER_LENGTH,
            q.GRADIENT,
            q.LENGTH,
            q.DISTANCE,
            q.DIAMETER,
            q.FLOW,
            q.VELOCITY,
            q.DAILY_VOLUME,
            q.DAILY_ENERGY,
            q.HOURS,
            q.YEARS,
            q.PERCENT,
        )
    ),
)
# Where a column's own name does not read well.
_WORDS = {
    "id": "ID",
    "dma": "District",
    "dmas": "Districts",
    "from_dma": "From district",
    "to_dma": "To district",
    "prvs": "Pressure valves",
    "valve_id": "Valve ID",
    "running_cost": "Yearly running cost",
    "standby_for": "Standby for district",
    "resilience": "Todini resilience",
    "total_cost": "Weighted yearly cost",
    "inside_lps": "Cut off inside",
    "beyond_lps": "Cut off beyond",
    "inside_customers": "Customers inside",
    "beyond_customers": "Customers beyond",
    "satisfaction": "Share of demand met",
    "mean_out_percent": "Mean demand out",
    "worst_out_percent": "Worst demand out",
    "out_percent": "Demand out when shut",
    "today_out_percent": "Demand out when shut today",
    "label": "Item",
    "old_mm": "Old diameter",
}


def quantity_of(column: str) -> q.Quantity:
    return next((quantity for endings, quantity in _BY_ENDING if column.endswith(endings)), q.NUMBER)


def title(column: str) -> str:
    quantity = quantity_of(column)
    return quantity.label(_WORDS.get(column) or column.removesuffix(quantity.si.suffix).replace("_", " ").capitalize())


def us_name(column: str) -> str | None:
    """The name of the column's twin in US customary units, if it has one."""
    quantity = quantity_of(column)
    return column.removesuffix(quantity.si.suffix) + quantity.us.suffix if quantity.us else None


def with_us_columns(table: dict[str, Any]) -> dict[str, Any]:
    """The table as it is written out: in US customary display, each SI column has its twin beside it.

    A twin that came in with the network is worked out again in either display, so that the two never disagree.
    """
    is_us, present = q.current_display().system == q.US_CUSTOMARY, {name.casefold(): name for name in table}
    twins = {
        name: present.get(twin, twin)
        for name, column in table.items()
        if (twin := us_name(name)) and column.dtype.kind in "fi" and (is_us or twin in present)
    }
    written = {}
    for name, column in table.items():
        if name not in twins.values():
            written[name] = column
        if name in twins and (unit := quantity_of(name).us):
            written[twins[name]] = (column * unit.per_si).round(TWIN_DECIMALS)
    return written
