"""What a layer tells a reader about its fields: their aliases, and the tip shown under the pointer."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence

from qgis.core import QgsExpression, QgsField, QgsVectorLayer

from ..engine.core.columns import quantity_of, title, us_name
from ..engine.core.quantities import MONEY, SI, US_CUSTOMARY, current_display, shown_in

MOST_ROWS_IN_A_TIP = 12
LETTERS_ALWAYS_KEPT = 8  # by a shapefile, which numbers the names that would be the same when cut short
# What only a modeller needs, and what the tip's heading holds.
_NOT_IN_TIPS = set(
    "id type from_node to_node minor_loss curve pattern tag headloss emitter overflow leak_exponent other_demands "
    "min_volume_m3".split()
)
_LIKE_OURS = re.compile(r"[a-z][a-z0-9_]*")  # users' fields that are spelt otherwise keep their own names


def add_captions(layer: QgsVectorLayer, columns: Sequence[str]) -> None:
    """`columns` are the layer's fields by their full names, which a shapefile cuts short."""
    keys = layer.fields().count() - len(columns)  # a database puts its key in front
    if keys < 0:
        return
    twins = {twin: name for name in columns if (twin := us_name(name)) in columns}
    fields = {}
    for index, name in enumerate(columns, keys):
        field = layer.fields().at(index)
        if _LIKE_OURS.fullmatch(name) and field.name().lower()[:LETTERS_ALWAYS_KEPT] == name[:LETTERS_ALWAYS_KEPT]:
            fields[name] = field
            with shown_in(current_display()._replace(system=US_CUSTOMARY if name in twins else SI)):
                layer.setFieldAlias(index, title(twins.get(name, name)))
    if layer.isSpatial():
        layer.setMapTipTemplate(_tip({name: field for name, field in fields.items() if name not in twins}))
    if "id" in fields:
        layer.setDisplayExpression(QgsExpression.quotedColumnRef(fields["id"].name()))


def _tip(fields: dict[str, QgsField]) -> str:
    heading = ", ' ', ".join(_as_html(fields[name], name) for name in ("type", "id") if name in fields)
    rows = [
        f"if({QgsExpression.quotedColumnRef(field.name())} IS NULL, NULL, concat('<tr><td>', "
        f"{QgsExpression.quotedString(html.escape(title(name)).replace('%', '&#37;'))}, "
        f"'&nbsp;</td><td>', {_as_html(field, name)}, '</td></tr>'))"
        for name, field in fields.items()
        if name not in _NOT_IN_TIPS
    ]
    filled = f"array_filter(array({', '.join(rows)}), @element IS NOT NULL, {MOST_ROWS_IN_A_TIP})"
    return f"<b>[% concat({heading}) %]</b>" * bool(heading) + f"<table>[% array_to_string({filled}, '') %]</table>"


def _as_html(field: QgsField, name: str) -> str:
    value, quantity = QgsExpression.quotedColumnRef(field.name()), quantity_of(name)
    if not field.isNumeric():
        return f"replace(to_string({value}), array('&', '<', '>'), array('&amp;', '&lt;', '&gt;'))"
    if quantity == MONEY:
        return f"format_number({value}, 0)"
    return f"round({value} * {quantity.unit.per_si!r}, {quantity.unit.decimals})"
