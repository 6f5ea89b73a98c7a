"""A network as a WNTR model, and that model frozen into arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from ..formats.inp.writer import solver_text
from ..formats.wntr_models import read_with_wntr
from .elements import Network
from .snapshot import ACTIVE, CLOSED, OPEN, Kind, Snapshot

DAY_S = 86_400


@dataclass(frozen=True)
class Model:
    """`base` has the initial statuses and levels; `at` gives it the demands of a time of day."""

    network: Network
    base: Snapshot
    base_demands: csr_matrix  # (nodes, patterns), in m³/s
    patterns: list[np.ndarray]  # the last is the constant 1

    @property
    def has_memory(self) -> bool:
        """Whether the state at one time depends on what went before."""
        return self.network.operations.has_controls or bool(self.base.is_tank.any())

    @property
    def duration_s(self) -> int:
        """How much of a day the model describes; 0 for a steady model."""
        return min(self.network.operations.times.get("DURATION", 0), DAY_S)

    def day_times(self) -> np.ndarray:
        """The start of each demand period in the first day."""
        times = self.network.operations.times
        step, offset = times.get("PATTERN TIMESTEP", 3600), times.get("PATTERN START", 0)
        return np.unique(np.arange(-(offset % step), max(self.duration_s, 1), step).clip(min=0))

    def factors(self, time_s: int) -> np.ndarray:
        times = self.network.operations.times
        period = (time_s + times.get("PATTERN START", 0)) // times.get("PATTERN TIMESTEP", 3600)
        return np.array([pattern[period % len(pattern)] for pattern in self.patterns])

    def total_demands(self) -> np.ndarray:
        """The water drawn at each of `day_times`."""
        drawn = np.asarray(self.base_demands.maximum(0).sum(axis=0)).ravel()
        return np.array([drawn @ self.factors(time) for time in self.day_times()])

    def peak_time(self) -> int:
        return int(self.day_times()[np.argmax(self.total_demands())])

    def at(self, time_s: int) -> Snapshot:
        factors = self.factors(time_s)
        named = dict(zip(self.network.operations.patterns, factors))
        head = self.base.head.copy()
        setting = self.base.setting.copy()
        status = self.base.status.copy()
        for index in np.flatnonzero(self.base.is_source):
            head[index] *= named.get(self.network.nodes[index].pattern, 1.0)
        for index in np.flatnonzero(self.base.kind == Kind.PUMP):
            if pattern := self.network.links[index].pattern:
                setting[index], status[index] = named[pattern], OPEN if named[pattern] > 0 else CLOSED
        return replace(self.base, demand=self.base_demands @ factors, head=head, setting=setting, status=status)


def freeze(network: Network) -> Model:
    """Controls stay with EPANET, which runs them, so WNTR is given everything else."""
    operations = network.operations
    uncontrolled = replace(network, operations=replace(operations, statements={}, options={}))
    model = read_with_wntr(solver_text(uncontrolled))
    nodes = [model.get_node(f"N{index}") for index in range(len(network.nodes))]
    links = [model.get_link(f"L{index}") for index in range(len(network.links))]
    patterns = [np.array(factors) for factors in operations.patterns.values()] + [np.ones(1)]
    entries = [
        (demand.base_value, index, int(demand.pattern_name[1:]) if demand.pattern else len(patterns) - 1)
        for index, node in enumerate(nodes)
        for demand in getattr(node, "demand_timeseries_list", ())
    ]
    values, *places = zip(*entries)
    demands = coo_matrix((values, places), shape=(len(nodes), len(patterns))).tocsr()
    return Model(network, _base_snapshot(network, nodes, links), demands, patterns)


def _base_snapshot(network: Network, nodes: list, links: list) -> Snapshot:
    units, options = network.operations.units, network.operations.options
    gravity = float(options.get("SPECIFIC GRAVITY", 1))

    def column(elements: list, name: str, missing: float = 0.0) -> np.ndarray:
        return np.array(
            [missing if (value := getattr(item, name, None)) is None else value for item in elements], float
        )

    # Pressures and emitters come from our tables, since WNTR takes every pressure in metres of pure water.
    kind = np.array([Kind[link.valve_type or link.type.upper()] for link in network.links], dtype=np.int64)
    setting = column(network.links, "setting", 1.0)
    setting[kind == Kind.FCV] /= 1000
    setting[np.isin(kind, (Kind.PRV, Kind.PSV, Kind.PBV))] /= gravity
    statuses = {"closed": CLOSED, "active": ACTIVE}
    status = np.array([statuses.get(link.status, OPEN) for link in network.links], dtype=np.int64)
    status[(kind == Kind.PUMP) & (setting == 0)] = CLOSED
    viscosity = float(options.get("VISCOSITY", 1))
    elevation = column(network.nodes, "elevation_m")
    start, end = network.ends
    return Snapshot(
        is_source=np.array([node.node_type != "Junction" for node in nodes]),
        is_tank=np.array([node.node_type == "Tank" for node in nodes]),
        elevation=elevation,
        head=column(network.nodes, "head_m"),
        lowest_head=elevation + column(nodes, "min_level", -np.inf),
        highest_head=elevation + np.where(column(nodes, "overflow"), np.inf, column(nodes, "max_level", np.inf)),
        demand=np.zeros(len(nodes)),
        emitter=column(network.nodes, "emitter") / 1000 * gravity**units.emitter_exponent,
        start=start,
        end=end,
        kind=kind,
        length=column(links, "length"),
        diameter=column(links, "diameter"),
        roughness=column(network.links, "roughness"),
        minor_loss=column(links, "minor_loss"),
        check_valve=column(links, "check_valve").astype(bool),
        status=status,
        setting=setting,
        power=column(network.links, "power_kw"),
        curves={index: _curve(network, link.curve) for index, link in enumerate(network.links) if link.curve},
        headloss=units.headloss,
        emitter_exponent=units.emitter_exponent,
        viscosity=viscosity * 1.1e-5 * 0.3048**2 if viscosity > 1e-3 else viscosity * units.length**2,
        cubic_foot=units.cubic_foot_m3,
    )


def _curve(network: Network, name: str) -> np.ndarray:
    units = network.operations.units
    return np.array(network.operations.curves[name]) * (units.flow / 1000, units.length)
