"""A sectorization problem: the baseline, the graph to cut, and the pressures to keep."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.phrases import counted, listing
from ...formats.tables.connections import connections
from ...formats.tables.element_rules import extra_fields, pressure_limits, rows_by_element
from ...formats.tables.fittings import read_fittings
from ...formats.tables.user_table import as_user_table
from ...network.elements import Network, label
from ...network.graph import components, reached, supplied
from ...network.model import freeze
from ...network.snapshot import Snapshot
from ...network.statements import HYDRAULIC_STATEMENTS, named_links
from ...runtime.feedback import Feedback
from .baseline import Baseline, with_leakage
from .graph import Graph, edges_of, merge_branches
from .prices import device_prices
from .settings import RECOMMENDED, SectorizeSettings

MOST_UNITS = 1500
NEVER_CLOSE = ("never_close", "never_closed", "keep_open")


@dataclass(frozen=True)
class DmaProblem:
    baseline: Baseline
    graph: Graph
    settings: SectorizeSettings
    # (nodes,)
    connections: np.ndarray
    required_head: np.ndarray  # at the minimum pressure; resilience is measured from it
    least_head: np.ndarray  # what a plan must keep; minus infinity where nothing is checked

    def total_cost(self, investment: np.ndarray, leakage_m3_day: np.ndarray) -> np.ndarray:
        settings = self.settings
        yearly_leakage = 365 * settings.water_cost * leakage_m3_day
        return (
            settings.investment_weight * settings.discount_rate * investment
            + (1 - settings.investment_weight) * yearly_leakage
        )


def build_problem(network: Network, settings: SectorizeSettings, feedback: Feedback) -> DmaProblem:
    limits = pressure_limits(network, settings.min_pressure, None, settings.node_rules, feedback)
    model = freeze(network)
    base, load = model.base, connections(model, settings.connections, feedback)
    live = live_links(network)
    for node in np.flatnonzero(~supplied(base.is_source, base.start[live], base.end[live]) & (load > 0)):
        raise InputError(f"{label(network.nodes[node])} is cut off from every source by closed pipes. Open one.")
    graph = _graph(network, base, load, live, _never_closed(network, settings, feedback), settings, feedback)
    baseline = with_leakage(
        model, settings.leakage_percent, settings.leakage_exponent, settings.demand_includes_leakage, feedback
    )
    required = base.elevation + limits.least
    checked = (baseline.demand_m3 > 0) & ~limits.exempt
    low = np.flatnonzero(checked & (baseline.lowest_head < required))
    if len(low):
        feedback.assume(
            f"{counted(len(low), 'node')} with demand already below the minimum pressure may lose at most "
            f"{settings.pressure_tolerance:g} m more: {listing((network.nodes[node].id for node in low), 50)}."
        )
    least = np.where(checked, required, -np.inf)
    least[low] = baseline.lowest_head[low] - settings.pressure_tolerance
    if all(moment.snapshot.demand.clip(min=0) @ (moment.head - required) <= 0 for moment in baseline.moments):
        raise InputError(
            f"As it stands, {network.name} has on average no pressure to spare over MIN_PRESSURE "
            f"({settings.min_pressure:g} m), so no loss of resilience can be measured. Lower MIN_PRESSURE, or run "
            "Check network."
        )
    return DmaProblem(baseline, graph, settings, load, required, least)


def live_links(network: Network) -> np.ndarray:
    """All but the pipes that are closed for good."""
    controlled = named_links(network, HYDRAULIC_STATEMENTS)
    return np.array([link.status != "closed" or link.type != "pipe" or link.id in controlled for link in network.links])


def _never_closed(network: Network, settings: SectorizeSettings, feedback: Feedback) -> np.ndarray:
    """The pipes that the user marks, and those that a control or rule names."""
    own = extra_fields(network.links, network.name)
    column = own.find(*NEVER_CLOSE)
    marked = np.array([own.flag(row, column) for row in own.rows])
    if settings.pipe_rules is not None:
        table = as_user_table(settings.pipe_rules, "The pipe rules", feedback).under_header("id", "pipe")
        column = table.require(*NEVER_CLOSE)
        for index, row in rows_by_element(table, table.require("id", "pipe"), network.link_index, "pipe"):
            marked[index] = table.flag(row, column)
    marked[[network.link_index[name] for name in named_links(network, HYDRAULIC_STATEMENTS)]] = True
    return marked


def _graph(
    network: Network,
    base: Snapshot,
    load: np.ndarray,
    live: np.ndarray,
    stays_open: np.ndarray,
    settings: SectorizeSettings,
    feedback: Feedback,
) -> Graph:
    least = settings.min_connections * (1 - settings.size_slack)
    most = settings.max_connections * (1 + settings.size_slack)
    if settings.size_slack:
        feedback.assume(
            f"Districts may hold {least:,.0f} to {most:,.0f} connections, as SIZE_MEMBERSHIP is "
            f"{settings.size_membership:g}."
        )
    trunk = base.is_pipe & live & (base.diameter * 1000 >= (settings.trunk_diameter or np.inf) - 1e-6)
    joined = ~base.is_pipe | trunk
    unit_of = components(base.nodes, base.start[joined], base.end[joined])
    outside = np.isin(unit_of, unit_of[base.start[trunk]])
    inner = live & ~outside[base.start] & ~outside[base.end]
    piece = components(base.nodes, base.start[inner], base.end[inner])
    piece_load = np.bincount(piece, load)
    outside |= (piece_load[piece] < max(least, 1e-9)) if piece.max() else False
    if outside.any():
        feedback.assume(
            f"{counted(int(outside.sum()), 'node')} with {load[outside].sum():,.0f} connections lie on trunk mains, or "
            "in parts too small to be a district, and belong to none."
        )
    joined |= live & outside[base.start] & outside[base.end]
    if settings.method == RECOMMENDED:
        joined = merge_branches(base, joined, live, np.where(outside, np.inf, load), least, MOST_UNITS)
    unit_of = components(base.nodes, base.start[joined], base.end[joined])
    link, start, end, edges_at = edges_of(base, unit_of, live)
    valve_cost, meter_cost = device_prices(settings.device_costs, base.diameter[link] * 1000, feedback)
    if settings.isolation_valves is not None:
        valves = read_fittings(settings.isolation_valves, "valve", network, feedback)
        valve_cost[np.isin(link, [network.link_index[valve.pipe] for valve in valves if valve.operable])] = 0
    return Graph(
        unit_of=unit_of,
        load=np.bincount(unit_of, load),
        is_source=np.bincount(unit_of, base.is_source | _never_reached(base, live)) > 0,
        is_outside=np.bincount(unit_of, outside) > 0,
        edges_at=edges_at,
        link=link,
        start=start,
        end=end,
        one_way=base.check_valve[link],
        may_close=(live & ~stays_open)[link],
        is_closed=~live[link],
        valve_cost=np.where(live[link], valve_cost, 0),
        meter_cost=meter_cost,
        least_load=float(least),
        most_load=float(most),
        most_districts=_most_districts(
            np.bincount(piece[~outside], load[~outside]), least, most, outside.any(), settings
        ),
        budget=np.inf if settings.budget is None else float(settings.budget),
    )


def _never_reached(base: Snapshot, live: np.ndarray) -> np.ndarray:
    """The nodes that no water reaches even now. A plan is not blamed for them."""
    both_ways = live & ~base.check_valve
    return ~reached(
        base.is_source,
        np.append(base.start[live], base.end[both_ways]),
        np.append(base.end[live], base.start[both_ways]),
    )


def _most_districts(
    pieces: np.ndarray, least: float, most: float, has_outside: bool, settings: SectorizeSettings
) -> int:
    """Also refuses limits that no plan could meet."""
    total, pieces = pieces.sum(), pieces[pieces > 0]
    if not len(pieces):
        raise InputError(
            "No part of the network off the trunk mains is large enough for a district. Raise TRUNK_DIAMETER, or "
            "lower MIN_CONNECTIONS."
        )
    fewest = max(int(np.ceil(pieces / most - 1e-9).sum()), 1 if has_outside else 2)
    room = int(np.floor(pieces / least + 1e-9).sum()) if least else 10_000
    if room < fewest:
        raise InputError(
            f"{total:,.0f} connections cannot fill {counted(fewest, 'district')} of MIN_CONNECTIONS "
            f"{settings.min_connections:,}. Lower it to {math.floor(total / fewest / (1 - settings.size_slack)):,} or "
            "less, or check CONNECTIONS."
        )
    if 0 < settings.max_dmas < fewest:
        raise InputError(
            f"{total:,.0f} connections need at least {counted(fewest, 'district')} of MAX_CONNECTIONS "
            f"{settings.max_connections:,}, but MAX_DMAS is {settings.max_dmas}. Raise MAX_DMAS to {fewest}, or raise "
            "MAX_CONNECTIONS."
        )
    return min(settings.max_dmas or max(8, 2 * fewest), room, 10_000)
