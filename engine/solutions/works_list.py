"""What a design asks a crew to do: the pipes that it changes, each with its old and new size."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from ..core.tables import Table, from_records
from ..formats.tables.user_table import field_key
from ..network.elements import Link, Network
from ..network.model import PLACEHOLDER_M
from .interventions import apply
from .interventions.pipes import Double, Keep, Lay

COLUMNS = {"pipe": str, "action": str, "old_diameter_mm": float, "diameter_mm": float, "length_m": float, "cost": float}
CARRIED_FIELDS = ("failure_rate", "install_year")


def _works(solution: Iterable[Lay]) -> list[Lay]:
    return [item for item in solution if item.diameter_mm and not isinstance(item, Keep)]


def _old_diameter(link: Link) -> float | None:
    return link.diameter_mm if (link.diameter_mm or 0) >= 1000 * PLACEHOLDER_M else None


def works_list(network: Network, solution: Sequence[Lay]) -> Table:
    """The dearest come first."""
    works = sorted(_works(solution), key=lambda item: -(item.cost or 0))
    links = [network.links[network.link_index[item.pipe]] for item in works]
    names = {name for link in network.links for name in link.extra}
    carried = {
        ours: name
        for ours in CARRIED_FIELDS
        for name in sorted(names)
        if field_key(name) in (field_key(ours), field_key(ours[:10]))
    }
    records = [
        dict(zip(COLUMNS, (item.pipe, item.word, _old_diameter(link), item.diameter_mm, link.length_m, item.cost)))
        | {ours: _number(link.extra.get(name)) for ours, name in carried.items()}
        for item, link in zip(works, links)
    ]
    return from_records(records, COLUMNS | dict.fromkeys(carried, float))


def _number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None


def with_works(network: Network, solution: Sequence[Lay]) -> Network:
    """The network once the design is built. Each new or changed pipe says so in `works`, beside its old size."""
    built, works = apply(network, solution), _works(solution)
    in_place = {item.pipe: item.word for item in works if not isinstance(item, Double)}

    def marked(link: Link) -> Link:
        is_twin = link.id not in network.link_index
        word = Double.word if is_twin else in_place.get(link.id)
        old = _old_diameter(network.links[network.link_index[link.id]]) if word and not is_twin else None
        return link._replace(extra={**link.extra, "works": word, "old_mm": old})

    return replace(built, links=list(map(marked, built.links)))
