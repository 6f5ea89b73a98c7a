"""The native back end: variants go into lanes, and start from the snapshot's own solution."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from ...network.snapshot import CLOSED, Snapshot
from ...runtime.compiler import LANES, compiled, step
from ..batch import Draws, Pinches, PressureDriven, Solver, SteadyStates, Variants
from .lanes import any_lane, load, power, spread, store, where
from .newton import balance
from .workspace import Layout, State, make_layout, make_state

MOST_STEPS, MOST_STEPS_IN_A_SEARCH = 120, 30
# The error is summed over links, so a larger network is allowed more of it.
TOLERANCE_M, LINKS_PER_TOLERANCE = 1e-4, 1000
ITEMS_IN_A_TILE = 128  # of a transposition: their lanes fit the processor's fastest cache


class Start(NamedTuple):
    """The solution that every variant starts from, and the sizes that it belongs to."""

    status: np.ndarray
    flow: np.ndarray
    head: np.ndarray
    delivered: np.ndarray
    leakage: np.ndarray
    resistance: np.ndarray
    minor: np.ndarray
    diameter: np.ndarray
    roughness: np.ndarray
    demand: np.ndarray
    emitter: np.ndarray


class KernelSolver(Solver):
    name = "the native kernel"

    def __init__(self, snapshot: Snapshot, pressure_driven: PressureDriven | None = None, patient: bool = True) -> None:
        super().__init__(snapshot, pressure_driven)
        self.tolerance = tolerance = TOLERANCE_M * max(snapshot.links / LINKS_PER_TOLERANCE, 1)
        self.most_steps = MOST_STEPS if patient else MOST_STEPS_IN_A_SEARCH
        self.layout = make_layout(snapshot, pressure_driven)
        self._own = threading.local()
        state = self._own.state = make_state(snapshot, self.layout)
        balance(self.layout, state, tolerance, MOST_STEPS)
        if not state.error[0, 0] <= tolerance:
            state = make_state(snapshot, self.layout)
        self.start = Start(*(getattr(state, name)[:, 0].copy() for name in Start._fields))

    @property
    def state(self) -> State:
        """The present thread's own."""
        if not hasattr(self._own, "state"):
            self._own.state = make_state(self.snapshot, self.layout)
        return self._own.state

    def pinches(self, draws: Draws, together: int = 1) -> Pinches:
        out = Pinches(np.zeros(len(draws.node), np.int64), *np.zeros((2, len(draws.node))))
        _pinch_all(self.layout, self.state, self.start, draws, together, self.tolerance, self.most_steps, out)
        return out

    def _solve(self, variants: Variants) -> SteadyStates:
        def given(array: np.ndarray | None, kind: type = float, axes: int = 2) -> np.ndarray:
            return np.zeros((0,) * axes, kind) if array is None else np.require(array, kind, "CW")

        batch = _Batch(
            given(variants.diameter),
            given(variants.roughness),
            given(variants.closed, bool),
            given(variants.demand),
            given(variants.emitter),
            given(variants.hydrant_node, np.int64, 1),
            given(variants.hydrant_coefficient, float, 1),
        )
        solutions = SteadyStates.empty(variants.count, self.snapshot)
        _solve_batch(self.layout, self.state, self.start, batch, self.tolerance, self.most_steps, solutions)
        return solutions


class _Batch(NamedTuple):
    """`Variants` for compiled code, with no rows in place of None."""

    diameter: np.ndarray
    roughness: np.ndarray
    closed: np.ndarray
    demand: np.ndarray
    emitter: np.ndarray
    hydrant_node: np.ndarray
    hydrant_coefficient: np.ndarray


@step
def _fill(lanes: np.ndarray, usual: np.ndarray, rows: np.ndarray, first: int) -> None:
    for item in range(len(usual)):
        store(lanes, item, usual[item])
        for lane in range(min(LANES, len(rows) - first)):
            lanes[item, lane] = rows[first + lane, item]


@step
def _reset(lanes: np.ndarray, usual: np.ndarray) -> None:
    for item in range(len(usual)):
        store(lanes, item, usual[item])


@step
def _empty(lanes: np.ndarray, rows: np.ndarray, first: int) -> None:
    for tile in range(0, len(lanes), ITEMS_IN_A_TILE):
        for lane in range(min(LANES, len(rows) - first)):
            for item in range(tile, min(tile + ITEMS_IN_A_TILE, len(lanes))):
                rows[first + lane, item] = lanes[item, lane]


@step
def _resize(layout: Layout, state: State, start: Start) -> None:
    """Scale each pipe's resistance from the snapshot's diameter and roughness to the lane's."""
    for link in layout.pipes:
        narrowing, scale = start.diameter[link] / load(state.diameter, link), spread(1.0)
        roughening = load(state.roughness, link) / start.roughness[link]
        if any_lane(abs(narrowing - 1.0) > 0.0):
            scale = power(narrowing, layout.diameter_exponent)
        if any_lane(abs(roughening - 1.0) > 0.0):
            scale = scale * power(roughening, layout.roughness_exponent)
        store(state.resistance, link, start.resistance[link] * where(narrowing > 0.0, scale, np.nan))
        if layout.has_minor_losses:
            store(state.minor, link, start.minor[link] * narrowing * narrowing * narrowing * narrowing)


@step
def _load_lanes(layout: Layout, state: State, start: Start, batch: _Batch, first: int) -> None:
    """What neither the variants nor a solve change is left as it is, since a city's lanes outgrow every cache."""
    if first == 0:
        restart(state, start)
    else:
        _reset(state.status, start.status)
        _reset(state.flow, start.flow)
        _reset(state.head, start.head)
    for lanes, usual, rows, is_stale in (
        (state.diameter, start.diameter, batch.diameter, False),
        (state.roughness, start.roughness, batch.roughness, False),
        (state.demand, start.demand, batch.demand, False),
        (state.emitter, start.emitter, batch.emitter, False),
        (state.delivered, start.delivered, batch.demand, first == 0 or len(layout.sensitive) > 0),
        (state.leakage, start.leakage, batch.demand[:0], len(layout.leaking) > 0),
    ):
        if len(rows) or is_stale:
            _fill(lanes, usual, rows, first)
    if len(batch.diameter) or len(batch.roughness):
        _resize(layout, state, start)
    for lane in range(LANES):
        variant = first + lane
        for link in range(len(start.status) if variant < len(batch.closed) else 0):
            if batch.closed[variant, link]:
                state.status[link, lane] = CLOSED
        has_hydrant = variant < len(batch.hydrant_node)
        state.hydrant_node[lane] = batch.hydrant_node[variant] if has_hydrant else -1
        state.hydrant_coefficient[lane] = batch.hydrant_coefficient[variant] if has_hydrant else 0.0
        state.hydrant_flow[lane] = 0.0


@compiled
def _solve_batch(
    layout: Layout, state: State, start: Start, batch: _Batch, tolerance: float, most_steps: int, out: SteadyStates
) -> None:
    count = len(out.converged)
    for first in range(0, count, LANES):
        _load_lanes(layout, state, start, batch, first)
        balance(layout, state, tolerance, most_steps)
        _empty(state.head, out.head, first)
        _empty(state.flow, out.flow, first)
        _empty(state.delivered, out.delivered, first)
        _empty(state.leakage, out.leakage, first)
        for lane in range(min(LANES, count - first)):
            out.hydrant_flow[first + lane] = state.hydrant_flow[lane]
            out.converged[first + lane] = state.error[0, lane] <= tolerance


@step
def restart(state: State, start: Start) -> None:
    """Put the snapshot and its solution into every lane."""
    _reset(state.status, start.status)
    _reset(state.flow, start.flow)
    _reset(state.head, start.head)
    _reset(state.leakage, start.leakage)
    _reset(state.demand, start.demand)
    _reset(state.emitter, start.emitter)
    _reset(state.resistance, start.resistance)
    _reset(state.minor, start.minor)
    _reset(state.diameter, start.diameter)
    _reset(state.roughness, start.roughness)
    for lane in range(LANES):
        state.hydrant_node[lane] = -1


@compiled
def _pinch_all(
    layout: Layout,
    state: State,
    start: Start,
    draws: Draws,
    together: int,
    tolerance: float,
    most_steps: int,
    out: Pinches,
) -> None:
    for first in range(0, len(draws.node), LANES * together):
        last = min(first + LANES * together, len(draws.node))
        restart(state, start)
        for draw in range(first, last):
            state.demand[draws.node[draw], (draw - first) // together] += draws.flow[draw]
        balance(layout, state, tolerance, most_steps)
        least_share, worst = spread(np.inf), spread(0.0)
        for node in range(len(draws.least_head)):
            share = (load(state.head, node) - draws.least_head[node]) * (1 / draws.spare_head[node])
            least_share, worst = where(share < least_share, share, least_share), where(share < least_share, node, worst)
        store(state.correction, 0, least_share)
        store(state.correction, 1, worst)
        for draw in range(first, last):
            lane, node = (draw - first) // together, draws.node[draw]
            margin, spare = state.head[node, lane] - draws.own_least_head[draw], draws.own_spare_head[draw]
            if state.correction[0, lane] < margin / spare and (together == 1 or margin >= 0):
                node = np.int64(state.correction[1, lane])
                margin, spare = state.head[node, lane] - draws.least_head[node], draws.spare_head[node]
            out.node[draw], out.margin[draw] = node, margin if state.error[0, lane] <= tolerance else np.nan
            out.share_left[draw] = out.margin[draw] / spare
