"""Styles that only the explorer's preview needs. Their legends stay the same from one solution to the next."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ...engine.report.colours import BAD, GOOD, GREY
from ..compat import tr
from .symbols import line_symbol, quoted, render


def pipes_by_action(layer: QgsVectorLayer) -> None:
    kinds = (
        (tr("New pipe"), "'size', 'optional'", "#2171b5"),
        (tr("Relined"), "'reline'", GOOD),
        (tr("Doubled"), "'parallel'", "#7a1fa2"),
        (tr("Replaced"), "'replace'", BAD),
    )
    action = quoted(layer, "action")
    rules = [(label, f"{action} IN ({words})", line_symbol(colour, 1.2)) for label, words, colour in kinds]
    render(layer, rules, (tr("Unchanged"), line_symbol(GREY, 0.25)), keep_unused=True)
