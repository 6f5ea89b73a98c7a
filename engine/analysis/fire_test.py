"""The one fire test that every study uses: a hydrant draws a flow at the peak, and all demands are still met."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.caching import cached_property
from ..hydraulics.backends import fastest_solver
from ..hydraulics.batch import Draws, Pinches, Solver, Variants
from ..hydraulics.epanet.steady import EpanetSolver
from ..network.model import OPENS_FOR_FIRE
from ..network.snapshot import ACTIVE, OPEN, Snapshot
from ..runtime.compiler import LANES
from ..runtime.feedback import Feedback
from ..runtime.threads import Workers
from .hydrants import Hydrants, tapped
from .trial import Trial

LINKS_IN_A_BATCH = 150_000  # a few hundredths of a second, so that a cancel is heard
LEAST_SPARE_HEAD_M = 1e-3
# Head loss grows with about this power of a flow that is added to one already there.
LOSS_EXPONENT = 1.5
FLOW_TOLERANCE, LEAST_FLOW_M3S, MOST_ROUNDS = 1e-3, 1e-6, 20
# Hydrants are drawn so many at a time, wherever enough of a sample then pass for it to save solves.
GROUP_SIZES, LEAST_SHARE_PASSING = (32, 8, 3), 0.5


def spare_head(head: np.ndarray, least_head: np.ndarray) -> np.ndarray:
    """Always above zero, since shares are taken of it."""
    return np.fmax(np.where(np.isfinite(least_head), head - least_head, 1.0), LEAST_SPARE_HEAD_M)


class FireStandard(NamedTuple):
    """What a fire must leave: a pressure at its hydrant, and another at each customer who has that today."""

    hydrants: Hydrants
    fire_pressure: float
    residual_pressure: float
    watched: np.ndarray  # those customers' nodes

    @classmethod
    def from_today(cls, today: Trial, hydrants: Hydrants, fire_pressure: float, residual: float) -> FireStandard:
        lowest = np.minimum(today.run.lowest_pressure, today.peak[0] - today.model.base.elevation)
        return cls(hydrants, fire_pressure, residual, np.flatnonzero(today.schedule.customers & (lowest >= residual)))


class FireTest:
    """Tanks, pumps and valves stay as the trial's own run had left them. Solvers are made on first use."""

    def __init__(self, trial: Trial, time_s: int, standard: FireStandard, snapshot: Snapshot | None = None) -> None:
        """A `snapshot` of the trial's model takes the place of the state that its run would give."""
        network, snapshot = trial.model.network, snapshot or trial.snapshot_at(time_s)
        for link in np.flatnonzero(snapshot.status == ACTIVE):
            if network.links[link].tag == OPENS_FOR_FIRE:
                snapshot.status[link] = OPEN
        self.standard, self.tapped = standard, tapped(snapshot, network, standard.hydrants)
        fed = self.tapped.snapshot.supplied()
        self.snapshot = replace(self.tapped.snapshot, demand=self.tapped.snapshot.demand * fed)
        self.is_fed = (self.tapped.node >= 0) & fed[self.tapped.node]
        self.least_head = np.full(self.snapshot.nodes, -np.inf)
        self.least_head[standard.watched] = self.snapshot.elevation[standard.watched] + standard.residual_pressure
        self.own_least_head = self.snapshot.elevation[self.tapped.node] + standard.fire_pressure
        self.batch = LANES * max(LINKS_IN_A_BATCH // (LANES * self.snapshot.links), 1)

    def __getstate__(self) -> dict:
        return {name: value for name, value in vars(self).items() if name not in ("solver", "epanet")}

    @cached_property
    def solver(self) -> Solver:
        return fastest_solver(self.snapshot, Feedback())

    @cached_property
    def epanet(self) -> Solver:
        return EpanetSolver(self.snapshot)

    @cached_property
    def quiet_head(self) -> np.ndarray:
        """With no fire."""
        solved = self.solver.solve(Variants())
        return (solved if solved.converged[0] else self.epanet.solve(Variants())).head[0]

    def draws(self, hydrants: np.ndarray, flow: np.ndarray) -> Draws:
        node, own_least = self.tapped.node[hydrants], self.own_least_head[hydrants]
        spare, own_spare = spare_head(self.quiet_head, self.least_head), spare_head(self.quiet_head[node], own_least)
        return Draws(node, flow, own_least, self.least_head, spare, own_spare)

    def pinches(
        self,
        hydrants: np.ndarray,
        flow: np.ndarray,
        workers: Workers | None = None,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> Pinches:
        """A hydrant gives its flow if its margin is zero or more. That is NaN if even EPANET fails, or on a cancel."""
        draws = self.draws(hydrants, flow)

        def solve(first: int) -> Pinches:
            some = draws.take(slice(first, first + self.batch))
            if cancelled():
                return Pinches(some.node, *np.full((2, len(some.node)), np.nan))
            found = self.solver.pinches(some)
            if len(failed := np.flatnonzero(np.isnan(found.margin))):
                for values, retried in zip(found, self.epanet.pinches(some.take(failed))):
                    values[failed] = retried
            return found

        firsts = range(0, max(len(hydrants), 1), self.batch)
        return Pinches(*map(np.concatenate, zip(*(workers.map(solve, firsts) if workers else map(solve, firsts)))))

    def verdicts(
        self,
        hydrants: np.ndarray,
        flow: np.ndarray,
        workers: Workers | None = None,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> Pinches:
        """As `pinches`, but the margin of a hydrant that passes may be understated, which saves most of the solves.

        Drawing more water lowers every head, so hydrants that all pass when drawn at once would each pass alone.
        """
        found = Pinches(np.zeros(len(hydrants), np.int64), *np.full((2, len(hydrants)), np.nan))
        draws, scattered = self.draws(hydrants, flow), np.random.default_rng(0).permutation(len(hydrants))

        def solve(rows: np.ndarray, together: int) -> None:
            if not cancelled():
                for values, some in zip(found, self.solver.pinches(draws.take(rows), together)):
                    values[rows] = some

        def try_together(rows: np.ndarray, together: int) -> None:
            """One that fails at its own node takes its whole group with it, so the others have a second try."""
            for _ in range(2):
                parts = np.split(rows, range(0, len(rows), self.batch * together))[1:]
                (workers or Workers(1)).map(partial(solve, together=together), parts)
                rows = rows[~(found.margin[rows] >= 0) & (found.node[rows] != draws.node[rows])]

        for together in GROUP_SIZES:
            rows, sample = scattered[~(found.margin[scattered] >= 0)], LANES * together
            if len(rows) >= sample:
                try_together(rows[:sample], together)
                if (found.margin[rows[:sample]] >= 0).mean() >= LEAST_SHARE_PASSING:
                    try_together(rows[sample:], together)
        rows = np.flatnonzero(~(found.margin >= 0))
        for values, alone in zip(found, self.pinches(hydrants[rows], flow[rows], workers, cancelled)):
            values[rows] = alone
        return found

    def available(
        self,
        hydrants: np.ndarray,
        enough: np.ndarray | None = None,
        workers: Workers | None = None,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> np.ndarray:
        """The most that each hydrant can draw, in m³/s, or `enough` if it gives that. NaN where no solve settles it.

        The share of the spare head that a flow uses up is nearly a power of it, so secants are drawn in logarithms.
        """
        count = len(hydrants)
        has_spare = self.quiet_head[self.tapped.node[hydrants]] > self.own_least_head[hydrants]
        is_open = self.is_fed[hydrants] & has_spare & (self.quiet_head >= self.least_head).all()
        flow = np.where(is_open, self.standard.hydrants.required[hydrants] if enough is None else enough, 0.0)
        safe, unsafe, (earlier_flow, earlier_use) = np.zeros(count), np.full(count, np.inf), np.full((2, count), np.nan)
        for attempt in range(MOST_ROUNDS):
            if not len(rows := np.flatnonzero(is_open)):
                return flow
            tried = flow[rows]
            solve = self.verdicts if enough is not None and not attempt else self.pinches
            use = 1 - solve(hydrants[rows], tried, workers, cancelled).share_left
            safe[rows], unsafe[rows] = np.where(use <= 1, tried, safe[rows]), np.where(use > 1, tried, unsafe[rows])
            with np.errstate(all="ignore"):
                slope = np.log(use / earlier_use[rows]) / np.log(tried / earlier_flow[rows])
                aim = tried * use ** (-1 / np.where(slope > 0.3, slope, LOSS_EXPONENT))
            halfway = np.where(np.isfinite(unsafe[rows]), (safe[rows] + unsafe[rows]) / 2, 4 * tried)
            trusts_aim = (
                (aim >= safe[rows]) & (aim <= np.minimum(unsafe[rows], 10 * tried)) & (attempt < 6 or attempt % 2)
            )
            aim = np.where(trusts_aim, aim, halfway)
            if enough is not None:
                aim = np.where(safe[rows] >= enough[rows], enough[rows], aim)
            flow[rows], earlier_flow[rows], earlier_use[rows] = np.where(np.isnan(use), np.nan, aim), tried, use
            is_open[rows] = np.abs(flow[rows] - tried) > FLOW_TOLERANCE * tried + LEAST_FLOW_M3S
        return np.where(is_open, safe, flow)
