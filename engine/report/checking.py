"""What a network check's report shows: its problems, on a map and in a list."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

from ..core.tables import row_count, select
from ..studies.result import Result
from .colours import BAD, GREY, WARN
from .maps import Dots, Lines, network_map
from .page import Markup, grid, note, section

MOST_ROWS = 500


def sections(result: Result, in_degrees: bool) -> Iterator[Markup]:
    problems, places, network = result.tables["problems"], result.shapes["problems"], result.network
    pipes = Lines("", GREY, 1.5, map(network.path, network.links))
    dots = [
        Dots("Warning", WARN, 7, list(compress(places, problems["severity"] == "warning"))),
        Dots("Error", BAD, 11, list(compress(places, problems["severity"] == "error"))),
    ]
    yield section("Map", network_map(network, [pipes], dots, in_degrees))
    if count := row_count(problems):
        listed = grid(select(problems, slice(MOST_ROWS)), ("severity", "kind", "cause", "remedy"))
        more = note(f"The first {MOST_ROWS} of {count:,}; the layer holds them all.") if count > MOST_ROWS else ""
        yield section("Problems", listed, more)
