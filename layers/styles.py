"""How each output looks on the map. Every function takes a layer and styles it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ..engine.report.colours import (
    BAD,
    GOOD,
    GREY,
    INK,
    PRESSURE_RAMP,
    SIZE_RAMP,
    SUPPLY_CLASSES,
    WARN,
    along,
    district_colour,
)
from .compat import plain, tr

Rule = tuple[str, str, QgsSymbol]


def _name(layer: QgsVectorLayer, name: str) -> str:
    """The field's name in this layer; a shapefile cuts it short."""
    return name if layer.fields().lookupField(name) >= 0 else name[:10]


def _field(layer: QgsVectorLayer, name: str) -> str:
    return QgsExpression.quotedColumnRef(_name(layer, name))


def _values(layer: QgsVectorLayer, name: str) -> list[float]:
    values = map(plain, layer.uniqueValues(layer.fields().lookupField(_name(layer, name))))
    return sorted(value for value in values if isinstance(value, (int, float)))


def _line(colour: str, width: float, style: str = "solid") -> QgsSymbol:
    return QgsLineSymbol.createSimple(
        {"color": colour, "width": str(width), "capstyle": "round", "joinstyle": "round", "line_style": style}
    )


def _marker(colour: str, size: float, shape: str = "circle", outline: str = "#ffffff") -> QgsSymbol:
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size), "outline_color": outline, "outline_width": "0.2"}
    )


def _marked_line(line: QgsSymbol, marker: QgsSymbol) -> QgsSymbol:
    layer = QgsMarkerLineSymbolLayer.create({"placement": "centralpoint", "placements": "CentralPoint", "rotate": "0"})
    layer.setSubSymbol(marker)
    layer.setRenderingPass(1)
    line.appendSymbolLayer(layer)
    return line


def _render(
    layer: QgsVectorLayer,
    rules: Iterable[Rule],
    otherwise: tuple[str, QgsSymbol] | None = None,
    keep_unused: bool = False,
) -> None:
    """Rules that match nothing stay out of the legend. Later rules are drawn on top."""
    root = QgsRuleBasedRenderer.Rule(None)
    rules = list(rules)
    if otherwise:
        matched = " OR ".join(f"coalesce({condition}, false)" for _, condition, _ in rules) or "false"
        rules.insert(0, (otherwise[0], f"NOT ({matched})", otherwise[1]))
    for level, (label, condition, symbol) in enumerate(rules):
        for part in symbol.symbolLayers():
            part.setRenderingPass(level + 100 * part.renderingPass())
        if keep_unused or any(True for _ in layer.getFeatures(condition)):
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    layer.setRenderer(QgsRuleBasedRenderer(root))
    layer.triggerRepaint()


def _label(layer: QgsVectorLayer, expression: str, size: float, placement: Any = None) -> None:
    text, settings = QgsTextFormat(), QgsPalLayerSettings()
    text.setSize(size)
    text.setColor(QColor(INK))
    buffer = text.buffer()
    buffer.setEnabled(True)
    buffer.setSize(0.9)
    text.setBuffer(buffer)
    settings.fieldName, settings.isExpression, settings.dist = expression, True, 1.0
    if placement is not None:
        settings.placement = placement
    settings.multilineAlign = QgsPalLayerSettings.MultiLineAlign.MultiCenter
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _sources(layer: QgsVectorLayer) -> list[Rule]:
    kind = _field(layer, "type")
    return [
        (tr("Tank"), f"{kind} = 'tank'", _marker(INK, 4, "pentagon")),
        (tr("Reservoir"), f"{kind} = 'reservoir'", _marker(INK, 4, "square")),
    ]


def _devices(layer: QgsVectorLayer) -> list[Rule]:
    kind = _field(layer, "type")
    shapes = ((tr("Pump"), "pump", "triangle"), (tr("Control valve"), "valve", "diamond"))
    return [
        (label, f"{kind} = '{name}'", _marked_line(_line(INK, 0.4), _marker(INK, 2.6, shape)))
        for label, name, shape in shapes
    ]


def pipes_by_diameter(layer: QgsVectorLayer, sizes: Sequence[float] | None = None) -> None:
    """`sizes` fixes the classes, for a layer whose values will change."""
    present = sorted(
        {round(size, 1) for size in (_values(layer, "diameter_mm") if sizes is None else sizes) if size > 0}
    )
    step, field, rules = -(-len(present) // 14) or 1, _field(layer, "diameter_mm"), []
    for first in range(0, len(present), step):
        low = present[first]
        high = present[min(first + step, len(present)) - 1]
        share = first / max(len(present) - step, 1)
        label = f"{low:g} mm" if low == high else f"{low:g} – {high:g} mm"
        condition = f"{_field(layer, 'type')} = 'pipe' AND round({field}, 1) >= {low} AND round({field}, 1) <= {high}"
        rules.append((label, condition, _line(along(SIZE_RAMP, share), 0.35 + 1.75 * share)))
    _render(
        layer,
        rules + (_devices(layer) if sizes is None else []),
        (tr("Not laid"), _line(GREY, 0.25, "dot")),
        sizes is not None,
    )


def plain_nodes(layer: QgsVectorLayer) -> None:
    _render(layer, _sources(layer), (tr("Junction"), _marker("#6b7a88", 1.1)))


def nodes_by_pressure(layer: QgsVectorLayer) -> None:
    if not (values := _values(layer, "pressure_m")):
        return plain_nodes(layer)
    low, high = values[len(values) // 20], values[-1 - len(values) // 50]
    step = next((step for step in (1, 2, 5, 10, 20, 50) if (high - low) / step <= 6), 100)
    inner = list(range(int(low // step + 1) * step, int(high) + 1, step))[:8] or [round(high)]
    field, rules = _field(layer, "pressure_m"), []
    for index, (least, most) in enumerate(zip([-1e30, *inner], [*inner, 1e30])):
        label = f"< {most} m" if not index else f"≥ {least} m" if index == len(inner) else f"{least} – {most} m"
        condition = f"{_field(layer, 'type')} = 'junction' AND {field} >= {least} AND {field} < {most}"
        rules.append((label, condition, _marker(along(PRESSURE_RAMP, index / len(inner)), 1.9, outline="#44505c")))
    return _render(layer, rules + _sources(layer), (tr("No pressure"), _marker(GREY, 1.4)))


def _districts(layer: QgsVectorLayer, numbers: Iterable[int] | None = None) -> list[tuple[str, str, str]]:
    numbers = map(int, _values(layer, "dma")) if numbers is None else numbers
    return [
        (tr("DMA {}").format(number), f"{_field(layer, 'dma')} = {number}", district_colour(number))
        for number in numbers
        if number
    ]


def pipes_by_district(layer: QgsVectorLayer, numbers: Iterable[int] | None = None) -> None:
    device = _field(layer, "device")
    rules = [(label, condition, _line(colour, 0.6)) for label, condition, colour in _districts(layer, numbers)]
    rules.append(
        (tr("Closed valve"), f"{device} = 'valve'", _marked_line(_line(BAD, 0.4, "dot"), _marker(BAD, 2.6, "square")))
    )
    rules.append(
        (tr("Flow meter"), f"{device} = 'meter'", _marked_line(_line(INK, 0.7), _marker("#ffd83d", 3.4, outline=INK)))
    )
    _render(layer, rules, (tr("In no district"), _line("#55606b", 1.0)), numbers is not None)


def nodes_by_district(layer: QgsVectorLayer) -> None:
    rules = [(label, condition, _marker(colour, 1.2, outline=colour)) for label, condition, colour in _districts(layer)]
    _render(layer, rules + _sources(layer), (tr("In no district"), _marker("#55606b", 1.2)))


def district_areas(layer: QgsVectorLayer) -> None:
    def fill(colour: str) -> QgsSymbol:
        return QgsFillSymbol.createSimple(
            {"color": f"#30{colour[1:]}", "outline_color": colour, "outline_width": "0.3"}
        )

    _render(layer, [(label, condition, fill(colour)) for label, condition, colour in _districts(layer)])
    words = QgsExpression.quotedString(" " + tr("connections"))
    _label(
        layer,
        f"'DMA ' || {_field(layer, 'dma')} || '\\n' || format_number({_field(layer, 'connections')}, 0) || {words}",
        8.5,
        QgsPalLayerSettings.Placement.Horizontal,
    )


def closure_frequency(layer: QgsVectorLayer) -> None:
    share, bounds = _field(layer, "closed_share"), (0, 0.1, 0.25, 0.5, 0.75, 1)
    rules = [
        (
            tr("{} – {} % of plans").format(round(100 * low), round(100 * high)),
            f"{share} > {low} AND {share} <= {high}",
            _line(along(("#f6a89a", BAD, "#7f0000"), index / 4), 0.7 + 0.5 * index),
        )
        for index, (low, high) in enumerate(zip(bounds, bounds[1:]))
    ]
    _render(layer, rules, (tr("Never closed"), _line(GREY, 0.25)))
    _label(
        layer, f"if({share} >= 0.5, round(100 * {share}) || ' %', NULL)", 8, QgsPalLayerSettings.Placement.Horizontal
    )


def _supply_rules(field: str, symbol: Any) -> list[Rule]:
    uppers = [2.0, *(least for least, *_ in SUPPLY_CLASSES)]
    return [
        (tr(label), f"{field} >= {least} AND {field} < {upper}", symbol(colour, index))
        for index, ((least, label, colour), upper) in enumerate(zip(SUPPLY_CLASSES, uppers))
    ]


def segments_by_supply(layer: QgsVectorLayer) -> None:
    rules = _supply_rules(_field(layer, "satisfaction"), lambda colour, index: _line(colour, 0.4 + 0.4 * index))
    _render(layer, rules, (tr("Not solved"), _line("#8e44ad", 0.8, "dash")))


def nodes_by_supply(layer: QgsVectorLayer) -> None:
    rules = _supply_rules(_field(layer, "mean_supply"), lambda colour, index: _marker(colour, 1.2 + 0.45 * index))
    _render(layer, rules + _sources(layer), (tr("No demand"), _marker(GREY, 0.8)))


def hydrants_by_result(layer: QgsVectorLayer) -> None:
    result = _field(layer, "result")
    rules = [
        (tr("Gives the fire flow"), f"{result} = 'pass'", _marker(GOOD, 2.2, "triangle")),
        (tr("Falls short"), f"{result} = 'fail'", _marker(BAD, 3.6, "triangle")),
    ]
    _render(layer, rules, (tr("Not solved"), _marker("#8e44ad", 3, "triangle")))


def problems_by_severity(layer: QgsVectorLayer) -> None:
    severity = _field(layer, "severity")
    _render(
        layer,
        [
            (tr("Warning"), f"{severity} = 'warning'", _marker(WARN, 3, "triangle")),
            (tr("Error"), f"{severity} = 'error'", _marker(BAD, 4.2)),
        ],
    )
    _label(layer, f"if({severity} = 'error', {_field(layer, 'kind')}, NULL)", 9)


def pipes_by_velocity(layer: QgsVectorLayer) -> None:
    if not _values(layer, "velocity_ms"):
        return pipes_by_diameter(layer)
    field, bounds = _field(layer, "velocity_ms"), (0, 0.1, 0.5, 1, 2, 1e30)
    rules = [
        (
            f"{low} – {high} m/s" if high < 1e30 else f"≥ {low} m/s",
            f"{field} >= {low} AND {field} < {high}",
            _line(colour, 0.3 + 0.3 * index),
        )
        for index, (low, high, colour) in enumerate(zip(bounds, bounds[1:], (GREY, "#6baed6", "#2171b5", WARN, BAD)))
    ]
    return _render(layer, rules + _devices(layer))
