"""A network as the three tables of our layers: nodes, pipes and operations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from ...core.tables import Table, texts
from ...network.elements import Network, unused_id
from ...network.statements import HYDRAULIC_STATEMENTS
from ..inp.operations import OTHER_STATEMENTS, operation_lines
from ..inp.words import join_words, number_text
from .user_table import as_text

FORMAT_VERSION = 1
_NODE_NUMBERS = ("emitter", "min_level_m", "max_level_m", "tank_diameter_m", "min_volume_m3")


def _numbers(elements: Sequence[Any], *names: str) -> Table:
    return {name: np.array(list(map(attrgetter(name), elements)), float) for name in names}


def _texts(elements: Sequence[Any], *names: str) -> Table:
    return {name: texts([text or None for text in map(attrgetter(name), elements)]) for name in names}


def node_table(network: Network) -> Table:
    nodes = network.nodes
    parts = (
        "; ".join(join_words([number_text(lps), *[pattern] * bool(pattern)]) for lps, pattern in node.other_demands)
        for node in nodes
    )
    core = (
        _texts(nodes, "id", "type") | _numbers(nodes, "elevation_m", "demand_lps", "head_m") | _texts(nodes, "pattern")
    )
    rest = (
        {"other_demands": texts(text or None for text in parts)}
        | _numbers(nodes, *_NODE_NUMBERS)
        | _texts(nodes, "curve", "tag")
    )
    rest["overflow"] = np.array([node.overflow for node in nodes], int)
    rest["leak_exponent"] = np.full(len(nodes), network.operations.units.emitter_exponent)
    return core | extra_columns([node.extra for node in nodes], core | rest) | rest


def link_table(network: Network) -> Table:
    links = network.links
    core = (
        _texts(links, "id", "type", "from_node", "to_node")
        | _numbers(links, "length_m", "diameter_mm", "roughness")
        | _texts(links, "status")
    )
    rest = _numbers(links, "minor_loss", "setting", "power_kw") | _texts(links, "valve_type", "curve", "pattern", "tag")
    if any(link.leak_area or link.leak_expansion for link in links):
        rest |= _numbers(links, "leak_area", "leak_expansion")
    rest["headloss"] = texts([network.operations.units.headloss] * len(links))
    return core | extra_columns([link.extra for link in links], core | rest) | rest


def operations_table(network: Network) -> Table:
    lines = [
        ("FORMAT", (str(FORMAT_VERSION),)),
        *[("ENCODING", (network.operations.encoding,))] * (network.operations.encoding != "utf-8"),
        *operation_lines(network.operations, lambda _, name: name, HYDRAULIC_STATEMENTS + OTHER_STATEMENTS),
    ]
    return {
        "line": np.arange(1, len(lines) + 1),
        "section": texts(section for section, _ in lines),
        "text": texts(words[0] if section == "TITLE" else join_words(words) for section, words in lines),
    }


def extra_columns(extras: Sequence[Mapping[str, Any]], beside: Iterable[str]) -> Table:
    """Users' own fields. One whose name is taken by a column of ours gets a number after it."""
    taken, table = {name.casefold() for name in beside} | {"fid"}, {}
    for name in dict.fromkeys(name for extra in extras for name in extra):
        values = [extra.get(name) for extra in extras]
        kinds = {type(value) for value in values} - {type(None)}
        suffix = unused_id(name.casefold(), taken)[len(name.casefold()) :]
        taken.add(name.casefold() + suffix)
        if float in kinds and kinds <= {int, float}:
            table[name + suffix] = np.array(values, float)
        else:
            table[name + suffix] = texts(
                values if len(kinds) <= 1 else (None if value is None else as_text(value) for value in values)
            )
    return table
