"""Resilience after Todini (2000), and network resilience after Prasad and Park (2004), for batches of solutions."""

from __future__ import annotations

import numpy as np

from ..network.graph import links_at_nodes
from ..network.snapshot import Kind, Snapshot

UNDEFINED = (
    "the sources supply no more power than customers need at minimum pressure, so there is no surplus to share and "
    "resilience is undefined"
)


class Indices:
    def __init__(self, snapshot: Snapshot, min_pressure: np.ndarray) -> None:
        self.snapshot = snapshot
        self.required_head = snapshot.elevation + min_pressure
        self.drawn, self.injected = snapshot.demand.clip(min=0), (-snapshot.demand).clip(min=0)
        self.pipes_at = links_at_nodes(snapshot.nodes, snapshot.start, snapshot.end, np.flatnonzero(snapshot.is_pipe))
        # The power that a link brings in is its flow times (from_start * start head + from_end * end head).
        pump = snapshot.kind == Kind.PUMP
        from_start = snapshot.is_source[snapshot.start].astype(float) - pump
        from_end = pump - snapshot.is_source[snapshot.end].astype(float)
        self.feeders = np.flatnonzero((from_start != 0) | (from_end != 0))
        self.from_start, self.from_end = from_start[self.feeders], from_end[self.feeders]

    def node_uniformity(self, diameter: np.ndarray) -> np.ndarray:
        """Mean over largest diameter of the laid pipes at each node: (count, links) to (count, nodes)."""
        first, pipes = self.pipes_at
        piped = np.flatnonzero(np.diff(first))
        sizes = diameter.T[pipes]
        total, most = np.zeros((2, len(piped), len(diameter)))
        laid = np.zeros_like(total)
        for position in range(np.diff(first).max()):
            has = np.flatnonzero(np.diff(first)[piped] > position)
            size = sizes[first[piped[has]] + position]
            total[has] += size
            laid[has] += size > 0
            most[has] = np.maximum(most[has], size)
        uniformity = np.ones((self.snapshot.nodes, len(diameter)))
        uniformity[piped] = np.divide(total, laid * most, out=np.ones_like(total), where=most > 0)
        return uniformity.T

    def resilience(self, head: np.ndarray, flow: np.ndarray, diameter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Todini's index and network resilience. NaN where they are undefined."""
        start, end = self.snapshot.start[self.feeders], self.snapshot.end[self.feeders]
        supplied = (flow[:, self.feeders] * (self.from_start * head[:, start] + self.from_end * head[:, end])).sum(
            axis=1
        )
        most = supplied + (head * self.injected).sum(axis=1) - (self.drawn * self.required_head).sum()
        most = np.where(most > 0, most, np.nan)
        surplus = (head - self.required_head) * self.drawn
        return surplus.sum(axis=1) / most, (surplus * self.node_uniformity(diameter)).sum(axis=1) / most
