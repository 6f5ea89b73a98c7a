"""What closing a set of pipes does under the screen's loadings. Each set is solved once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...analysis.limits.supply import SourceCapacity
from ...analysis.limits.tanks import USABLE_TOLERANCE
from ...analysis.limits.water_age import WaterAge
from ...analysis.trial import RUN
from ...hydraulics.batch import SteadyStates, Variants
from ...network.snapshot import Kind
from ...runtime.compiler import compiled, step
from .graph import Graph, row_keys
from .loadings import Heads, Loading
from .problem import DmaProblem

# The columns of the figures. A strain is the largest share of its allowance that any pressure, source or tank uses.
LEAKAGE, ENERGY, DEVIATION, STRAIN, SHORTFALL, TANK_STRAIN = FIGURES = range(6)
# What is kept of each unit where valves may lower it: the head that it can spare, its leakage, the leakage that a
# metre less would save, and a head.
SPARE, LEAK, LEAK_PER_M, HEAD = UNIT_VALUES = range(4)
FORWARDS, BACKWARDS = 1, 2  # the bits of an edge's directions
UNSOLVED = 1e9
INFLOW_M3S = 1e-6
# In a run, a tank that falls draws more and starts its pumps, so it falls less than fixed levels suggest.
TANK_FEEDBACK = 0.3
BYTES_PER_KEY = 200


class Effects(NamedTuple):
    """One row for each set of closures."""

    figures: np.ndarray  # (sets, FIGURES)
    directions: np.ndarray  # (sets, edges)
    units: np.ndarray  # (sets, loadings, units, UNIT_VALUES); it has no units without pressure control
    flows: np.ndarray  # (sets, links, 2): the mean forwards and backwards; it has no links unless age is held


class ClosureEffects:
    """It serves one thread at a time."""

    def __init__(self, problem: DmaProblem, loadings: list[Loading], memory_bytes: int, least_rows: int) -> None:
        self.problem, self.loadings, graph, model = problem, loadings, problem.graph, problem.baseline.model
        shape = len(loadings), len(graph.load) * graph.has_prvs, len(UNIT_VALUES)
        links = model.base.links * bool(problem.standard.limits_of(WaterAge))
        row_bytes = BYTES_PER_KEY + len(graph.link) + 4 * (int(np.prod(shape)) + 2 * links)
        rows = max(memory_bytes // row_bytes, least_rows)
        figures, directions = np.empty((rows, len(FIGURES))), np.empty((rows, len(graph.link)), np.uint8)
        self.kept = Effects(figures, directions, np.empty((rows, *shape), "f4"), np.empty((rows, links, 2), "f4"))
        self._row_of: dict[bytes, int] = {}
        self._seconds = np.array([loading.seconds for loading in loadings])
        self._leak_rates = np.array([loading.today.leakage.sum() for loading in loadings])
        self._supplied = self._leak_rates + [loading.today.delivered.clip(min=0).sum() for loading in loadings]

        base = model.base
        self._source_links = np.flatnonzero(base.is_source[base.start] | base.is_source[base.end])
        sources, pipes = np.flatnonzero(base.is_source), self._source_links[:, None]
        self._outflow_of = 1.0 * (base.start[pipes] == sources) - (base.end[pipes] == sources)
        self._is_tank = base.is_tank[sources]
        feedback = TANK_FEEDBACK if problem.standard.schedule.length_s else 1.0
        self._strain_per_m3 = feedback / model.tank_areas / (USABLE_TOLERANCE * problem.settings.tank_tolerance)
        self._capacities = [limit.allowed[RUN, sources] / 1000 for limit in problem.standard.limits_of(SourceCapacity)]
        self._pumps = np.flatnonzero((base.kind == Kind.PUMP) & (problem.settings.energy_cost > 0))
        self._pumped_today = np.sum([item.seconds * self._pumping(item.today)[0] for item in loadings], axis=0)

    def forget(self) -> None:
        self._row_of.clear()

    def rows(self, closures: np.ndarray) -> np.ndarray:
        """The row of `kept` for each set of `closures`, which is (sets, edges). It holds until the next call."""
        if len(self._row_of) + len(closures) > len(self.kept.figures):
            self.forget()
        keys = row_keys(closures)
        if new := {key: position for position, key in enumerate(keys) if key not in self._row_of}:
            rows = np.arange(len(self._row_of), len(self._row_of) + len(new))
            self._solve(closures[list(new.values())], rows)
            self._row_of.update(zip(new, rows.tolist()))
        return np.array([self._row_of[key] for key in keys], np.int64)

    def _solve(self, closures: np.ndarray, rows: np.ndarray) -> None:
        """Without pressure control, a set that fails at the peak gets no more solves, and its leakage is guessed."""
        graph, baseline, figures = self.problem.graph, self.problem.baseline, self.kept.figures
        closed = closed_links(self.problem, closures)
        figures[rows], self.kept.directions[rows], self.kept.flows[rows] = 0, 0, 0
        left, saved = np.arange(len(rows)), np.zeros((len(rows), len(self.loadings)))
        drained, pumped = np.zeros((len(rows), len(self._strain_per_m3))), np.zeros((len(rows), 2))
        for index, loading in enumerate(self.loadings):
            solved = loading.solver.solve(Variants(len(left), closed=closed[left]))
            _note(graph, loading.heads, solved, rows[left], index, self.kept)
            # Losses, and so the saving, go with the square of the flow.
            likely = (self._supplied[index:] / (self._supplied[index] or 1)) ** 2
            saved[left, index:] = (self._leak_rates[index] - solved.leakage.sum(axis=1))[:, None] * likely
            if drained.size or self._capacities:
                drained[left] += loading.seconds * self._note_sources(loading, solved, rows[left])
            if len(self._pumps):
                pumped[left] += loading.seconds * self._pumping(solved)
            if not len(left := left[figures[rows[left], STRAIN] <= (UNSOLVED / 2 if graph.has_prvs else 1.001)]):
                break
        figures[rows, LEAKAGE] = baseline.leakage_m3 - saved @ self._seconds
        figures[rows, TANK_STRAIN] = (drained * self._strain_per_m3).max(axis=1, initial=0)
        figures[rows, ENERGY] = baseline.pumping_kwh
        if self._pumped_today.all():
            volume, work = (pumped[left] / self._pumped_today).T
            # Tanks make up for what a pump gives less at one moment, so with them only the lift counts.
            figures[rows[left], ENERGY] *= work / np.maximum(volume, 1e-9) if drained.size else work
        figures[rows[~(figures[rows, STRAIN] < UNSOLVED)]] = np.where(np.array(FIGURES) == STRAIN, UNSOLVED, 0)

    def _note_sources(self, loading: Loading, solved: SteadyStates, rows: np.ndarray) -> np.ndarray:
        """Add the strain on sources with a capacity, and return how much more than today each tank gives."""
        today, outflow = (each.flow[:, self._source_links] @ self._outflow_of for each in (loading.today, solved))
        for capacity in self._capacities:
            strain = (outflow.clip(min=0) / np.maximum(capacity, INFLOW_M3S)).max(axis=1)
            self.kept.figures[rows, STRAIN] = np.fmax(self.kept.figures[rows, STRAIN], strain)
        return (outflow - today)[:, self._is_tank]

    def _pumping(self, solved: SteadyStates) -> np.ndarray:
        """(variants, 2): the flow through all pumps, and that times their lift."""
        base, flow = self.problem.baseline.model.base, solved.flow[:, self._pumps].clip(min=0)
        lift = solved.head[:, base.end[self._pumps]] - solved.head[:, base.start[self._pumps]]
        return np.column_stack([flow.sum(axis=1), (flow * lift).sum(axis=1)])


def closed_links(problem: DmaProblem, closures: np.ndarray, links: int = 0) -> np.ndarray:
    """(sets, edges) to (sets, links)"""
    closed = np.zeros((len(closures), links or problem.baseline.model.base.links), bool)
    closed[:, problem.graph.link] = closures
    return closed


@step
def _note_pressures(heads: Heads, head: np.ndarray, figures: np.ndarray) -> None:
    deviation = 0.0
    for node in range(len(head)):
        drop, least = heads.today[node] - head[node], heads.least[node]
        deviation += heads.weight[node] * drop
        if least > -np.inf:
            figures[SHORTFALL] += max(least - head[node], 0.0)
            allowance = max(heads.today[node] - least, 1e-6)
            if drop > figures[STRAIN] * allowance:
                figures[STRAIN] = min(drop / allowance, UNSOLVED / 2)
    figures[DEVIATION] = max(figures[DEVIATION], deviation)


@step
def _note_units(graph: Graph, heads: Heads, head: np.ndarray, leakage: np.ndarray, units: np.ndarray) -> None:
    for unit in range(len(units)):
        units[unit, SPARE], units[unit, LEAK], units[unit, LEAK_PER_M] = np.inf, 0.0, 0.0
    for node in range(len(head)):
        own = units[graph.unit_of[node]]
        own[SPARE] = min(own[SPARE], head[node] - heads.least_regulated[node])
        own[LEAK] += leakage[node]
        own[LEAK_PER_M] += heads.leakage_exponent * leakage[node] / max(head[node] - heads.elevation[node], 1.0)
        own[HEAD] = head[node]


@compiled
def _note(graph: Graph, heads: Heads, solved: SteadyStates, rows: np.ndarray, loading: int, kept: Effects) -> None:
    for variant in range(len(rows)):
        row = rows[variant]
        if not solved.converged[variant]:
            kept.figures[row, STRAIN] = UNSOLVED
            continue
        _note_pressures(heads, solved.head[variant], kept.figures[row])
        for edge in range(len(graph.link)):
            flow = solved.flow[variant, graph.link[edge]]
            kept.directions[row, edge] |= FORWARDS * (flow > INFLOW_M3S) + BACKWARDS * (flow < -INFLOW_M3S)
        for link in range(kept.flows.shape[1]):
            flow = solved.flow[variant, link]
            kept.flows[row, link, 0 if flow > 0 else 1] += heads.share * abs(flow)
        if graph.has_prvs:
            _note_units(graph, heads, solved.head[variant], solved.leakage[variant], kept.units[row, loading])
