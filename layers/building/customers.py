"""Giving customers' demand to the junctions, with its pattern through the day."""

from __future__ import annotations

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...engine.core.errors import InputError
from ...engine.core.phrases import counted, listing
from ...engine.core.quantities import DAILY_VOLUME, FLOW, LENGTH
from ...engine.formats.inp.words import is_number
from ...engine.formats.tables.element_reader import ElementReader
from ...engine.formats.tables.fields import fault_in_row
from ...engine.formats.tables.settings import BuildSettings
from ...engine.formats.tables.states import CLOSED
from ...engine.formats.tables.user_table import Row
from ...engine.network.elements import Demand, Link, Network, Node, Operations, unused_id
from ...engine.network.faults import WARNING, Fault
from ...engine.network.geometry import Point
from ...engine.network.model import DAY_S, HOUR_S
from ...engine.runtime.feedback import Feedback
from ..frame import Frame, LineIndex, Spot

FAR_CUSTOMER_M = 200.0
LEAST_MAINS_IN_AN_AREA_M = 100.0  # a polygon with less is a plot, which has one tap; one with more is a district
MOST_LPS_OF_A_CONNECTION = 5.0
# A made-up residential day, by the hour from midnight: a mean of 1, and peaks at breakfast and in the evening.
ORDINARY_DAY = (
    0.45, 0.35, 0.3, 0.3, 0.4, 0.65, 1.2, 1.7, 1.55, 1.3, 1.15, 1.1,
    1.15, 1.1, 1.0, 1.0, 1.1, 1.3, 1.5, 1.5, 1.3, 1.1, 0.85, 0.65,
)  # fmt: skip


class Service(NamedTuple):
    """A customer's line to the nearer end of a pipe. The rest of the demand goes to the other end."""

    customer: str
    node: str
    pipe: str
    demand_lps: float
    connections: float
    node_share: float
    other_node: str
    distance_m: float
    path: tuple[Point, Point]


SERVICE_COLUMNS = {
    name: str if name in ("customer", "node", "pipe", "other_node") else float for name in Service._fields[:-1]
}


@dataclass
class Allocator:
    """`pipes` are those that can serve a customer. Patterns are added to the network's operations."""

    network: Network
    pipes: list[Link]
    reader: ElementReader
    frame: Frame
    settings: BuildSettings
    faults: list[Fault]
    feedback: Feedback

    def allocate(self, rows: list[Row]) -> tuple[Network, list[Service]]:
        self._index = LineIndex(self.frame, enumerate(link.points for link in self.pipes))
        self._days = _Days(self.network.operations, self.settings.daily_pattern, self.feedback)
        columns, services, far = self.reader.columns, [], []
        drawn: dict[str, Counter[str]] = defaultdict(Counter)
        served: dict[str, float] = defaultdict(float)
        if shut := sum(columns.states.of(row) == CLOSED for row in rows):
            self.feedback.assume(f"{columns.table.name}: {counted(shut, 'customer')} left out as closed or inactive.")
        for count, row in enumerate(row for row in rows if columns.states.of(row) != CLOSED):
            if count % 2000 == 0:
                self.feedback.stop_if_cancelled()
            name = columns.text(row, "id") or row.place.rpartition(" ")[2]
            try:
                connections, demand = self._demand_of(row)
            except InputError as error:
                self.faults.append(fault_in_row(error, row, name))
                continue
            for spot, share in self._taps(row):
                service = self._service(name, row, spot, share * demand.lps, share * connections)
                drawn[service.node][demand.pattern] += service.demand_lps * service.node_share  # type: ignore[assignment]
                drawn[service.other_node][demand.pattern] += service.demand_lps * (1 - service.node_share)  # type: ignore[assignment]
                served[service.node] += service.connections
                services.append(service)
                if spot.distance_m > FAR_CUSTOMER_M:
                    far.append(f"{row.place} ({LENGTH.text(spot.distance_m, 0)})")
                    cause = f"{row.place} is {LENGTH.text(spot.distance_m, 0)} from the nearest main in use"
                    remedy = "Check that its main is drawn, and is joined and open"
                    self.faults.append(Fault(WARNING, "far customer", name, cause, remedy, row.points[0]))
        if far:
            self.feedback.assume(
                f"{counted(len(far), 'customer')} far from any main, and given to the nearest: {listing(far)}."
            )
        self._note_total(services)
        nodes = [_with_demand(node, drawn[node.id], served[node.id]) for node in self.network.nodes]
        return replace(self.network, nodes=nodes), services

    def _demand_of(self, row: Row) -> tuple[float, Demand]:
        columns = self.reader.columns
        connections = 1.0 if (number := columns.number(row, "connections")) is None else number
        if connections < 0:
            raise InputError(f"{row.place} has a negative number of connections. Correct it.")
        if (lps := columns.number(row, "demand_lps")) is None:
            usual = self.settings.customer_demand
            self.feedback.assume(
                f"Customers without a demand draw {FLOW.shown(usual):.3g} {FLOW.symbol} each at the peak."
            )
            return connections, Demand(connections * usual, self._days.from_the_peak())
        if lps < 0:
            cause = f"{row.place} has a negative demand, and so puts water into the mains"
            remedy = "Correct it, unless it is a supply"
            self.faults.append(Fault(WARNING, "negative demand", columns.text(row, "id"), cause, remedy, row.points[0]))
        return connections, Demand(lps, self._days.named(self.reader.pattern(row)))

    def _taps(self, row: Row) -> Iterator[tuple[Spot, float]]:
        """Where a customer draws, and what share. A district draws along the mains within it, by their length."""
        inside = [] if row.area is None else self._index.inside(row.area)
        if (total := sum(length for _, length in inside)) < LEAST_MAINS_IN_AN_AREA_M:
            yield self._index.nearest(row.points[0])[0], 1.0
        else:
            yield from ((spot, length / total) for spot, length in inside)

    def _service(self, name: str, row: Row, spot: Spot, lps: float, connections: float) -> Service:
        pipe, network = self.pipes[spot.line], self.network
        near, other = (network.nodes[network.node_index[end]] for end in (pipe.from_node, pipe.to_node))
        share = 1 - spot.position
        if near.type != "junction" or (share <= 0.5 and other.type == "junction"):
            near, other, share = other, near, 1 - share
        if other.type != "junction":
            other, share = near, 1.0
        path = row.points[0], near.point or row.points[0]
        return Service(name, near.id, pipe.id, lps, connections, share, other.id, spot.distance_m, path)

    def _note_total(self, services: list[Service]) -> None:
        total, connections = sum(it.demand_lps for it in services), sum(it.connections for it in services)
        self.feedback.info(
            f"{counted(round(connections), 'connection')} with a demand of {FLOW.text(total)} in all, which is "
            f"{DAILY_VOLUME.text(total * DAY_S / 1000, 0)}."
        )
        each = statistics.median([it.demand_lps / it.connections for it in services if it.connections] or [0])
        for column in self.reader.columns.found.get("demand_lps", ())[:1]:
            if each > MOST_LPS_OF_A_CONNECTION and not column.is_stated:
                self.feedback.assume(
                    f"A typical customer would draw {FLOW.text(each)}, which is very much. If {column.name} is in "
                    f"another unit, say so in FIELD_MAP, as in demand_lps={column.name} [L/d]."
                )


def _with_demand(node: Node, by_pattern: Counter[str], connections: float) -> Node:
    if node.type != "junction":
        return node
    first, *others = [Demand(lps, pattern) for pattern, lps in by_pattern.most_common() if lps] or [Demand(0.0)]
    return node._replace(
        demand_lps=float(sum(by_pattern.values())),
        pattern=first.pattern,
        other_demands=tuple(others),
        extra={"connections": connections},
    )


class _Days:
    """The day that a customer follows who names none. Its pattern is added when it is first needed."""

    def __init__(self, operations: Operations, text: str, feedback: Feedback) -> None:
        self.operations, self.feedback = operations, feedback
        self._names: dict[str, str] = {}
        words = re.sub(r"[,;]\s", " ", text).replace(";", " ").split()
        words = [word.replace(",", ".") for word in words] if len(words) > 1 else text.replace(",", " ").split()
        if not all(is_number(word) and float(word) >= 0 for word in words) or (words and not any(map(float, words))):
            raise InputError(
                f"DAILY_PATTERN is '{text[:60]}'. Give multipliers of zero or more, as in: 0.5 1.5 1.2 0.8"
            )
        self.is_given, self.factors = bool(words), list(map(float, words)) or list(ORDINARY_DAY)
        if words and not operations.patterns and DAY_S % len(words) == 0 and len(words) > 1:
            operations.times.setdefault("PATTERN TIMESTEP", DAY_S // len(words))

    def named(self, name: str) -> str:
        if name in self.operations.patterns:
            return name
        if name:
            self.feedback.assume(
                f"No multipliers were given for pattern '{name}', so its customers follow the daily pattern."
            )
        return self._added("daily", 1.0)

    def from_the_peak(self) -> str:
        """For a demand that is given at the peak, rather than as the day's mean."""
        return self._added("daily_from_peak", max(self.factors))

    def _added(self, wanted: str, divisor: float) -> str:
        if len(self.factors) == 1 and self.factors[0] == divisor:
            return ""
        if wanted not in self._names:
            operations, self._names[wanted] = self.operations, unused_id(wanted, self.operations.patterns)
            step = operations.times.get("PATTERN TIMESTEP", HOUR_S)
            periods = np.arange(0, DAY_S, step) * len(self.factors) // DAY_S
            if len(set(periods)) < len(self.factors) and self.is_given:
                raise InputError(
                    f"DAILY_PATTERN has {len(self.factors)} multipliers, which do not fit the model's pattern step. "
                    f"Give {len(periods)}."
                )
            operations.patterns[self._names[wanted]] = [round(self.factors[at] / divisor, 6) for at in periods]
            operations.times.setdefault("DURATION", DAY_S)
            if not self.is_given:
                self.feedback.assume(
                    f"No pattern was given, so demand follows an ordinary day, with a peak of {max(ORDINARY_DAY):g} "
                    "times the mean at 07:00. Set DAILY_PATTERN to change it."
                )
        return self._names[wanted]
