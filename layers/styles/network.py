"""How a network and its faults look on the map."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

from qgis.core import (
    QgsExpression,
    QgsPalLayerSettings,
    QgsVectorLayer,
)

from ...engine.core.quantities import DIAMETER, PRESSURE, VELOCITY
from ...engine.report.colours import ACCENT, BAD, GREY, PRESSURE_RAMP, SIZE_RAMP, WARN, WORKS, along
from ..compat import tr
from .symbols import (
    Rule,
    add_labels,
    device_rules,
    line_symbol,
    marker,
    quoted,
    render,
    source_rules,
    values_in,
)

VELOCITY_CLASSES = {"m/s": (0, 0.1, 0.5, 1, 2), "ft/s": (0, 0.5, 2, 4, 7)}  # round numbers in either system


def pipes_by_diameter(layer: QgsVectorLayer, sizes: Sequence[float] | None = None, on_top: Sequence[Rule] = ()) -> None:
    """`sizes` fixes the classes, for a layer whose values will change."""
    present = sorted(
        {round(size, 1) for size in (values_in(layer, "diameter_mm") if sizes is None else sizes) if size > 0}
    )
    step, field, rules = -(-len(present) // 14) or 1, quoted(layer, "diameter_mm"), []
    for first in range(0, len(present), step):
        low = present[first]
        high = present[min(first + step, len(present)) - 1]
        share = first / max(len(present) - step, 1)
        label = DIAMETER.text(low) if low == high else f"{round(DIAMETER.shown(low), 1):g} – {DIAMETER.text(high)}"
        condition = f"{quoted(layer, 'type')} = 'pipe' AND round({field}, 1) >= {low} AND round({field}, 1) <= {high}"
        rules.append((label, condition, line_symbol(along(SIZE_RAMP, share), 0.35 + 1.75 * share)))
    render(
        layer,
        [*rules, *(device_rules(layer) if sizes is None else []), *on_top],
        (tr("Not laid"), line_symbol(GREY, 0.25, "dot")),
        sizes is not None,
    )


def pipes_by_works(layer: QgsVectorLayer) -> None:
    """Where most pipes stay as they are, those are dimmed and the works stand out. Otherwise sizes are shown."""
    works, kind = quoted(layer, "works"), quoted(layer, "type")
    kept, changed = (
        sum(1 for _ in layer.getFeatures(f"{kind} = 'pipe' AND {works} IS {word} NULL")) for word in ("", "NOT")
    )
    if changed > kept and not any(True for _ in layer.getFeatures(f"{works} IN ('replace', 'reline', 'parallel')")):
        return pipes_by_diameter(layer)
    return render(layer, _works_rules(layer, "works") + device_rules(layer), (tr("Kept"), line_symbol("#cfd6dd", 0.3)))


def works_by_action(layer: QgsVectorLayer) -> None:
    render(layer, _works_rules(layer, "action"))
    shown = f"round({quoted(layer, 'diameter_mm')} * {DIAMETER.shown(1.0)}, 1)"
    add_labels(layer, shown, 8, QgsPalLayerSettings.Placement.Line)


def _works_rules(layer: QgsVectorLayer, field: str) -> list[Rule]:
    column = quoted(layer, field)
    return [(tr(label), f"{column} = '{word}'", line_symbol(colour, 1.1)) for word, (label, colour) in WORKS.items()]


def places_by_limit(layer: QgsVectorLayer) -> None:
    limits = sorted(map(str, layer.uniqueValues(layer.fields().lookupField("limit"))))
    rules = [
        (limit.capitalize(), QgsExpression.createFieldEqualityExpression("limit", limit), marker(colour, 3.2))
        for limit, colour in zip(limits, cycle((BAD, WARN, "#8e5bb5", ACCENT)))
    ]
    render(layer, rules)


def plain_nodes(layer: QgsVectorLayer) -> None:
    render(layer, source_rules(layer), (tr("Junction"), marker("#6b7a88", 1.1)))


def nodes_by_pressure(layer: QgsVectorLayer) -> None:
    if not (values := [PRESSURE.shown(value) for value in values_in(layer, "pressure_m")]):
        return plain_nodes(layer)
    low, high = values[len(values) // 20], values[-1 - len(values) // 50]
    step = next((step for step in (1, 2, 5, 10, 20, 50) if (high - low) / step <= 6), 100)
    inner = list(range(int(low // step + 1) * step, int(high) + 1, step))[:8] or [round(high)]
    field, unit, rules = f"{quoted(layer, 'pressure_m')} * {PRESSURE.shown(1.0)}", PRESSURE.unit.symbol, []
    for index, (least, most) in enumerate(zip([-1e30, *inner], [*inner, 1e30])):
        label = (
            f"< {most}" if not index else f"≥ {least}" if index == len(inner) else f"{least} – {most}"
        ) + f" {unit}"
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
    field, unit = f"{quoted(layer, 'velocity_ms')} * {VELOCITY.shown(1.0)}", VELOCITY.symbol
    bounds = (*VELOCITY_CLASSES[unit], 1e30)
    rules = [
        (
            f"{low} – {high} {unit}" if high < 1e30 else f"≥ {low} {unit}",
            f"{field} >= {low} AND {field} < {high}",
            line_symbol(colour, 0.3 + 0.3 * index),
        )
        for index, (low, high, colour) in enumerate(zip(bounds, bounds[1:], (GREY, "#6baed6", "#2171b5", WARN, BAD)))
    ]
    return render(layer, rules + device_rules(layer))
