"""A network frozen into arrays, with its demands at any time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from .elements import Network
from .snapshot import ACTIVE, CLOSED, OPEN, Kind, Snapshot

HOUR_S, DAY_S = 3600, 86_400
WATER_VISCOSITY = 1.1e-5 * 0.3048**2  # EPANET's, in m²/s
_KINDS = {kind.name.lower() if kind <= Kind.PUMP else kind.name: int(kind) for kind in Kind}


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
    """Controls and rules are not frozen. They stay in the network, for EPANET to run."""
    named = network.operations.patterns
    column_of = {name: column for column, name in enumerate([*named, ""])}
    parts = [
        (lps / 1000, index, column_of[pattern])
        for index, node in enumerate(network.nodes)
        if node.type == "junction"
        for lps, pattern in node.demands
    ]
    values, *places = zip(*parts)
    demands = coo_matrix((values, places), shape=(len(network.nodes), len(column_of))).tocsr()
    return Model(network, _base_snapshot(network), demands, [*map(np.array, named.values()), np.ones(1)])


def _column(elements: Sequence[Any], name: str, missing: float = 0.0) -> np.ndarray:
    return np.nan_to_num(np.array(list(map(attrgetter(name), elements)), float), nan=missing)


def _base_snapshot(network: Network) -> Snapshot:
    nodes, links, units = network.nodes, network.links, network.operations.units
    gravity = network.operations.specific_gravity
    node_type, state = np.array([node.type for node in nodes]), np.array([link.status for link in links])
    kind = np.array([_KINDS[link.valve_type or link.type] for link in links], dtype=np.int64)
    setting = _column(links, "setting", 1.0)
    setting[kind == Kind.FCV] /= 1000
    setting[np.isin(kind, (Kind.PRV, Kind.PSV, Kind.PBV))] /= gravity
    is_shut = (state == "closed") | ((kind == Kind.PUMP) & (setting == 0))
    is_tank, elevation = node_type == "tank", _column(nodes, "elevation_m")
    has_top = is_tank & (_column(nodes, "overflow") == 0)
    # EPANET reads a small viscosity as a value in the file's units, and any other as relative to water's.
    viscosity = float(network.operations.options.get("VISCOSITY", 1))
    start, end = network.ends
    return Snapshot(
        is_source=node_type != "junction",
        is_tank=is_tank,
        elevation=elevation,
        head=_column(nodes, "head_m"),
        lowest_head=np.where(is_tank, elevation + _column(nodes, "min_level_m"), -np.inf),
        highest_head=np.where(has_top, elevation + _column(nodes, "max_level_m"), np.inf),
        demand=np.zeros(len(nodes)),
        emitter=_column(nodes, "emitter") / 1000 * gravity**units.emitter_exponent,
        start=start,
        end=end,
        kind=kind,
        length=_column(links, "length_m") * (kind == Kind.PIPE),
        diameter=_column(links, "diameter_mm") / 1000 * (kind != Kind.PUMP),
        roughness=_column(links, "roughness"),
        minor_loss=_column(links, "minor_loss") * (kind != Kind.PUMP),
        check_valve=state == "cv",
        status=np.where(is_shut, CLOSED, np.where(state == "active", ACTIVE, OPEN)).astype(np.int64),
        setting=setting,
        power=_column(links, "power_kw"),
        curves={index: _curve(network, link.curve) for index, link in enumerate(links) if link.curve},
        headloss=units.headloss,
        emitter_exponent=units.emitter_exponent,
        viscosity=viscosity * WATER_VISCOSITY if viscosity > 1e-3 else viscosity * units.length**2,
        cubic_foot=units.cubic_foot_m3,
    )


def _curve(network: Network, name: str) -> np.ndarray:
    units = network.operations.units
    return np.array(network.operations.curves[name]) * (units.flow / 1000, units.length)
