"""From a network to the graph that is cut into districts: which nodes stay together, and what each boundary costs."""

from __future__ import annotations

import numpy as np

from ...core.errors import InputError
from ...core.phrases import counted, listing
from ...formats.tables.device_prices import device_prices
from ...formats.tables.element_rules import extra_fields, rows_by_element
from ...formats.tables.user_table import as_user_table
from ...network.elements import Network, label
from ...network.fittings import Fitting
from ...network.graph import components, links_at_nodes, reached, supplied
from ...network.model import Model
from ...network.snapshot import Snapshot
from ...network.statements import HYDRAULIC_STATEMENTS, named_links
from ...runtime.feedback import Feedback
from .graph import Graph
from .settings import MODULATED, RECOMMENDED, SectorizeSettings
from .sizes import district_counts, fitting_sizes

MOST_UNITS = 1500  # beyond this, a search of a minute moves boundaries too little
NEVER_CLOSE = ("never_close", "never_closed", "keep_open")


def live_links(network: Network) -> np.ndarray:
    """All but the pipes that are closed for good."""
    controlled = named_links(network, HYDRAULIC_STATEMENTS)
    return np.array([link.status != "closed" or link.type != "pipe" or link.id in controlled for link in network.links])


def build_graph(
    model: Model, connections: np.ndarray, valves: list[Fitting], settings: SectorizeSettings, feedback: Feedback
) -> Graph:
    network, base, live = model.network, model.base, live_links(model.network)
    for node in np.flatnonzero(~supplied(base.is_source, base.start[live], base.end[live]) & (connections > 0)):
        raise InputError(f"{label(network.nodes[node])} is cut off from every source by closed pipes. Open one.")
    marked = _never_closed(network, settings, feedback)
    load = _without_bulk_customers(network, connections, settings, feedback)
    trunk = base.is_pipe & live & (base.diameter * 1000 >= (settings.trunk_diameter or np.inf) - 1e-6)
    joined = ~base.is_pipe | trunk
    group = components(base.nodes, base.start[joined], base.end[joined])
    outside = np.isin(group, np.append(group[base.start[trunk]], group[base.is_source]))
    inner = live & ~outside[base.start] & ~outside[base.end]
    piece = components(base.nodes, base.start[inner], base.end[inner])
    piece_load = np.bincount(piece, load * ~outside)
    fewest = 1 if trunk.any() else 2
    least, most = fitting_sizes(piece_load, fewest, settings, feedback)
    outside |= piece_load[piece] < max(least, 1e-9)
    if load[outside].any() or trunk.any():
        feedback.assume(
            f"{counted(int((outside & ~base.is_source).sum()), 'junction')} with {load[outside].sum():,.0f} "
            "connections lie on trunk mains, at sources, or in parts too small to be a district, and belong to none."
        )
    joined |= live & outside[base.start] & outside[base.end]
    if settings.method == RECOMMENDED:
        joined = _with_branches_merged(base, joined, live, np.where(outside, np.inf, load), least)

    unit_of = components(base.nodes, base.start[joined], base.end[joined])
    link = np.flatnonzero(unit_of[base.start] != unit_of[base.end])
    start, end = unit_of[base.start[link]], unit_of[base.end[link]]
    is_machine = np.isin(np.arange(base.nodes), [base.start[~base.is_pipe], base.end[~base.is_pipe]])
    at_source = np.isin(group, group[base.is_source]) & ~np.isin(group, group[base.start[trunk]]) | base.is_source
    valve_cost, meter_cost, prv_cost = _prices(model, link, live, at_source, valves, settings, feedback)
    fewest, most_districts = district_counts(piece_load[piece_load >= max(least, 1e-9)], least, most, fewest, settings)

    def any_in_unit(of_nodes: np.ndarray) -> np.ndarray:
        return np.bincount(unit_of, of_nodes) > 0

    return Graph(
        unit_of=unit_of,
        load=np.bincount(unit_of, load),
        is_source=any_in_unit(base.is_source | _never_reached(base, live)),
        is_outside=any_in_unit(outside),
        is_pinned=any_in_unit(outside | is_machine),
        edges_at=links_at_nodes(unit_of.max() + 1, start, end, np.flatnonzero(live[link])),
        link=link,
        start=start,
        end=end,
        one_way=base.check_valve[link],
        may_close=(live & ~marked & ~_lifelines(base, live, group))[link],
        may_regulate=(live & ~marked)[link],
        is_closed=~live[link],
        valve_cost=valve_cost,
        meter_cost=meter_cost,
        prv_cost=prv_cost,
        least_load=float(least),
        most_load=float(most),
        fewest_districts=fewest,
        most_districts=most_districts,
        budget=np.inf if settings.budget is None else float(settings.budget),
        has_prvs=bool(settings.pressure_control),
    )


def _without_bulk_customers(
    network: Network, connections: np.ndarray, settings: SectorizeSettings, feedback: Feedback
) -> np.ndarray:
    is_bulk = connections > settings.sizes[1]
    if is_bulk.any():
        names = listing(network.nodes[node].id for node in np.flatnonzero(is_bulk))
        feedback.assume(
            "A node with more connections than a district may hold is taken as a bulk customer with a meter of its "
            f"own, and counts toward no district's size: {names}."
        )
    return np.where(is_bulk, 0.0, connections)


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


def _lifelines(base: Snapshot, live: np.ndarray, group: np.ndarray) -> np.ndarray:
    """(links,) No plan gives up a source: a tank keeps all its pipes, and a reservoir its widest."""
    kept = np.zeros(base.links, bool)
    for source in np.flatnonzero(base.is_source):
        is_own = group == group[source]
        pipes = np.flatnonzero(live & (is_own[base.start] != is_own[base.end]))
        if not base.is_tank[source]:
            pipes = pipes[np.argsort(-base.diameter[pipes], kind="stable")[:1]]
        kept[pipes] = True
    return kept


def _with_branches_merged(
    base: Snapshot, joined: np.ndarray, live: np.ndarray, load: np.ndarray, least: float
) -> np.ndarray:
    """Also join links that no good boundary would use: small dead ends and, in a large network, links in series."""
    joined = joined.copy()
    while True:
        unit = components(base.nodes, base.start[joined], base.end[joined])
        links = np.flatnonzero(live & (unit[base.start] != unit[base.end]))
        ends = np.stack([unit[base.start[links]], unit[base.end[links]]])
        degree, size = np.bincount(ends.ravel(), minlength=unit.max() + 1), np.bincount(unit, load)
        is_inner = np.isfinite(size[ends]).all(axis=0)
        chosen = ((size < least) & (degree == 1))[ends].any(axis=0) & is_inner
        if not chosen.any() and len(size) > MOST_UNITS:
            # Each unit takes part in one merge. The widest pipes go first, since the narrowest are the ones to close.
            in_series = ((size < least / 4) & (degree == 2))[ends].any(axis=0) & is_inner
            taken: set[int] = set()
            for edge in sorted(np.flatnonzero(in_series), key=lambda edge: -base.diameter[links[edge]]):
                if taken.isdisjoint(pair := ends[:, edge].tolist()):
                    taken.update(pair)
                    chosen[edge] = True
        if not chosen.any():
            return joined
        joined[links[chosen]] = True


def _never_reached(base: Snapshot, live: np.ndarray) -> np.ndarray:
    """The nodes that no water reaches even now. A plan is not blamed for them."""
    both_ways = live & ~base.check_valve
    return ~reached(
        base.is_source,
        np.append(base.start[live], base.end[both_ways]),
        np.append(base.end[live], base.start[both_ways]),
    )


def _prices(
    model: Model,
    link: np.ndarray,
    live: np.ndarray,
    at_source: np.ndarray,
    valves: list[Fitting],
    settings: SectorizeSettings,
    feedback: Feedback,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of closing each pipe, of metering it, and of adding a pressure-reducing valve to its meter."""
    base, index = model.base, model.network.link_index
    regulators = ["prv"] * bool(settings.pressure_control) + ["controller"] * (settings.pressure_control == MODULATED)
    prices = device_prices(settings.device_costs, ["valve", "meter", *regulators], base.diameter[link] * 1000, feedback)
    prices[0, ~live[link] | np.isin(link, [index[valve.pipe] for valve in valves if valve.operable])] = 0
    if settings.sources_metered:
        feedback.assume(
            "The pipes from reservoirs and tanks are taken to have meters already, so theirs cost nothing. Untick "
            "SOURCES_METERED to price them."
        )
        prices[1, at_source[base.start[link]] | at_source[base.end[link]]] = 0
    return prices[0], prices[1], prices[2:].sum(axis=0)
