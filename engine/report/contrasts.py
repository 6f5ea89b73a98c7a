"""The table of today's network against the proposal."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..studies.result import Contrast, Result
from .numbers import decimals_for, figure
from .page import Markup, section, tag


def today_against_proposal(result: Result) -> Iterator[Markup]:
    if not result.contrasts:
        return
    titles = ("Today", f"Solution {result.solution}", "Change")
    header = tag("tr", tag("th"), *(tag("th", title, class_="number") for title in titles))
    yield section(
        "Today and the proposal", tag("table", tag("thead", header), tag("tbody", *map(_row, result.contrasts)))
    )


def _row(contrast: Contrast) -> Markup:
    today, proposed = values = [float(contrast.quantity.shown(value)) for value in (contrast.today, contrast.proposed)]
    known = [abs(value) for value in values if math.isfinite(value)]
    places = 0 if all(value.is_integer() for value in known) else decimals_for(max(known))
    change = "+" * (round(proposed - today, places) > 0) if len(known) == len(values) else ""
    cells = figure(today, places), figure(proposed, places), change + figure(proposed - today, places)
    return tag(
        "tr", tag("td", contrast.quantity.label(contrast.words)), *(tag("td", cell, class_="number") for cell in cells)
    )
