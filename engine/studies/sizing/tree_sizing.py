"""The split-pipe linear programme that sizes a forest (Creaco and Franchini, 2014, equations 6 to 9)."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_matrix

from ...hydraulics.kernel.head_loss import loss_at, minor_resistance
from .screen import Screen
from .trees import Forest


class TreeProgramme:
    """Its variables are the share of each pipe laid in each size, then the head at each junction.

    Heads as variables say the same as the paper's sums along paths, with far fewer terms.
    """

    def __init__(self, screen: Screen, required_head: np.ndarray, forest: Forest) -> None:
        menu, (_, peak, bounds) = screen.menu, screen.moments[0]
        self.menu, self.peak, self.required_head, self.is_bound = (
            menu,
            peak,
            required_head,
            np.isfinite(bounds.least_head),
        )
        self.nodes = nodes = np.array(forest.from_the_sources(), np.int64)
        flow, links, parents = forest.flows(peak.demand), forest.link[nodes], forest.parent[nodes]
        row_of = np.full(peak.links, -1)
        row_of[menu.link] = np.arange(len(menu.link))
        self.sized = np.flatnonzero(row_of[links] >= 0)
        self.rows = row_of[links[self.sized]]

        def loss(at: np.ndarray, diameter: np.ndarray, roughness: np.ndarray) -> np.ndarray:
            carried = flow[nodes[at], None]
            minor = minor_resistance(peak, peak.minor_loss[links[at], None], diameter) * carried**2
            return loss_at(peak, carried, peak.length[links[at], None], diameter, roughness) + minor

        diameter = menu.diameter[self.rows]
        self.allowed = screen.choosable[menu.gene[self.rows]] & (diameter > 0)
        self.losses = loss(self.sized, np.where(diameter > 0, diameter, 1.0), menu.roughness[self.rows])
        kept = np.flatnonzero(row_of[links] < 0)
        known = np.where(peak.is_source[parents], peak.head[parents], 0.0)
        known[kept] -= loss(kept, peak.diameter[links[kept], None], peak.roughness[links[kept], None])[:, 0]

        pipe, _ = np.nonzero(self.allowed)
        shares, count = np.arange(len(pipe)), len(nodes)
        head_of = np.full(peak.nodes, -1)
        head_of[nodes] = len(pipe) + np.arange(count)
        inner = np.flatnonzero(~peak.is_source[parents])
        blocks = (  # rows, columns, values
            (np.arange(count), head_of[nodes], np.ones(count)),
            (inner, head_of[parents[inner]], -np.ones(len(inner))),
            (self.sized[pipe], shares, self.losses[self.allowed]),
            (count + pipe, shares, np.ones(len(pipe))),
        )
        rows, columns, values = map(np.concatenate, zip(*blocks))
        self.equations = coo_matrix(
            (values, (rows, columns)), shape=(count + len(self.rows), len(pipe) + count)
        ).tocsc()
        self.constants = np.concatenate([known, np.ones(len(self.rows))])
        self.prices = np.concatenate([menu.cost[menu.gene[self.rows]][self.allowed], np.zeros(count)])
        self.supplied_power = flow[peak.is_source] @ peak.head[peak.is_source]

    def shares(self, pressure_ratio: float, resilience: float) -> np.ndarray | None:
        """(sized tree pipes, options), or None if no sizes meet the pressures and the Todini resilience."""
        nodes = self.nodes
        elevation, demand = self.peak.elevation[nodes], self.peak.demand[nodes]
        desired = elevation + pressure_ratio * (self.required_head[nodes] - elevation)
        count = len(self.prices) - len(nodes)
        lowest = np.concatenate([np.zeros(count), np.where(self.is_bound[nodes], desired, -np.inf)])
        needed_power = demand @ desired + resilience * (self.supplied_power - demand @ desired)
        solved = linprog(
            self.prices,
            A_ub=np.concatenate([np.zeros(count), -demand / demand.sum()])[None],
            b_ub=[-needed_power / demand.sum()],
            A_eq=self.equations,
            b_eq=self.constants,
            bounds=np.column_stack([lowest, np.full(len(lowest), np.inf)]),
            method="highs",
        )
        if not solved.success:
            return None
        shares = np.zeros(self.allowed.shape)
        shares[self.allowed] = solved.x[:count]
        return shares

    def design(self, pressure_ratio: float, resilience: float) -> np.ndarray | None:
        """Each tree pipe takes the size of its longest part; the pipes that close loops take the smallest."""
        shares = self.shares(pressure_ratio, resilience)
        if shares is None:
            return None
        design = self.menu.smallest()
        design[self.menu.gene[self.rows]] = shares.argmax(axis=1)
        return design
