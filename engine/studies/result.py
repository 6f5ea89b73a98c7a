"""What a study returns."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..core import tables
from ..core.quantities import Quantity
from ..core.tables import Table
from ..formats.tables.user_table import field_key
from ..network.elements import Network
from ..network.snapshot import Snapshot


class Contrast(NamedTuple):
    """One figure of today's network and of the chosen solution. Today's is NaN where its sizes are placeholders."""

    name: str
    words: str
    quantity: Quantity
    today: float
    proposed: float


@dataclass(frozen=True)
class Result:
    """`tables` are named after the algorithm's outputs, in lower case: `front`, `designs` and so on.

    `network` is solution number `solution`, with its results among each element's `extra` fields.
    """

    study: str
    finding: str
    tables: dict[str, Table]
    figures: dict[str, float]
    network: Network
    solution: int = 0
    settings: Any = None
    assumptions: list[str] = field(default_factory=list)
    cancelled: bool = False
    shapes: dict[str, list] = field(default_factory=dict, repr=False)
    contrasts: list[Contrast] = field(default_factory=list, repr=False)


def with_fields(network: Network, of_nodes: Table | None = None, of_links: Table | None = None) -> Network:
    """Add result columns to the elements. They replace users' fields of the same name, left by an earlier run."""

    def extended(elements: list, table: Table | None) -> list:
        if not table:
            return elements
        stale = {field_key(name[:length]) for name in table for length in (None, 10)}
        kept = {name for name in set().union(*(element.extra for element in elements)) if field_key(name) not in stale}
        return [
            element._replace(extra={name: value for name, value in element.extra.items() if name in kept} | added)
            for element, added in zip(elements, tables.records(table))
        ]

    return replace(network, nodes=extended(network.nodes, of_nodes), links=extended(network.links, of_links))


def hydraulic_fields(snapshot: Snapshot, head: np.ndarray, flow: np.ndarray) -> tuple[Table, Table]:
    """For nodes and for links. A node that is cut off has no pressure."""
    pressure = np.where(snapshot.supplied(), head - snapshot.elevation, np.nan)
    return {"pressure_m": pressure}, {"flow_lps": flow * 1000, "velocity_ms": snapshot.velocity(flow)}
