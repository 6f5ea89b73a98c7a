"""HTML for reports. Text is escaped unless it is `Markup`, so users' names stay text."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..core import tables
from ..core.columns import TWIN_DECIMALS, quantity_of, title
from ..core.tables import Table
from ..core.version import VERSION
from .numbers import decimals_for, figure

MOST_CELL_LETTERS = 400
DOT = "h.01"  # in an SVG path with round caps; Qt draws nothing for a stroke without length
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2935; background: #fff;
  max-width: 58rem; margin: 2rem auto; padding: 0 1.2rem }
h1 { font-size: 1.6rem; margin: 0; overflow-wrap: anywhere }
h2 { font-size: 1.15rem; margin: 2rem 0 .6rem; border-bottom: 1px solid #d8dee4; break-after: avoid }
h3 { font-size: .98rem; margin: 1.1rem 0 .2rem; break-after: avoid }
.finding { font-size: 1.15rem; border-left: 4px solid #1668b3; background: #f0f6fb; padding: .7rem 1rem }
.note { break-before: avoid } .note, figcaption { color: #566370; font-size: .88rem }
table { border-collapse: collapse; width: 100%; font-size: .86rem }
th, td { text-align: left; padding: .22rem .5rem; border-bottom: 1px solid #e6eaee;
  vertical-align: top; overflow-wrap: break-word }
th { vertical-align: bottom; border-bottom-color: #8a96a2 }
.number { text-align: right; font-variant-numeric: tabular-nums }
.marked { background: #fff4d6; font-weight: 600 }
dl { display: grid; grid-template-columns: 1fr auto 1fr auto; gap: .1rem 1.2rem; font-size: .88rem; margin: 0 }
dt { color: #566370 } dd { margin: 0; overflow-wrap: anywhere; max-width: 14rem; padding-right: 1rem }
figure { margin: .8rem 0; break-inside: avoid } tr, li { break-inside: avoid; overflow-wrap: anywhere }
svg { width: 100%; height: auto; display: block } svg text { font-size: 12px; fill: #3c4854 }
.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 0 1.5rem }
.key { display: inline-block; margin-right: 1rem; white-space: nowrap }
.key i { display: inline-block; width: .8em; height: .8em; margin-right: .3em; border-radius: 50% }
@media print { html { font-size: 13px } body { margin: 0; max-width: none; font-size: .9rem }
  * { print-color-adjust: exact; -webkit-print-color-adjust: exact } }
"""


class Markup(str):
    """Text that is HTML already."""


def tag(name: str, *children: Any, **attributes: Any) -> Markup:
    """`class_` gives `class`, and `stroke_width` gives `stroke-width`."""
    opening = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{opening}>{join(children)}</{name}>")


def join(parts: Iterable[Any]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else html.escape(str(part)) for part in parts))


def section(heading: str, *parts: Any) -> Markup:
    return tag("section", tag("h2", heading), *parts)


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def legend(entries: Iterable[tuple[str, str]]) -> Markup:
    return join(tag("span", tag("i", style=f"background:{colour}"), label, class_="key") for label, colour in entries)


def facts(pairs: Iterable[tuple[str, Any]]) -> Markup:
    return tag("dl", *(join([tag("dt", name), tag("dd", value)]) for name, value in pairs))


def grid(table: Table, columns: Sequence[str] = (), marked: int | None = None, total: Sequence[str] = ()) -> Markup:
    """`marked` is a row to highlight; the columns in `total` are summed below."""
    table = {name: _shown(name, table[name]) for name in columns or table}
    kinds = ["number" if column.dtype.kind in "fi" else None for column in table.values()]
    decimals = [_decimals(column) for column in table.values()]

    def row(values: Iterable[Any], is_marked: bool) -> Markup:
        cells = (
            tag("td", _shortened(figure(value, places)), class_=kind)
            for value, places, kind in zip(values, decimals, kinds)
        )
        return tag("tr", *cells, class_="marked" if is_marked else None)

    body = [row(values, index == marked) for index, values in enumerate(tables.rows(table))]
    if total:
        body.append(
            row(
                [
                    column.sum().item() if name in total else "" if at else "Total"
                    for at, (name, column) in enumerate(table.items())
                ],
                True,
            )
        )
    header = tag("tr", *(tag("th", title(name), class_=kind) for name, kind in zip(table, kinds)))
    return tag("table", tag("thead", header), tag("tbody", *body))


def _shown(name: str, column: np.ndarray) -> np.ndarray:
    if name.endswith("_year") and column.dtype.kind in "fi":
        return np.array([f"{year:.0f}" if np.isfinite(year) else None for year in column], object)
    quantity = quantity_of(name)
    is_converted = column.dtype.kind in "fi" and quantity.unit != quantity.si
    return quantity.shown(column).round(TWIN_DECIMALS) if is_converted else column


def _decimals(column: np.ndarray) -> int | None:
    known = column[np.isfinite(column)] if column.dtype.kind == "f" else ()
    return None if not len(known) else 0 if (known == np.round(known)).all() else decimals_for(np.abs(known).max())


def _shortened(text: str) -> str:
    return text if len(text) <= MOST_CELL_LETTERS else text[:MOST_CELL_LETTERS] + "…"


def document(heading: str, finding: str, *sections: Markup) -> str:
    head = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
    )
    body = tag(
        "body",
        tag("h1", heading),
        tag("p", finding, class_="finding"),
        *sections,
        note(f"Made with Mainsmith {VERSION}."),
    )
    return (
        "<!DOCTYPE html>\n"
        + tag("html", tag("head", head, tag("title", heading), tag("style", Markup(_STYLE))), body, lang="en")
        + "\n"
    )
