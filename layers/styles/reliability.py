"""How shutdowns and hydrants look on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProperty,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from ...engine.report.colours import BAD, GOOD, GREY, INK, NEW_VALVE, OUTAGE_CLASSES, SUPPLY_CLASSES
from ..compat import tr
from .symbols import (
    Rule,
    line_symbol,
    marker,
    quoted,
    render,
    source_rules,
)


def _supply_rules(field: str, symbol: Any) -> list[Rule]:
    uppers = [2.0, *(least for least, *_ in SUPPLY_CLASSES)]
    return [
        (tr(label), f"{field} >= {least} AND {field} < {upper}", symbol(colour, index))
        for index, ((least, label, colour), upper) in enumerate(zip(SUPPLY_CLASSES, uppers))
    ]


def segments_by_supply(layer: QgsVectorLayer) -> None:
    rules = _supply_rules(quoted(layer, "satisfaction"), lambda colour, index: line_symbol(colour, 0.4 + 0.4 * index))
    render(layer, rules, (tr("Not solved"), line_symbol("#8e44ad", 0.8, "dash")))


def nodes_by_supply(layer: QgsVectorLayer) -> None:
    rules = _supply_rules(quoted(layer, "mean_supply"), lambda colour, index: marker(colour, 1.2 + 0.45 * index))
    render(layer, rules + source_rules(layer), (tr("No demand"), marker(GREY, 0.8)))


def hydrants_by_result(layer: QgsVectorLayer) -> None:
    result = quoted(layer, "result")
    rules = [
        (tr("Gives the fire flow"), f"{result} = 'pass'", marker(GOOD, 2.2, "triangle")),
        (tr("Falls short"), f"{result} = 'fail'", marker(BAD, 3.6, "triangle")),
    ]
    render(layer, rules, (tr("Not solved"), marker("#8e44ad", 3, "triangle")))


def outage_rules(layer: QgsVectorLayer) -> list[Rule]:
    field, lowers = quoted(layer, "out_percent"), [-1.0, *(most for most, *_ in OUTAGE_CLASSES)]
    return [
        (tr(label), f"{field} > {lower} AND {field} <= {most}", line_symbol(colour, 0.4 + 0.25 * index))
        for index, ((most, label, colour), lower) in enumerate(zip(OUTAGE_CLASSES, lowers))
    ]


def pipes_by_outage(layer: QgsVectorLayer) -> None:
    render(layer, outage_rules(layer), (tr("Not counted"), line_symbol(GREY, 0.3)))


def valves_by_state(layer: QgsVectorLayer) -> None:
    """A new valve is drawn a little way into its pipe, which tells it from the other pipes at its node."""
    new, status, operable, bearing = (quoted(layer, name) for name in ("new", "status", "operable", "bearing"))
    added = marker(NEW_VALVE, 3.2, "diamond")
    shift = f"coalesce(array_to_string(array(2 * sin(radians({bearing})), -2 * cos(radians({bearing})))), '0,0')"
    added.symbolLayer(0).setDataDefinedProperty(
        QgsSymbolLayer.Property.PropertyOffset, QgsProperty.fromExpression(shift)
    )
    rules = [
        (tr("Broken valve"), f"{operable} = 0 AND {status} = 'open'", marker(GREY, 1.8, "diamond", INK)),
        (tr("Closed valve"), f"{status} = 'closed'", marker(BAD, 2.2, "diamond")),
        (tr("New valve"), f"{new} = 1", added),
    ]
    render(layer, rules, (tr("Valve"), marker(INK, 1.4, "diamond")))
