"""A network as its user knows it: their IDs, in the units and columns of our layers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ..core.caching import cached_property
from .geometry import Point
from .units import Units

MAX_ELEMENTS = 1_000_000
NODE_TYPES = ("junction", "reservoir", "tank")
LINK_TYPES = ("pipe", "pump", "valve")
VALVE_TYPES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV")
NO_EXTRAS: Mapping[str, Any] = MappingProxyType({})


class Demand(NamedTuple):
    lps: float
    pattern: str = ""


class Node(NamedTuple):
    """`demand_lps` is the total; `other_demands` are the parts of it that do not follow `pattern`."""

    id: str
    type: str = "junction"
    elevation_m: float = 0.0
    demand_lps: float = 0.0
    head_m: float | None = None
    pattern: str = ""
    other_demands: tuple[Demand, ...] = ()
    emitter: float = 0.0
    min_level_m: float | None = None
    max_level_m: float | None = None
    tank_diameter_m: float | None = None
    min_volume_m3: float | None = None
    curve: str = ""
    overflow: bool = False
    tag: str = ""
    point: Point | None = None
    extra: Mapping[str, Any] = NO_EXTRAS
    place: str = ""

    @property
    def demands(self) -> tuple[Demand, ...]:
        rest = self.demand_lps - sum(part.lps for part in self.other_demands)
        return (Demand(round(rest, 14), self.pattern), *self.other_demands)


class Link(NamedTuple):
    """`status` is open, closed, cv (a pipe with a check valve) or active (a valve that holds its setting)."""

    id: str
    from_node: str
    to_node: str
    type: str = "pipe"
    length_m: float | None = None
    diameter_mm: float | None = None
    roughness: float | None = None
    status: str = "open"
    minor_loss: float = 0.0
    valve_type: str = ""
    setting: float | None = None
    curve: str = ""
    power_kw: float | None = None
    pattern: str = ""
    tag: str = ""
    points: tuple[Point, ...] = ()
    extra: Mapping[str, Any] = NO_EXTRAS
    place: str = ""
    leak_area: float = 0.0  # mm² in 100 m of pipe
    leak_expansion: float = 0.0  # mm² more in 100 m, for each metre of pressure


class Statement(NamedTuple):
    """A line of an INP file, split into words."""

    words: tuple[str, ...]
    place: str = ""
    comment: str = ""


@dataclass(frozen=True)
class Operations:
    """What has no geometry. Curves and statements stay in `units`, as an INP file has them."""

    units: Units = field(default_factory=Units)
    options: dict[str, str] = field(default_factory=dict)
    times: dict[str, int] = field(default_factory=dict)
    patterns: dict[str, list[float]] = field(default_factory=dict)
    curves: dict[str, list[Point]] = field(default_factory=dict)
    statements: dict[str, list[Statement]] = field(default_factory=dict)
    encoding: str = "utf-8"  # of the INP file, in which IDs are written again
    file: str = field(default="", compare=False)  # that they were read from, and that no result may replace

    @property
    def specific_gravity(self) -> float:
        return float(self.options.get("SPECIFIC GRAVITY", 1))

    @property
    def has_controls(self) -> bool:
        return bool(self.statements.get("CONTROLS") or self.statements.get("RULES"))


@dataclass(frozen=True)
class Network:
    nodes: list[Node]
    links: list[Link]
    operations: Operations = field(default_factory=Operations)
    name: str = "network"

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {node.id: index for index, node in enumerate(self.nodes)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {link.id: index for index, link in enumerate(self.links)}

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The index of each link's first node, and of its last."""
        index = self.node_index
        return (
            np.array([index[link.from_node] for link in self.links], dtype=np.int64),
            np.array([index[link.to_node] for link in self.links], dtype=np.int64),
        )

    def _point_of(self, node: str) -> Point | None:
        return self.nodes[self.node_index[node]].point if node in self.node_index else None

    def path(self, link: Link) -> tuple[Point, ...]:
        """The line that draws a link; empty where its nodes have no coordinates."""
        if link.points:
            return link.points
        first, last = self._point_of(link.from_node), self._point_of(link.to_node)
        return (first, last) if first and last else ()


def label(element: Node | Link) -> str:
    """Name an element in a message: `mains, feature 7: pipe 'P3'`."""
    return (f"{element.place}: " if element.place else "") + f"{element.type} '{element.id}'"


def unused_id(wanted: str, taken: Any) -> str:
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    return name
