"""Styles that only the explorer's preview needs. Their legends stay the same from one solution to the next."""

from __future__ import annotations

from qgis.core import QgsMarkerLineSymbolLayer, QgsPalLayerSettings, QgsVectorLayer, QgsVectorLayerSimpleLabeling

from ...engine.report.colours import GREY, NEW_VALVE, WORKS
from ..compat import GEOMETRY, tr
from .reliability import outage_rules
from .symbols import add_labels, line_symbol, marker, quoted, render


def pipes_by_action(layer: QgsVectorLayer) -> None:
    kinds = (
        (tr("New pipe"), ("size", "optional")),
        (tr("Relined"), ("reline",)),
        (tr("Doubled"), ("parallel",)),
        (tr("Replaced"), ("replace",)),
    )
    action = quoted(layer, "action")
    rules = [
        (label, " OR ".join(f"{action} = '{word}'" for word in words), line_symbol(WORKS[words[0]][1], 1.2))
        for label, words in kinds
    ]
    render(layer, rules, (tr("Unchanged"), line_symbol(GREY, 0.25)), keep_unused=True)


def label_middles(layer: QgsVectorLayer, field: str) -> None:
    """Beside the symbol at the middle of each line. A line's own label would wander along it."""
    add_labels(layer, f"nullif({quoted(layer, field)}, '')", 8.5)
    settings = QgsPalLayerSettings(layer.labeling().settings())
    settings.geometryGenerator = "line_interpolate_point($geometry, length($geometry) / 2)"
    settings.geometryGeneratorType, settings.geometryGeneratorEnabled = GEOMETRY.PointGeometry, True
    settings.dist = 2.2
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))


def pipes_with_new_valves(layer: QgsVectorLayer) -> None:
    """A valve is drawn a little way into its pipe, which tells it from the other pipes at its node."""
    rules = outage_rules(layer)
    for field, end in (("valve_at_start", "First"), ("valve_at_end", "Last")):
        place = {"placement": f"{end.lower()}vertex", "placements": f"{end}Vertex", "offset_along_line": "2"}
        mark = QgsMarkerLineSymbolLayer.create({**place, "rotate": "0"})
        mark.setSubSymbol(marker(NEW_VALVE, 3.2, "diamond"))
        label = tr("New valve at a pipe's start") if end == "First" else tr("New valve at a pipe's end")
        symbol = line_symbol(NEW_VALVE, 0)
        symbol.changeSymbolLayer(0, mark)
        rules.append((label, f"{quoted(layer, field)} = 1", symbol))
    render(layer, rules, (tr("Not counted"), line_symbol(GREY, 0.3)), keep_unused=True)
