"""How district plans look on the map."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsPalLayerSettings,
    QgsSymbol,
    QgsVectorLayer,
)

from ...engine.report.colours import (
    BAD,
    GREY,
    INK,
    METER,
    PRESSURE_VALVE,
    along,
    district_colour,
)
from ..compat import tr
from .symbols import (
    add_labels,
    line_symbol,
    marked_line,
    marker,
    quoted,
    render,
    source_rules,
    values_in,
)


def _districts(layer: QgsVectorLayer, numbers: Iterable[int] | None = None) -> list[tuple[str, str, str]]:
    numbers = map(int, values_in(layer, "dma")) if numbers is None else numbers
    return [
        (tr("DMA {}").format(number), f"{quoted(layer, 'dma')} = {number}", district_colour(number))
        for number in numbers
        if number
    ]


def pipes_by_district(layer: QgsVectorLayer, numbers: Iterable[int] | None = None) -> None:
    device = quoted(layer, "device")
    rules = [(label, condition, line_symbol(colour, 0.6)) for label, condition, colour in _districts(layer, numbers)]
    rules.append(
        (
            tr("Closed valve"),
            f"{device} = 'valve'",
            marked_line(line_symbol(BAD, 0.4, "dot"), marker(BAD, 2.6, "square")),
        )
    )
    rules.append(
        (
            tr("Flow meter"),
            f"{device} = 'meter'",
            marked_line(line_symbol(INK, 0.7), marker(METER, 3.4, outline=INK)),
        )
    )
    rules.append(
        (
            tr("Meter and pressure-reducing valve"),
            f"{device} = 'prv'",
            marked_line(line_symbol(INK, 0.7), marker(PRESSURE_VALVE, 4.4, "diamond", INK)),
        )
    )
    render(layer, rules, (tr("In no district"), line_symbol("#55606b", 1.0)), numbers is not None)


def nodes_by_district(layer: QgsVectorLayer) -> None:
    rules = [(label, condition, marker(colour, 1.2, outline=colour)) for label, condition, colour in _districts(layer)]
    render(layer, rules + source_rules(layer), (tr("In no district"), marker("#55606b", 1.2)))


def district_areas(layer: QgsVectorLayer) -> None:
    def fill(colour: str) -> QgsSymbol:
        return QgsFillSymbol.createSimple(
            {"color": f"#30{colour[1:]}", "outline_color": colour, "outline_width": "0.3"}
        )

    render(layer, [(label, condition, fill(colour)) for label, condition, colour in _districts(layer)])
    words = QgsExpression.quotedString(" " + tr("connections"))
    add_labels(
        layer,
        f"'DMA ' || {quoted(layer, 'dma')} || '\\n' || format_number({quoted(layer, 'connections')}, 0) || {words}",
        8.5,
        QgsPalLayerSettings.Placement.Horizontal,
    )


def closure_frequency(layer: QgsVectorLayer) -> None:
    share, bounds = quoted(layer, "closed_share"), (0, 0.1, 0.25, 0.5, 0.75, 1)
    rules = [
        (
            tr("{} – {} % of plans").format(round(100 * low), round(100 * high)),
            f"{share} > {low} AND {share} <= {high}",
            line_symbol(along(("#f6a89a", BAD, "#7f0000"), index / 4), 0.7 + 0.5 * index),
        )
        for index, (low, high) in enumerate(zip(bounds, bounds[1:]))
    ]
    render(layer, rules, (tr("Never closed"), line_symbol(GREY, 0.25)))
    add_labels(
        layer, f"if({share} >= 0.5, round(100 * {share}) || ' %', NULL)", 8, QgsPalLayerSettings.Placement.Horizontal
    )
