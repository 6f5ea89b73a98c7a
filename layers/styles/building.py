"""How the record of a build looks on the map."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ...engine.report.colours import BAD, GOOD, INK, WARN
from ..compat import tr
from .symbols import line_symbol, marker, quoted, render


def joins_by_kind(layer: QgsVectorLayer) -> None:
    crosses, gap = f"{quoted(layer, 'kind')} LIKE 'crossing%'", quoted(layer, "gap_m")
    render(
        layer,
        [
            (tr("Joined where they touch"), f"NOT {crosses} AND {gap} <= 0.5", marker(GOOD, 1.6)),
            (tr("Joined across a gap"), f"{gap} > 0.5", marker(WARN, 2.8)),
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
