"""How a network and its faults look on the map."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsVectorLayer,
)

from ...engine.report.colours import BAD, GREY, PRESSURE_RAMP, SIZE_RAMP, WARN, along
from ..compat import tr
from .symbols import (
    add_labels,
    device_rules,
    line_symbol,
    marker,
    quoted,
    render,
    source_rules,
    values_in,
)


def pipes_by_diameter(layer: QgsVectorLayer, sizes: Sequence[float] | None = None) -> None:
    """`sizes` fixes the classes, for a layer whose values will change."""
    present = sorted(
        {round(size, 1) for size in (values_in(layer, "diameter_mm") if sizes is None else sizes) if size > 0}
    )
    step, field, rules = -(-len(present) // 14) or 1, quoted(layer, "diameter_mm"), []
    for first in range(0, len(present), step):
        low = present[first]
        high = present[min(first + step, len(present)) - 1]
        share = first / max(len(present) - step, 1)
        label = f"{low:g} mm" if low == high else f"{low:g} – {high:g} mm"
        condition = f"{quoted(layer, 'type')} = 'pipe' AND round({field}, 1) >= {low} AND round({field}, 1) <= {high}"
        rules.append((label, condition, line_symbol(along(SIZE_RAMP, share), 0.35 + 1.75 * share)))
    render(
        layer,
        rules + (device_rules(layer) if sizes is None else []),
        (tr("Not laid"), line_symbol(GREY, 0.25, "dot")),
        sizes is not None,
    )


def plain_nodes(layer: QgsVectorLayer) -> None:
    render(layer, source_rules(layer), (tr("Junction"), marker("#6b7a88", 1.1)))


def nodes_by_pressure(layer: QgsVectorLayer) -> None:
    if not (values := values_in(layer, "pressure_m")):
        return plain_nodes(layer)
    low, high = values[len(values) // 20], values[-1 - len(values) // 50]
    step = next((step for step in (1, 2, 5, 10, 20, 50) if (high - low) / step <= 6), 100)
    inner = list(range(int(low // step + 1) * step, int(high) + 1, step))[:8] or [round(high)]
    field, rules = quoted(layer, "pressure_m"), []
    for index, (least, most) in enumerate(zip([-1e30, *inner], [*inner, 1e30])):
        label = f"< {most} m" if not index else f"≥ {least} m" if index == len(inner) else f"{least} – {most} m"
        condition = f"{quoted(layer, 'type')} = 'junction' AND {field} >= {least} AND {field} < {most}"
        rules.append((label, condition, marker(along(PRESSURE_RAMP, index / len(inner)), 1.9, outline="#44505c")))
    return render(layer, rules + source_rules(layer), (tr("No pressure"), marker(GREY, 1.4)))


def problems_by_severity(layer: QgsVectorLayer) -> None:
    severity = quoted(layer, "severity")
    render(
        layer,
        [
            (tr("Warning"), f"{severity} = 'warning'", marker(WARN, 3, "triangle")),
            (tr("Error"), f"{severity} = 'error'", marker(BAD, 4.2)),
        ],
    )
    add_labels(layer, f"if({severity} = 'error', {quoted(layer, 'kind')}, NULL)", 9)


def pipes_by_velocity(layer: QgsVectorLayer) -> None:
    if not values_in(layer, "velocity_ms"):
        return pipes_by_diameter(layer)
    field, bounds = quoted(layer, "velocity_ms"), (0, 0.1, 0.5, 1, 2, 1e30)
    rules = [
        (
            f"{low} – {high} m/s" if high < 1e30 else f"≥ {low} m/s",
            f"{field} >= {low} AND {field} < {high}",
            line_symbol(colour, 0.3 + 0.3 * index),
        )
        for index, (low, high, colour) in enumerate(zip(bounds, bounds[1:], (GREY, "#6baed6", "#2171b5", WARN, BAD)))
    ]
    return render(layer, rules + device_rules(layer))
