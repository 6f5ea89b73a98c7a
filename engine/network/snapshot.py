"""A network at one moment, as arrays in m, m³/s and kW: all that a steady solve needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from .graph import supplied
from .pipe_leaks import LEAST_PRESSURE_M

ACTIVE, OPEN, CLOSED = -1, 0, 2


class Kind(IntEnum):
    PIPE = 0
    PUMP = 1
    PRV = 2
    PSV = 3
    PBV = 4
    FCV = 5
    TCV = 6
    GPV = 7


NODE_FIELDS = (
    "is_source is_tank elevation head lowest_head highest_head demand emitter fixed_share expanding_share".split()
)


@dataclass(frozen=True)
class Snapshot:
    # (nodes,)
    is_source: np.ndarray
    is_tank: np.ndarray
    elevation: np.ndarray
    head: np.ndarray  # of sources
    lowest_head: np.ndarray  # at which a tank is empty
    highest_head: np.ndarray  # at which a tank is full
    demand: np.ndarray
    emitter: np.ndarray  # outflow at a pressure of 1 m
    fixed_share: np.ndarray  # of that outflow, which is pipe leakage and follows pressure ** 0.5
    expanding_share: np.ndarray  # likewise, with pressure ** 1.5
    # (links,)
    start: np.ndarray
    end: np.ndarray
    kind: np.ndarray
    length: np.ndarray
    diameter: np.ndarray
    roughness: np.ndarray  # Hazen-Williams C, Darcy-Weisbach mm, or Manning n
    minor_loss: np.ndarray
    check_valve: np.ndarray
    status: np.ndarray
    setting: np.ndarray  # a pump's speed, or what a valve holds
    power: np.ndarray
    curves: dict[int, np.ndarray]  # by link, (points, 2): flow and head
    headloss: str
    emitter_exponent: float
    viscosity: float
    cubic_foot: float

    @property
    def nodes(self) -> int:
        return len(self.elevation)

    @property
    def links(self) -> int:
        return len(self.start)

    @property
    def is_pipe(self) -> np.ndarray:
        return self.kind == Kind.PIPE

    def array_fields(self) -> list[str]:
        return [item.name for item in fields(self) if isinstance(getattr(self, item.name), np.ndarray)]

    def with_links(self, which: np.ndarray) -> Snapshot:
        """Keep, repeat or reorder links."""
        arrays = {name: getattr(self, name)[which] for name in self.array_fields() if name not in NODE_FIELDS}
        curves = {new: self.curves[old] for new, old in enumerate(which.tolist()) if old in self.curves}
        return replace(self, curves=curves, **arrays)

    def allowed_directions(self) -> tuple[np.ndarray, np.ndarray]:
        """Whether each link may flow forwards, and backwards. A full tank takes nothing; an empty one gives nothing."""
        full, empty = self.head >= self.highest_head - 1.5e-4, self.head <= self.lowest_head + 1.5e-4
        one_way = self.check_valve | (self.kind == Kind.PUMP)
        return ~(empty[self.start] | full[self.end]), ~(one_way | full[self.start] | empty[self.end])

    def supplied(self) -> np.ndarray:
        """Which nodes are joined to a source by links that are not closed."""
        is_open = self.status != CLOSED
        return supplied(self.is_source, self.start[is_open], self.end[is_open])

    def source_outflow(self, flow: np.ndarray) -> np.ndarray:
        """(count, links) to (count, sources)"""
        links = np.flatnonzero(self.is_source[self.start] | self.is_source[self.end])
        sources = np.flatnonzero(self.is_source)
        return flow[:, links] @ (1.0 * (self.start[links, None] == sources) - (self.end[links, None] == sources))

    def leak_rates(self, head: np.ndarray) -> np.ndarray:
        """The last axis of `head` runs over the nodes."""
        if not self.emitter.any():
            return np.zeros(head.shape)
        pressure = (head - self.elevation).clip(min=0)
        rates = self.emitter * pressure**self.emitter_exponent
        return rates * self.leak_factor(pressure) if self.has_pipe_leaks else rates

    @property
    def has_pipe_leaks(self) -> bool:
        return bool(self.fixed_share.any() or self.expanding_share.any())

    def leak_factor(self, pressure: np.ndarray | float) -> np.ndarray:
        """What each node loses at that pressure, over what its emitter would if it all followed the one exponent."""
        if not self.has_pipe_leaks:
            return np.ones(self.nodes)
        pressure = np.maximum(pressure, LEAST_PRESSURE_M)
        cracks = (self.fixed_share + self.expanding_share * pressure) * pressure ** (0.5 - self.emitter_exponent)
        return 1 - self.fixed_share - self.expanding_share + cracks

    def velocity(self, flow: np.ndarray, diameter: np.ndarray | None = None) -> np.ndarray:
        area = np.pi / 4 * (self.diameter if diameter is None else diameter) ** 2
        return np.divide(np.abs(flow), area, out=np.zeros(np.shape(flow)), where=area > 0)


def side_by_side(snapshots: Sequence[Snapshot]) -> Snapshot:
    """Several loadings of a network as one network of separate copies, so that one solve covers them all."""
    first = snapshots[0]
    arrays = {name: np.concatenate([getattr(item, name) for item in snapshots]) for name in first.array_fields()}
    offsets = np.arange(len(snapshots)).repeat(first.links) * first.nodes
    arrays["start"], arrays["end"] = arrays["start"] + offsets, arrays["end"] + offsets
    curves = {
        copy * first.links + link: curve for copy in range(len(snapshots)) for link, curve in first.curves.items()
    }
    return replace(first, curves=curves, **arrays)
