"""A network frozen into arrays, with its demands at any time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from ..core.caching import cached_property
from .elements import Network
from .pipe_leaks import leaks_of
from .snapshot import ACTIVE, CLOSED, OPEN, Kind, Snapshot
from .statements import HYDRAULIC_STATEMENTS, named_links

HOUR_S, DAY_S, WEEK_S = 3600, 86_400, 604_800
PLACEHOLDER_M = 0.001
EQUAL_PEAKS = 1e-4  # of two peaks this close, the earlier counts
HIGHER_PEAK = 1.05  # a later peak that is less than this much higher is not worth testing too
OPENS_FOR_FIRE = "modulated"  # the tag of a pressure-reducing valve whose controller opens it in a fire
WATER_VISCOSITY = 1.1e-5 * 0.3048**2  # EPANET's, in m²/s
_KINDS = {kind.name.lower() if kind <= Kind.PUMP else kind.name: int(kind) for kind in Kind}


class Switch(NamedTuple):
    """A control on a junction's pressure. Unlike other controls, it acts within a single moment."""

    link: int
    action: str  # OPEN, CLOSED, or a setting in the file's units
    node: int
    is_above: bool
    head: float


@dataclass(frozen=True)
class Model:
    """`base` has the initial statuses and levels; `at` gives it the demands of a time."""

    network: Network
    base: Snapshot
    base_demands: csr_matrix  # (nodes, patterns), in m³/s
    patterns: list[np.ndarray]  # the last is the constant 1

    @property
    def has_memory(self) -> bool:
        """Whether the state at one time depends on what went before."""
        return self.network.operations.has_controls or bool(self.base.is_tank.any())

    @property
    def has_placeholders(self) -> bool:
        """Files for sizing often hold diameters that only stand in for those to be found."""
        return bool((self.base.diameter[self.base.is_pipe] < PLACEHOLDER_M).any())

    @property
    def duration_s(self) -> int:
        """0 for a steady model."""
        return self.network.operations.times.get("DURATION", 0)

    @property
    def pattern_step_s(self) -> int:
        return self.network.operations.times.get("PATTERN TIMESTEP", HOUR_S)

    @property
    def usual_step_s(self) -> int:
        """Of a run, which has a step on each hour at least."""
        times = self.network.operations.times
        return min(HOUR_S, *(times.get(f"{name} TIMESTEP", HOUR_S) for name in ("HYDRAULIC", "PATTERN", "REPORT")))

    def with_base(self, base: Snapshot) -> Model:
        """The same model with other sizes or statuses. What was worked out from its patterns is kept."""
        changed = copy(self)
        vars(changed)["base"] = base
        return changed

    @cached_property
    def needed_length_s(self) -> int:
        """How long a run must be to show all that the model does: its duration, and up to a week if that is longer."""
        if not self.duration_s or self.has_memory:
            return self.duration_s and max(self.duration_s, WEEK_S)
        used = {part.pattern for node in self.network.nodes for part in node.demands if part.lps or node.head_m}
        used |= {link.pattern for link in self.network.links}
        periods = (len(own) for name, own in self.network.operations.patterns.items() if name in used and np.ptp(own))
        cycle = math.lcm(*periods) * self.pattern_step_s
        shows_every_period = self.duration_s >= cycle - self.pattern_step_s
        return self.duration_s if shows_every_period else max(self.duration_s, min(cycle, WEEK_S))

    def period_starts(self, until_s: int) -> np.ndarray:
        """The start of each demand period before that time."""
        offset = self.network.operations.times.get("PATTERN START", 0) % self.pattern_step_s
        return np.unique(np.arange(-offset, max(until_s, 1), self.pattern_step_s).clip(min=0))

    def day_times(self) -> np.ndarray:
        """The start of each demand period in the first day."""
        return self.period_starts(min(self.needed_length_s + 1, DAY_S))

    def factors(self, time_s: Any) -> np.ndarray:
        """Each pattern's multiplier, at one time or at an array of times."""
        period = (time_s + self.network.operations.times.get("PATTERN START", 0)) // self.pattern_step_s
        return np.array([pattern[period % len(pattern)] for pattern in self.patterns])

    def total_demand(self, times: np.ndarray) -> np.ndarray:
        return np.asarray(self.base_demands.maximum(0).sum(axis=0)).ravel() @ self.factors(times)

    def mean_demand(self, until_s: int) -> np.ndarray:
        """What each node draws on average up to that time, in m³/s."""
        return (self.base_demands @ self.factors(self.period_starts(until_s)).mean(axis=1)).clip(min=0)

    @cached_property
    def peak_times(self) -> list[int]:
        """The peak of the first day, and that of a later day if it is clearly higher."""
        times = self.period_starts(self.needed_length_s + 1)
        demand = self.total_demand(times)
        first_day = demand[times < DAY_S]
        peak = int(np.argmax(first_day >= first_day.max() * (1 - EQUAL_PEAKS)))
        return [int(times[peak]), *[int(times[demand.argmax()])] * bool(demand.max() > HIGHER_PEAK * demand[peak])]

    @property
    def peak_time(self) -> int:
        return self.peak_times[0]

    @cached_property
    def quiet_time(self) -> int:
        """When the first day's demand is least."""
        times = self.day_times()
        return int(times[self.total_demand(times).argmin()])

    @cached_property
    def tank_areas(self) -> np.ndarray:
        """(tanks,) in m². A tank with a volume curve counts with its mean area."""
        operations, areas = self.network.operations, []
        for tank in (self.network.nodes[node] for node in np.flatnonzero(self.base.is_tank)):
            depth, volume = np.ptp(operations.curves.get(tank.curve, [(0, 0)]), axis=0)
            areas.append(
                volume / depth * operations.units.length**2 if depth else np.pi / 4 * (tank.tank_diameter_m or 1) ** 2
            )
        return np.array(areas)

    @cached_property
    def operated_links(self) -> np.ndarray:
        """Pumps, valves, and the pipes that a control or rule names."""
        named = [self.network.link_index[name] for name in named_links(self.network, HYDRAULIC_STATEMENTS)]
        return np.union1d(np.flatnonzero(~self.base.is_pipe), named).astype(np.int64)

    @cached_property
    def switches(self) -> list[Switch]:
        network, operations, found = self.network, self.network.operations, []
        for words in (line.words for line in operations.statements.get("CONTROLS", ())):
            if words[4] == "NODE" and not self.base.is_source[(node := network.node_index[words[5]])]:
                pressure = float(words[7]) * operations.units.pressure / operations.specific_gravity
                link, head = network.link_index[words[1]], self.base.elevation[node] + pressure
                found.append(Switch(link, words[2], node, words[6] == "ABOVE", head))
        return found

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
    (start, end), leaks = network.ends, leaks_of(network)
    outflow = leaks.emitter + leaks.fixed + leaks.expanding
    return Snapshot(
        is_source=node_type != "junction",
        is_tank=is_tank,
        elevation=elevation,
        head=_column(nodes, "head_m"),
        lowest_head=np.where(is_tank, elevation + _column(nodes, "min_level_m"), -np.inf),
        highest_head=np.where(has_top, elevation + _column(nodes, "max_level_m"), np.inf),
        demand=np.zeros(len(nodes)),
        emitter=outflow,
        fixed_share=leaks.fixed / np.where(outflow > 0, outflow, 1),
        expanding_share=leaks.expanding / np.where(outflow > 0, outflow, 1),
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
        emitter_exponent=leaks.exponent,
        viscosity=viscosity * WATER_VISCOSITY if viscosity > 1e-3 else viscosity * units.length**2,
        cubic_foot=units.cubic_foot_m3,
    )


def _curve(network: Network, name: str) -> np.ndarray:
    units = network.operations.units
    return np.array(network.operations.curves[name]) * (units.flow / 1000, units.length)
