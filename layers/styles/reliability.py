"""How shutdowns and hydrants look on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsVectorLayer,
)

from ...engine.report.colours import BAD, GOOD, GREY, SUPPLY_CLASSES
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
