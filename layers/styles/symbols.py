"""The symbols, rules and labels that styles are made of."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsGeometryGeneratorSymbolLayer,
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

from ...engine.report.colours import (
    INK,
)
from ..compat import plain, tr

Rule = tuple[str, str, QgsSymbol]


def field_name(layer: QgsVectorLayer, name: str) -> str:
    """The field's name in this layer; a shapefile cuts it short."""
    return name if layer.fields().lookupField(name) >= 0 else name[:10]


def quoted(layer: QgsVectorLayer, name: str) -> str:
    return QgsExpression.quotedColumnRef(field_name(layer, name))


def values_in(layer: QgsVectorLayer, name: str) -> list[float]:
    values = map(plain, layer.uniqueValues(layer.fields().lookupField(field_name(layer, name))))
    return sorted(value for value in values if isinstance(value, (int, float)))


def line_symbol(colour: str, width: float, style: str = "solid") -> QgsSymbol:
    return QgsLineSymbol.createSimple(
        {"color": colour, "width": str(width), "capstyle": "round", "joinstyle": "round", "line_style": style}
    )


def marker(colour: str, size: float, shape: str = "circle", outline: str = "#ffffff") -> QgsSymbol:
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size), "outline_color": outline, "outline_width": "0.2"}
    )


def marked_line(line: QgsSymbol, mark: QgsSymbol) -> QgsSymbol:
    layer = QgsMarkerLineSymbolLayer.create({"placement": "centralpoint", "placements": "CentralPoint", "rotate": "0"})
    layer.setSubSymbol(mark)
    layer.setRenderingPass(1)
    line.appendSymbolLayer(layer)
    return line


def _device_line(shape: str) -> QgsSymbol:
    """A device that was set into a main as a point has no length, and so no middle to mark."""
    line = marked_line(line_symbol(INK, 0.4), marker(INK, 3.2, shape))
    at_point = "if(length($geometry) = 0, start_point($geometry), NULL)"
    layer = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": at_point, "SymbolType": "Marker"})
    layer.setSubSymbol(marker(INK, 3.2, shape))
    layer.setRenderingPass(1)
    line.appendSymbolLayer(layer)
    return line


def render(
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


def add_labels(layer: QgsVectorLayer, expression: str, size: float, placement: Any = None) -> None:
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


def source_rules(layer: QgsVectorLayer) -> list[Rule]:
    kind = quoted(layer, "type")
    return [
        (tr("Tank"), f"{kind} = 'tank'", marker(INK, 4, "pentagon")),
        (tr("Reservoir"), f"{kind} = 'reservoir'", marker(INK, 4, "square")),
    ]


def device_rules(layer: QgsVectorLayer) -> list[Rule]:
    kind = quoted(layer, "type")
    shapes = ((tr("Pump"), "pump", "triangle"), (tr("Control valve"), "valve", "diamond"))
    return [(label, f"{kind} = '{name}'", _device_line(shape)) for label, name, shape in shapes]
