"""One shutdown at a time, for a network that has been read once."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ...analysis import shutdowns
from ...analysis.segments import find_segments
from ...analysis.shutdowns import Shutdowns
from ...core.phrases import counted
from ...core.quantities import LENGTH, PERCENT
from ...core.tables import Table, row_count, texts
from ...formats.tables.customers import Customer
from ...network.elements import Network
from ...network.fittings import point_of
from ...network.geometry import Point
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from .assessment import Assessment
from .inputs import AS_IT_STANDS, proposal, read_inputs
from .settings import AssessSettings
from .tabulation import affected_table, segment_lines


class Shutdown(NamedTuple):
    finding: str
    valves: Table  # those to close, and then the stuck ones that it has been widened past
    customers: Table
    lines: list[list[Point]]  # of the segment
    dry_lines: list[tuple[Point, ...]]  # of the pipes that it cuts off
    valve_points: list[Point | None]
    customer_points: list[Point | None]


class Enquiry:
    """A shutdown is one moment at the first day's peak. Without named customers, each node with demand is one."""

    def __init__(self, network: Network, settings: AssessSettings, feedback: Feedback) -> None:
        inputs = read_inputs(network, AS_IT_STANDS, 0, replace(settings, days=1, shutdown_hours=0), feedback)
        self.noun = "node" if settings.customers is None else "customer"
        if settings.customers is None:
            nodes = (network.nodes[node] for node in np.flatnonzero(inputs.today.schedule.customers))
            inputs = replace(inputs, customers=[Customer(node.id, node.id, point=node.point) for node in nodes])
        self._whole = Assessment(proposal(inputs.network, inputs.valves, []), inputs, True, feedback)
        self.network, self._shutdowns = self._whole.network, cast(Shutdowns, self._whole.shutdowns)
        self._point_of = {customer.id: customer.point for customer in inputs.customers}
        self._divided = frozenset[str](), self._whole.segments, self._shutdowns
        feedback.wait_for(lambda: (self._shutdowns.usual_shares, self._shutdowns.run(np.zeros(1, np.int64))), COMPILING)

    def shutdown(self, link: int, position: float, stuck: Collection[str] = ()) -> Shutdown:
        """For a repair at this share of a pipe's length, if the valves of these IDs cannot be closed."""
        self._divide(frozenset(stuck))
        (_, segments, scenarios), network = self._divided, self.network
        own = np.flatnonzero((segments.link == link) & (segments.end > segments.start))
        number = segments.of_piece[own[max(np.searchsorted(segments.start[own], position, "right") - 1, 0)]]
        outcome, (fed, _) = scenarios.run(np.array([number])), scenarios.routes.isolate(np.array([number]))
        inside = set(segments.link[segments.of_piece == number].tolist())
        dry = np.flatnonzero(~fed[0, network.ends[0]] & ~fed[0, network.ends[1]]).tolist()
        customers = affected_table(outcome.affected, self._whole.inputs.customers, with_times=False)
        first = [name for name in ("customer", "name", "critical") if name in customers]
        customers = {name: customers[name] for name in (*first, *customers) if name != "segment"}
        names = set(segments.valves[number])
        valves = [valve for valve in self._whole.valves if valve.id in names]
        valves += [item for item in self._whole.valves if item.id in stuck and network.link_index[item.pipe] in inside]
        table = {
            "valve": texts(valve.id for valve in valves),
            "pipe": texts(valve.pipe for valve in valves),
            "diameter_mm": np.array([network.links[network.link_index[v.pipe]].diameter_mm for v in valves], float),
            "stuck": np.array([valve.id in stuck for valve in valves], int),
        }
        length_m = segments.sum_along(self._whole.snapshot.length)[number]
        return Shutdown(
            self._finding(link, len(names), length_m, customers, outcome.figures[0, shutdowns.SATISFACTION]),
            table,
            customers,
            segment_lines(network, segments, [number])[0],
            [network.path(network.links[other]) for other in dry],
            [point_of(network, valve) for valve in valves],
            [self._point_of[name] for name in customers["customer"]],
        )

    def _divide(self, stuck: frozenset[str]) -> None:
        if stuck != self._divided[0]:
            whole = self._whole
            working = [valve for valve in whole.valves if valve.id not in stuck]
            segments = find_segments(whole.network, whole.snapshot, working, need_pipe=whole.is_by_rule)
            self._divided = stuck, segments, self._shutdowns.with_segments(segments)

    def _finding(self, link: int, valves: int, length_m: float, customers: Table, satisfaction: float) -> str:
        dry, critical = int((customers["supply_share"] == 0).sum()), int(customers["critical"].sum())
        action = f"close {counted(valves, 'valve')}" if valves else "there is no valve to close, so stop the sources"
        short = f" and {row_count(customers) - dry:,} with too little" * (row_count(customers) > dry)
        pressures = (
            f"{short}. At the peak, the network then meets {PERCENT.text(100 * satisfaction, 1)} of its demand."
            if np.isfinite(satisfaction)
            else ". The pressures could not be solved, so others may get too little."
        )
        return (
            f"To work on pipe {self.network.links[link].id}, {action}. That shuts {LENGTH.text(length_m, 0)} of main, "
            f"and leaves {counted(dry, self.noun)} without water{pressures}"
            + f" It affects {counted(critical, 'critical customer')}."
            * bool(critical)
        )
