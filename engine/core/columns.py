"""The quantity and the title of each column of our tables."""

from __future__ import annotations

from . import quantities as q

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
    "resilience": "Todini resilience",
    "total_cost": "Weighted yearly cost",
    "inside_lps": "Cut off inside",
    "beyond_lps": "Cut off beyond",
    "inside_customers": "Customers inside",
    "beyond_customers": "Customers beyond",
    "satisfaction": "Share of demand met",
    "label": "Item",
}


def quantity_of(column: str) -> q.Quantity:
    return next((quantity for endings, quantity in _BY_ENDING if column.endswith(endings)), q.NUMBER)


def title(column: str) -> str:
    quantity = quantity_of(column)
    return quantity.label(_WORDS.get(column) or column.removesuffix(quantity.si.suffix).replace("_", " ").capitalize())
