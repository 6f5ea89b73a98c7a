"""The most that a source can give."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.errors import InputError
from ...core.quantities import FLOW
from ...formats.tables.element_rules import extra_fields, rows_by_element
from ...formats.tables.user_table import as_user_table
from ...network.elements import label
from ...network.snapshot import Snapshot
from ..run import Extremes, Largest
from .envelope import Envelope
from .limit import Basis, Limit

COLUMN = "max_supply_lps"


class SourceCapacity(Envelope):
    name, noun, quantity, bound, slack = "source capacity", "source", FLOW, "most_outflow", 5e-3
    remedy = "The other sources cannot take over enough of its load: it needs more capacity, or a main from another"
    promise = "each source's capacity"

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        """From a field of the nodes, or from the node rules."""
        model = basis.today.schedule.model
        network, most = model.network, np.full(model.base.nodes, np.inf)
        own = extra_fields(network.nodes, network.name)
        sources = [(own, list(enumerate(own.rows)))]
        if basis.settings.node_rules is not None:
            rules = as_user_table(basis.settings.node_rules, "The node rules", basis.feedback).under_header(
                "id", "node"
            )
            sources.append(
                (rules, list(rows_by_element(rules, rules.require("id", "node"), network.node_index, "node")))
            )
        for table, rows in sources:
            column = table.find(COLUMN)
            for node, row in rows if column else ():
                if (flow := table.number(row, column)) is None:
                    continue
                if flow < 0 or not model.base.is_source[node]:
                    raise InputError(
                        f"{row.place}: {COLUMN} is for a reservoir or tank, and is zero or more, but "
                        f"{label(network.nodes[node])} has {flow:g}. Correct it, or leave it empty."
                    )
                most[node] = flow
        if np.isfinite(most).any():
            yield cls(basis.today.schedule, most)

    def as_bound(self, snapshot: Snapshot, allowed: np.ndarray) -> np.ndarray:
        return allowed / 1000

    def measure(self, snapshot: Snapshot, extremes: Extremes) -> Largest:
        value, step = np.zeros(snapshot.nodes), np.zeros(snapshot.nodes, np.int64)
        value[snapshot.is_source], step[snapshot.is_source] = 1000 * extremes.outflow.value, extremes.outflow.step
        return Largest(value, step)
