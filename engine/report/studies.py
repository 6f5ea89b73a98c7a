"""What every study's report has around its own sections: the finding first, and assumptions and inputs last."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core.quantities import DISTANCE
from ..core.settings import Option, options_of
from ..core.version import VERSION
from ..formats.tables.user_table import UserTable
from ..studies.result import Result
from . import checking, valves
from . import districts as sectorization
from . import reliability as assessment
from . import sizing as design
from .numbers import figure
from .page import document, facts, note, section, tag

ALWAYS_SHOWN = ("seed", "method", "objectives", "water_cost", "discount_rate")
SEEN_THROUGHOUT = ("display_units", "currency")
REPORTS = {
    "design": ("Pipe sizing", design.sections),
    "sectorize": ("District metered areas", sectorization.sections),
    "assess": ("Reliability", assessment.sections),
    "placevalves": ("Isolation valves", valves.sections),
    "checknetwork": ("Network check", checking.sections),
}


def study_report(result: Result, in_degrees: bool = False) -> str:
    heading, own_sections = REPORTS[result.study]
    notes = ["The study was cancelled, so this is what it had found by then."] * result.cancelled + result.assumptions
    assumptions = tag("ul", *(tag("li", text) for text in notes)) if notes else note("None: every input was given.")
    return document(
        f"{heading}: {result.network.name.removesuffix('.inp')}",
        result.finding,
        *own_sections(result, in_degrees),
        section("Assumptions", assumptions),
        section("Inputs", facts(_inputs(result))),
    )


def _inputs(result: Result) -> Iterator[tuple[str, Any]]:
    network = result.network
    yield "Nodes and links", f"{len(network.nodes):,} and {len(network.links):,}"
    length_km = sum(link.length_m or 0 for link in network.links) / 1000
    yield DISTANCE.label("Length of pipe"), figure(DISTANCE.shown(length_km))
    for name, default, option in options_of(result.settings):
        value = getattr(result.settings, name)
        if option.kind in ("table", "valves", "hydrants", "customers"):
            if value is not None:
                yield option.label, _table_name(value)
        elif name not in SEEN_THROUGHOUT and (value != default or name in ALWAYS_SHOWN or not option.advanced):
            yield option.label, _in_words(value, option)
    yield "Mainsmith version", VERSION


def _table_name(table: Any) -> str:
    if isinstance(table, UserTable):
        return table.name
    return Path(table).name if isinstance(table, (str, Path)) else "given"


def _in_words(value: Any, option: Option) -> Any:
    if option.choices:
        return option.choices[value]
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        is_converted = option.quantity.unit != option.quantity.si
        return f"{round(option.quantity.shown(value), option.quantity.unit.decimals if is_converted else 6):,.10g}"
    return "not set" if value is None else value
