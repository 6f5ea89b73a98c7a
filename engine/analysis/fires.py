"""What each hydrant gives, and what customers receive while it is open."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..hydraulics.batch import PressureDriven, Variants
from ..network.snapshot import NODE_FIELDS, Snapshot
from .pressure_driven import Scenarios

# The columns of a fire's figures. Flows are in m³/s.
SATISFACTION, DISCHARGE, RESIDUAL, AVAILABLE = range(4)
AT_NODE_M = 0.5
# The available flow also leaves this much pressure at the hydrant itself.
LEAST_HYDRANT_PRESSURE = 0.5
FLOW_TOLERANCE, MOST_ROUNDS = 0.004, 15


def with_hydrant_nodes(snapshot: Snapshot, links: np.ndarray, positions: np.ndarray) -> tuple[Snapshot, np.ndarray]:
    """Split pipes where hydrants stand along them. Return the new snapshot and each hydrant's node."""
    near = np.where(positions < 0.5, snapshot.start[links], snapshot.end[links])
    far = snapshot.start[links] + snapshot.end[links] - near
    at_node = (np.minimum(positions, 1 - positions) * snapshot.length[links] < AT_NODE_M) & ~snapshot.is_source[near]
    at_node |= ~snapshot.is_pipe[links]
    node = np.where(snapshot.is_source[near], far, near)
    between = np.flatnonzero(~at_node)
    cuts, cut_of = np.unique(
        np.column_stack([links[between], positions[between].clip(0.001, 0.999).round(4)]), axis=0, return_inverse=True
    )
    if not len(cuts):
        return snapshot, node
    link = cuts[:, 0].astype(np.int64)
    position = cuts[:, 1]
    new = snapshot.nodes + np.arange(len(cuts))
    node[between] = new[cut_of.ravel()]
    is_last, is_first = np.append(link[1:] != link[:-1], True), np.append(True, link[1:] != link[:-1])
    # Each cut adds the piece that follows it. The first piece keeps the pipe's index, fittings and check valve.
    split = snapshot.with_links(np.append(np.arange(snapshot.links), link))
    added = slice(snapshot.links, None)
    split.start[added], split.end[added] = new, np.where(is_last, snapshot.end[link], new + 1)
    split.length[added] *= np.where(is_last, 1, np.roll(position, -1)) - position
    split.minor_loss[added], split.check_valve[added] = 0, False
    split.end[link[is_first]] = new[is_first]
    split.length[link[is_first]] *= position[is_first]
    # A reservoir's elevation is its water level, so the ground is taken from the pipe's other end.
    ends = np.stack([snapshot.start[link], snapshot.end[link]])
    ground = snapshot.elevation[np.where((snapshot.is_source & ~snapshot.is_tank)[ends], ends[::-1], ends)]
    fill = {"elevation": ground[0] + position * (ground[1] - ground[0]), "lowest_head": -np.inf, "highest_head": np.inf}
    nodes = {
        name: np.append(old := getattr(snapshot, name), np.broadcast_to(fill.get(name, 0), len(cuts)).astype(old.dtype))
        for name in NODE_FIELDS
    }
    return replace(split, **nodes), node


class Fires(Scenarios):
    def __init__(
        self,
        snapshot: Snapshot,
        pressure_driven: PressureDriven,
        nodes: np.ndarray,
        required: np.ndarray,
        fire_pressure: float,
        residual_pressure: float | None,
    ) -> None:
        """Without `residual_pressure`, available flows are not sought."""
        fed = snapshot.supplied()
        self.whole_demand = snapshot.demand.clip(min=0).sum()
        snapshot = replace(snapshot, demand=snapshot.demand * fed, emitter=snapshot.emitter * fed)
        zero, full = pressure_driven
        super().__init__(
            snapshot, PressureDriven(zero, np.append(full, np.full(snapshot.nodes - len(full), np.median(full))))
        )
        self.count = len(nodes)
        self.nodes = nodes
        self.required = required
        self.residual_pressure = residual_pressure
        self.is_fed = fed[nodes]
        self.coefficient = required / np.sqrt(fire_pressure) * self.is_fed
        self.intact_pressure: np.ndarray | None = None

    def _open(
        self, hydrants: np.ndarray, coefficient: np.ndarray, on_epanet: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        solved = self.solve(
            Variants(len(hydrants), hydrant_node=self.nodes[hydrants], hydrant_coefficient=coefficient), on_epanet
        )
        return (
            solved.head - self.snapshot.elevation,
            solved.hydrant_flow,
            solved.delivered[:, self.customers].sum(axis=1),
        )

    def run(self, hydrants: np.ndarray, on_epanet: bool = False) -> np.ndarray:
        pressure, discharge, received = self._open(hydrants, self.coefficient[hydrants], on_epanet)
        residual = np.where(self.is_fed[hydrants], pressure[np.arange(len(hydrants)), self.nodes[hydrants]], 0)
        available = np.full(len(hydrants), np.nan)
        if self.residual_pressure is not None and not on_epanet:
            available = self._available(hydrants, pressure, discharge, self.residual_pressure)
        return np.column_stack([(received / self.whole_demand).clip(max=1), discharge, residual, available])

    def _available(self, hydrants: np.ndarray, pressure: np.ndarray, discharge: np.ndarray, least: float) -> np.ndarray:
        """The most flow that leaves `least` to all who have it today, by the secant rule on each one's margin."""
        if self.intact_pressure is None:
            self.intact_pressure = self.solve(Variants()).head[0] - self.snapshot.elevation
        intact, exponent = self.intact_pressure, 1.7
        watched = self.customers[intact[self.customers] > least]

        def margins(of: np.ndarray, rows: np.ndarray) -> np.ndarray:
            at_hydrant = of[np.arange(len(rows)), self.nodes[hydrants[rows]]]
            return np.column_stack([at_hydrant - LEAST_HYDRANT_PRESSURE, of[:, watched] - least])

        rows = np.arange(len(hydrants))
        earlier = margins(np.broadcast_to(intact, pressure.shape), rows)
        present = margins(pressure, rows)
        available = np.where(np.isnan(discharge), np.nan, 0.0)
        going = (discharge > 0) & (earlier[:, 0] > 0)
        earlier_load = np.zeros(len(rows))
        load = discharge**exponent
        safe = np.zeros(len(rows))
        unsafe = np.full(len(rows), np.inf)
        for _ in range(MOST_ROUNDS):
            rows, earlier, present, earlier_load, load, safe, unsafe = (
                array[going] for array in (rows, earlier, present, earlier_load, load, safe, unsafe)
            )
            holds = present.min(axis=1, initial=np.inf) >= 0
            safe = np.where(holds, np.maximum(safe, load), safe)
            unsafe = np.where(holds, unsafe, np.minimum(unsafe, load))
            with np.errstate(divide="ignore", invalid="ignore"):
                fall = (earlier - present) / (load - earlier_load)[:, None]
                aim = load + np.where(fall > 0, present / fall, np.inf).min(axis=1, initial=np.inf)
            aim = np.where(
                (aim >= safe) & (aim <= unsafe) & np.isfinite(aim),
                aim,
                np.where(np.isfinite(unsafe), (safe + unsafe) / 2, 4 * safe),
            )
            available[rows] = np.where(np.isnan(load), np.nan, aim ** (1 / exponent))
            going = np.abs(aim - load) > FLOW_TOLERANCE * exponent * load + 1e-9
            if not going.any():
                break
            expected = np.fmax(present[:, 0] - np.nan_to_num(fall[:, 0]) * (aim - load), 0) + LEAST_HYDRANT_PRESSURE
            pressure, discharge, _ = self._open(hydrants[rows[going]], (available[rows] / np.sqrt(expected))[going])
            earlier, earlier_load = present.copy(), load.copy()
            present[going], load[going] = margins(pressure, rows[going]), discharge**exponent
        else:
            available[rows[going]] = safe[going] ** (1 / exponent)
        return available
