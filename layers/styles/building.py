"""How the record of a build looks on the map."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ...engine.formats.tables.settings import USUAL_TOLERANCE_M
from ...engine.report.colours import BAD, GOOD, INK, WARN
from ..compat import tr
from .network import pipes_by_diameter
from .symbols import line_symbol, marked_line, marker, quoted, render


def built_pipes(layer: QgsVectorLayer) -> None:
    closed = f"{quoted(layer, 'type')} = 'pipe' AND {quoted(layer, 'status')} = 'closed'"
    pipes_by_diameter(
        layer, on_top=[(tr("Closed"), closed, marked_line(line_symbol(BAD, 0.6, "dash"), marker(BAD, 2.2, "square")))]
    )


def joins_by_kind(layer: QgsVectorLayer) -> None:
    crosses, gap = f"{quoted(layer, 'kind')} LIKE 'crossing%'", quoted(layer, "gap_m")
    is_sure = f"({gap} <= {USUAL_TOLERANCE_M} OR {quoted(layer, 'kind')} LIKE 'same node%')"
    render(
        layer,
        [
            (tr("Touching, or named alike"), f"NOT {crosses} AND {is_sure}", marker(GOOD, 1.6)),
            (tr("Joined across a gap"), f"NOT {is_sure}", marker(WARN, 2.8)),
            (tr("Crossing, not joined"), crosses, marker(INK, 2.6, "cross_fill", INK)),
        ],
    )


def customer_lines(layer: QgsVectorLayer) -> None:
    render(layer, [], (tr("Customer to node"), line_symbol("#6b7a88", 0.2)))


def valves_by_status(layer: QgsVectorLayer) -> None:
    closed = f"{quoted(layer, 'normal_status')} = 'closed'"
    render(
        layer,
        [(tr("Closed valve"), closed, marker(BAD, 3, "diamond"))],
        (tr("Open valve"), marker(INK, 1.6, "diamond")),
    )
