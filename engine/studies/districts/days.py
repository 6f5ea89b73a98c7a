"""What closing a set of pipes does to the day: as separate steady loadings, or as EPANET's extended period."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...hydraulics.batch import Solver, Variants
from ...hydraulics.epanet.day import Day, Stalled
from ...network.model import DAY_S
from ...network.snapshot import Snapshot
from ...runtime.compiler import compiled
from ...runtime.threads import Reusable
from .baseline import Moment, leak_rates
from .problem import DmaProblem

# The columns of a day's figures. Strain is the largest share of its allowance that any pressure or tank uses up.
LEAKAGE, DEVIATION, STRAIN, SHORTFALL, WORST_SHORTFALL, WORST_NODE, MIN_PRESSURE, TANK_DROP = range(8)
COLUMNS = 8
UNSOLVED = 1e9
INFLOW_M3S = 1e-6
SCREEN_LOADINGS = 4
# A tank that falls draws more and starts its pumps, so it falls less than fixed levels suggest.
TANK_FEEDBACK = 0.3


class Days(NamedTuple):
    figures: np.ndarray  # (plans, COLUMNS)
    directions: np.ndarray  # (plans, bytes): packed bits for each edge that ever flows forwards, then backwards


class Loading(NamedTuple):
    """A steady loading, with what compiled code needs to judge heads under it. Arrays are over nodes."""

    seconds: float
    base_head: np.ndarray
    least_head: np.ndarray
    weight: np.ndarray  # in the resilience deviation; all zero where there is no surplus to deviate from
    elevation: np.ndarray


def _loading(problem: DmaProblem, moment: Moment, least_head: np.ndarray) -> Loading:
    drawn = moment.snapshot.demand.clip(min=0)
    surplus = drawn @ (moment.head - problem.required_head)
    return Loading(
        float(moment.seconds),
        moment.head,
        least_head,
        drawn / surplus if surplus > 0 else 0 * drawn,
        moment.snapshot.elevation,
    )


def _blank(problem: DmaProblem, count: int) -> tuple[np.ndarray, np.ndarray]:
    figures = np.zeros((count, COLUMNS))
    figures[:, [DEVIATION, WORST_SHORTFALL]], figures[:, MIN_PRESSURE] = -np.inf, np.inf
    return figures, np.zeros((count, 2 * len(problem.graph.link)), bool)


@compiled
def _judge(
    loading: Loading,
    head: np.ndarray,
    flow: np.ndarray,
    links: np.ndarray,
    rows: np.ndarray,
    figures: np.ndarray,
    flowing: np.ndarray,
) -> None:
    for variant in range(len(rows)):
        own, deviation = figures[rows[variant]], 0.0
        for node in range(len(loading.weight)):
            drop, least = loading.base_head[node] - head[variant, node], loading.least_head[node]
            deviation += loading.weight[node] * drop
            if least > -np.inf:
                short = least - head[variant, node]
                own[MIN_PRESSURE] = min(own[MIN_PRESSURE], head[variant, node] - loading.elevation[node])
                own[SHORTFALL] += max(short, 0.0)
                allowance = max(loading.base_head[node] - least, 1e-6)
                if drop > own[STRAIN] * allowance:
                    own[STRAIN] = drop / allowance
                if short > own[WORST_SHORTFALL]:
                    own[WORST_SHORTFALL], own[WORST_NODE] = short, node
        own[DEVIATION] = max(own[DEVIATION], deviation)
        for edge in range(len(links)):
            flowing[rows[variant], edge] |= flow[variant, links[edge]] > INFLOW_M3S
            flowing[rows[variant], len(links) + edge] |= flow[variant, links[edge]] < -INFLOW_M3S


def _finished(figures: np.ndarray, flowing: np.ndarray, solved: np.ndarray, valves: np.ndarray) -> Days:
    solved = solved & np.isfinite(figures[:, [LEAKAGE, DEVIATION, SHORTFALL]]).all(axis=1)
    figures[~solved] = 0
    figures[np.ix_(~solved, [STRAIN, SHORTFALL, WORST_SHORTFALL])] = UNSOLVED
    return Days(figures, np.packbits(flowing & ~np.tile(valves, 2), axis=1))


class SteadyDay:
    """Exact for a network without memory. For one with tanks or controls it is a screen, on a few typical moments."""

    def __init__(
        self,
        problem: DmaProblem,
        open_solver: Callable[[Snapshot], Solver],
        cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        self.problem, self.cancelled, baseline = problem, cancelled, problem.baseline
        cases = (
            _screen(problem) if baseline.is_dynamic else [(moment, problem.least_head) for moment in baseline.moments]
        )
        self.solvers = [open_solver(moment.snapshot) for moment, _ in cases]
        # The baseline is solved again here, so that a plan's drop holds no difference between solvers.
        intact = [solver.solve(Variants()) for solver in self.solvers]
        self.loadings = [
            _loading(problem, moment._replace(head=solved.head[0]), least + solved.head[0] - moment.head)
            for (moment, least), solved in zip(cases, intact)
        ]
        self.leak_rates = np.array([solved.leakage.sum() for solved in intact])
        self.base_flows = [solved.flow[0] for solved in intact]
        base, nodes = baseline.model.base, baseline.model.network.nodes
        tanks = np.flatnonzero(base.is_tank & (baseline.is_dynamic or not baseline.model.duration_s))
        self.tank_links = np.flatnonzero(np.isin(base.start, tanks) | np.isin(base.end, tanks))
        area = np.array([np.pi / 4 * (nodes[tank].tank_diameter_m or 1) ** 2 for tank in tanks])
        self.rise_per_m3 = (
            (base.end[self.tank_links, None] == tanks) * 1.0 - (base.start[self.tank_links, None] == tanks)
        ) / area

    def run(self, valves: np.ndarray) -> Days:
        """`valves` is (plans, edges).

        A plan that fails at the peak gets no more solves, and an estimate of its leakage.
        """
        problem, count = self.problem, len(valves)
        closed = np.zeros((count, problem.baseline.model.base.links), bool)
        closed[:, problem.graph.link] = valves
        (figures, flowing), solved_all = _blank(problem, count), np.ones(count, bool)
        rows = np.arange(count)
        saved = np.zeros((count, len(self.solvers)))
        rise = np.zeros((count, self.rise_per_m3.shape[1]))
        for index, (solver, loading) in enumerate(zip(self.solvers, self.loadings)):
            if self.cancelled():
                solved_all[rows] = False
                break
            solved = solver.solve(Variants(len(rows), closed=closed[rows]))
            _judge(loading, solved.head, solved.flow, problem.graph.link, rows, figures, flowing)
            solved_all[rows] &= solved.converged
            saving = self.leak_rates[index] - solved.leakage.sum(axis=1)
            saved[rows, index:] = saving[:, None] * self._likely_saving(index)
            if rise.size:
                extra_flow = (solved.flow - self.base_flows[index])[:, self.tank_links]
                rise[rows] += loading.seconds * extra_flow @ self.rise_per_m3
            rows = rows[solved.converged & (figures[rows, STRAIN] <= (1.5 if problem.baseline.is_dynamic else 1.001))]
            if not len(rows):
                break
        figures[:, LEAKAGE] = problem.baseline.leakage_m3.sum() - (
            saved * [loading.seconds for loading in self.loadings]
        ).sum(axis=1)
        figures[:, TANK_DROP] = TANK_FEEDBACK * (-rise).max(axis=1, initial=0)
        figures[:, STRAIN] = np.maximum(figures[:, STRAIN], figures[:, TANK_DROP] / problem.settings.tank_tolerance)
        return _finished(figures, flowing, solved_all, valves)

    def _likely_saving(self, index: int) -> np.ndarray:
        """The saving under this and each later loading, for a saving of 1 under this one.

        Losses go with flow squared.
        """
        drawn = (
            np.array([solver.snapshot.demand.clip(min=0).sum() for solver in self.solvers[index:]])
            + self.leak_rates[index:]
        )
        return (drawn / (drawn[0] or 1)) ** 2


def _screen(problem: DmaProblem) -> list[tuple[Moment, np.ndarray]]:
    """The peak and the moments whose flows differ most from it. Each answers for the moments that are most like it."""
    moments = problem.baseline.moments
    flows = np.array([moment.flow for moment in moments])
    heads = np.array([moment.head for moment in moments])
    chosen, distances = [0], [np.abs(flows - flows[0]).sum(axis=1)]
    while len(chosen) < SCREEN_LOADINGS and np.min(distances, axis=0).any():
        chosen.append(int(np.min(distances, axis=0).argmax()))
        distances.append(np.abs(flows - flows[chosen[-1]]).sum(axis=1))
    nearest, seconds = np.argmin(distances, axis=0), np.array([moment.seconds for moment in moments])
    return [
        (
            moments[index]._replace(seconds=seconds[nearest == group].sum()),
            problem.least_head + heads[index] - heads[nearest == group].min(axis=0),
        )
        for group, index in enumerate(chosen)
    ]


class ExtendedDay:
    """The whole day in EPANET, with tanks, controls and rules at work."""

    def __init__(self, problem: DmaProblem, cancelled: Callable[[], bool]) -> None:
        self.problem, self.cancelled = problem, cancelled
        self._days: Reusable[Day] = Reusable()
        baseline = problem.baseline
        self.recorded = {moment.time_s: _loading(problem, moment, problem.least_head) for moment in baseline.moments}
        self.between = Loading(
            0.0,
            baseline.lowest_head,
            problem.least_head,
            np.zeros(len(problem.least_head)),
            baseline.model.base.elevation,
        )

    def run(self, valves: np.ndarray) -> Days:
        figures, flowing = _blank(self.problem, len(valves))
        with self._days.borrow(lambda: Day(self.problem.baseline.model)) as day:
            solved = np.array(
                [self._run_one(day, shut, np.array([row]), figures, flowing) for row, shut in enumerate(valves)]
            )
        return _finished(figures, flowing, solved, valves)

    def _run_one(self, day: Day, valves: np.ndarray, row: np.ndarray, figures: np.ndarray, flowing: np.ndarray) -> bool:
        problem, baseline, own = self.problem, self.problem.baseline, figures[row[0]]
        base, rate, last_time, deviation = baseline.model.base, 0.0, 0, -np.inf
        day.close(problem.graph.link[valves])
        try:
            for step in day.steps(self.cancelled):
                if not step.balanced:
                    return False
                head = day.heads()
                own[LEAKAGE] += rate * (step.time_s - last_time)
                rate, last_time = leak_rates(base, head).sum(), step.time_s
                _judge(self.between, head[None], day.flows()[None], problem.graph.link, row, figures, flowing)
                if (loading := self.recorded.get(step.time_s)) and loading.weight.any():
                    deviation = max(deviation, loading.weight @ (loading.base_head - head))
                if own[STRAIN] > 1.001:
                    break
        except Stalled:
            return False
        own[LEAKAGE] = own[LEAKAGE] * DAY_S / max(last_time, 1)
        own[DEVIATION] = deviation if np.isfinite(deviation) else 0
        if last_time >= baseline.model.duration_s:
            own[TANK_DROP] = (baseline.final_head - head)[base.is_tank].max(initial=0)
            own[STRAIN] = max(own[STRAIN], own[TANK_DROP] / problem.settings.tank_tolerance)
        return not self.cancelled()


def join_days(parts: Sequence[Days]) -> Days:
    return Days(*map(np.concatenate, zip(*parts)))
