"""The interface of both back ends: variants of one snapshot go in, solutions come out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ..network.snapshot import Snapshot
from ..runtime.compiler import LANES
from ..runtime.threads import Workers


class PressureDriven(NamedTuple):
    zero_flow_pressure: float
    full_pressure: np.ndarray  # (nodes,)

    def share(self, pressure: np.ndarray) -> np.ndarray:
        """Of its demand, that a node receives at this pressure (Wagner, Shamir and Marks, 1988)."""
        zero, full = self
        return np.sqrt(((pressure - zero) / (full - zero)).clip(0, 1))


@dataclass(frozen=True)
class Variants:
    """One row for each variant. What is None stays as in the snapshot."""

    count: int = 1
    diameter: np.ndarray | None = None  # (count, links)
    roughness: np.ndarray | None = None  # (count, links)
    closed: np.ndarray | None = None  # (count, links), in addition to those closed already
    demand: np.ndarray | None = None  # (count, nodes)
    emitter: np.ndarray | None = None  # (count, nodes), zero wherever the snapshot has no emitter
    hydrant_node: np.ndarray | None = None  # (count,)
    hydrant_coefficient: np.ndarray | None = None  # (count,) the discharge at a pressure of 1 m

    def take(self, which: Any) -> Variants:
        arrays = {item.name: getattr(self, item.name) for item in fields(self)[1:]}
        taken = {name: array[which] for name, array in arrays.items() if array is not None}
        return Variants(len(np.arange(self.count)[which]), **taken)


class SteadyStates(NamedTuple):
    head: np.ndarray  # (count, nodes)
    flow: np.ndarray  # (count, links)
    delivered: np.ndarray  # (count, nodes), without leakage or hydrants
    leakage: np.ndarray  # (count, nodes)
    hydrant_flow: np.ndarray  # (count,)
    converged: np.ndarray  # (count,)

    @classmethod
    def empty(cls, count: int, snapshot: Snapshot) -> SteadyStates:
        head, delivered, leakage = np.empty((3, count, snapshot.nodes))
        return cls(head, np.empty((count, snapshot.links)), delivered, leakage, np.zeros(count), np.zeros(count, bool))

    @classmethod
    def join(cls, parts: Sequence[SteadyStates]) -> SteadyStates:
        return cls(*map(np.concatenate, zip(*parts)))

    def first(self) -> tuple[np.ndarray, np.ndarray]:
        """The heads and flows of the first variant; NaN if it did not converge."""
        known = 1.0 if self.converged[0] else np.nan
        return known * self.head[0], known * self.flow[0]


class Draws(NamedTuple):
    """Flows that are drawn one at a time, such as for fires, and the heads that each must leave."""

    node: np.ndarray  # (draws,)
    flow: np.ndarray
    own_least_head: np.ndarray
    least_head: np.ndarray  # (nodes,) minus infinity where nothing is asked
    spare_head: np.ndarray  # (nodes,) above zero: what a node has over its least when nothing is drawn
    own_spare_head: np.ndarray  # (draws,)

    def take(self, which: Any) -> Draws:
        own = ("node", "flow", "own_least_head", "own_spare_head")
        return self._replace(**{name: getattr(self, name)[which] for name in own})


class Pinches(NamedTuple):
    """For each draw, the node that has the smallest share of its spare head left."""

    node: np.ndarray
    margin: np.ndarray  # its head over the least; NaN if the solve failed
    share_left: np.ndarray


class Solver:
    """Several threads may share one solver."""

    name = ""

    def __init__(self, snapshot: Snapshot, pressure_driven: PressureDriven | None) -> None:
        self.snapshot, self.pressure_driven = snapshot, pressure_driven

    def solve(self, variants: Variants, workers: Workers | None = None) -> SteadyStates:
        if workers is None or variants.count <= LANES:
            return self._solve(variants)
        size = LANES * -(-variants.count // (LANES * workers.count))
        parts = [variants.take(slice(first, first + size)) for first in range(0, variants.count, size)]
        return SteadyStates.join(workers.map(self._solve, parts))

    def _solve(self, variants: Variants) -> SteadyStates:
        raise NotImplementedError

    def pinches(self, draws: Draws, together: int = 1) -> Pinches:
        """`together` draws in a row are taken at once. Then each that fails at its own node is pinched there."""
        count = len(draws.node)
        rows, solves = np.arange(count), -(-count // together)
        demand = np.tile(self.snapshot.demand, (solves, 1))
        np.add.at(demand, (rows // together, draws.node), draws.flow)
        solved = self._solve(Variants(solves, demand=demand))
        head = solved.head[rows // together]
        margin = np.column_stack([head - draws.least_head, head[rows, draws.node] - draws.own_least_head])
        share = margin / np.column_stack([np.tile(draws.spare_head, (count, 1)), draws.own_spare_head])
        worst = np.where((together > 1) & (margin[:, -1] < 0), self.snapshot.nodes, np.nan_to_num(share).argmin(axis=1))
        known = np.where(solved.converged[rows // together], 1.0, np.nan)
        node = np.where(worst < self.snapshot.nodes, worst, draws.node)
        return Pinches(node, known * margin[rows, worst], known * share[rows, worst])
