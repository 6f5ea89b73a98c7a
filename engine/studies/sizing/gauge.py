"""Reading one design under many draws: each draw's margins, and how the step of each gene would change them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...analysis.fire_test import LINKS_IN_A_BATCH, spare_head
from ...hydraulics.batch import Draws
from ...hydraulics.kernel.head_loss import flow_exponent
from ...hydraulics.kernel.lanes import lane_array
from ...hydraulics.kernel.sensitivity import Effects, Resizings, Scratch, sense
from ...hydraulics.kernel.solver import KernelSolver
from ...hydraulics.kernel.workspace import capacities
from ...network.graph import grouped
from ...network.snapshot import CLOSED, Snapshot
from ...runtime.compiler import LANES
from ...runtime.threads import Workers
from .menu import Menu

KEPT_EFFECTS = 48  # of each margin; the rest are small, and the next reading shows what they came to
MOST_REMEMBERED_FLOWS = 20_000_000


class Gauge:
    def __init__(self, menu: Menu, snapshot: Snapshot, origin: np.ndarray, usual_draws: int = 0) -> None:
        """`origin` says of which link of the menu each is a piece. `usual_draws` is for draws that never change."""
        self.menu, self.snapshot, self.origin = menu, snapshot, origin
        row_of = np.full(menu.model.base.links, -1)
        row_of[menu.link] = np.arange(len(menu.link))
        pieces = np.flatnonzero(row_of[origin] >= 0)
        self.pieces = grouped(menu.genes, menu.gene[row_of[origin[pieces]]], pieces)
        rows = row_of[origin[self.pieces.items]]
        self.gene = menu.gene[rows]
        self.capacity = capacities(snapshot, self.pieces.items, menu.diameter[rows].T, menu.roughness[rows].T).T
        batches = -(-usual_draws // LANES) * (usual_draws * snapshot.links <= MOST_REMEMBERED_FLOWS)
        self.earlier_flows = lane_array(batches * snapshot.links, np.nan).reshape(batches, snapshot.links, LANES)

    def solver(self, design: np.ndarray) -> KernelSolver:
        variants, snapshot = self.menu.variants(design[None], self.snapshot, self.origin), self.snapshot
        sizes = {name: rows[0] for name in ("diameter", "roughness") if (rows := getattr(variants, name)) is not None}
        status = snapshot.status if variants.closed is None else np.where(variants.closed[0], CLOSED, snapshot.status)
        return KernelSolver(replace(snapshot, status=status, **sizes))

    def read(
        self,
        solver: KernelSolver,
        design: np.ndarray,
        steps: np.ndarray,
        draws: Draws,
        workers: Workers,
        cancelled: Callable[[], bool],
    ) -> Effects:
        """`steps`, (genes, 2), are each gene's option below and above. Draws that a cancel leaves out have NaN."""
        pieces, count = np.arange(len(self.gene)), len(draws.node)
        capacity = self.capacity[pieces, design[self.gene]]
        change = self.capacity[pieces[:, None], steps[self.gene]] - capacity[:, None]
        resizings = Resizings(*self.pieces, capacity, change, flow_exponent(self.snapshot))
        draws = draws._replace(spare_head=spare_head(solver.start.head, draws.least_head))
        shape = count, 2, KEPT_EFFECTS
        effects = Effects(np.full(shape[:2], np.nan), np.full(shape, -1, np.int32), np.zeros((*shape, 2)))
        size = LANES * int(
            np.clip(count // (LANES * 2 * workers.count), 1, max(LINKS_IN_A_BATCH // (LANES * self.snapshot.links), 1))
        )

        def read_some(first: int) -> None:
            if not cancelled():
                some, state = slice(first, first + size), solver.state
                scratch = Scratch(*map(lane_array, (len(state.weight), len(state.head), len(state.head), 2, 2)))
                earlier, out = self.earlier_flows[first // LANES :], Effects(*(part[some] for part in effects))
                network = solver.layout, state, solver.start
                sense(*network, draws.take(some), self.snapshot.is_source, resizings, earlier, scratch, out)

        workers.map(read_some, range(0, count, size))
        return effects
