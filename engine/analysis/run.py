"""The run: a network in EPANET from its first step to its last, boiled down to what limits and reports ask."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..core.caching import cached_property
from ..hydraulics.epanet.simulation import Steps
from ..network.model import DAY_S, WEEK_S, Model
from ..network.snapshot import Kind, Snapshot
from .scenarios import Scenario

# Rules are tried ten times in a step, so a run that goes on for long with more steps than that is stuck.
STALL_STEPS, MOST_STEPS_FOR_EACH_USUAL = 400, 10
# EPANET leaves a trace of flow in a closed pipe, and any head across it.
LEAST_FLOW_M3S = 1e-6
EMPTY_WITHIN_M = 0.01
STALLS, UNBALANCED, CUT_SHORT = "falls into tiny time steps", "does not balance", "was cancelled"


class Largest(NamedTuple):
    """The largest value that each node or link has had, and the step at which it had it."""

    value: np.ndarray
    step: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> Largest:
        return cls(rows.max(axis=0), rows.argmax(axis=0) if len(rows) > 1 else np.zeros(rows.shape[1], np.int64))

    def note(self, rows: np.ndarray, first_step: int) -> None:
        beaten = np.flatnonzero(rows.max(axis=0) > self.value)
        value, step = Largest.of(rows[:, beaten])
        self.value[beaten], self.step[beaten] = value, first_step + step


class Extremes(NamedTuple):
    """Over a run, or in one steady state."""

    low_head: Largest  # of minus the head
    high_head: Largest
    outflow: Largest  # of each source
    forwards: Largest  # flow
    backwards: Largest
    drop: Largest  # of head along a link that flows

    @staticmethod
    def measures(snapshot: Snapshot, head: np.ndarray, flow: np.ndarray) -> tuple[np.ndarray, ...]:
        drop = np.abs(head[:, snapshot.start] - head[:, snapshot.end]) * (np.abs(flow) > LEAST_FLOW_M3S)
        return -head, head, snapshot.source_outflow(flow), flow, -flow, drop

    @classmethod
    def of(cls, snapshot: Snapshot, head: np.ndarray, flow: np.ndarray) -> Extremes:
        return cls(*map(Largest.of, cls.measures(snapshot, head, flow)))


class Series(NamedTuple):
    """One row for each step."""

    time_s: np.ndarray
    span_s: np.ndarray
    tank_head: np.ndarray
    outflow: np.ndarray  # of each source
    status: np.ndarray  # of each operated link
    setting: np.ndarray
    power_kw: np.ndarray
    leakage: np.ndarray  # m³/s in all


class Run:
    """`failure` says why the run ended early, if it did. The rest then describes the steps before that."""

    extremes: Extremes

    def __init__(
        self, model: Model, length_s: int, steps: Iterable[Steps], kept_times: np.ndarray, cancelled: Callable[[], bool]
    ) -> None:
        self.model, self.length_s, self.failure, self.failed_at_s = model, length_s, "", 0
        self.kept: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # heads and flows, by time
        self.leakage_m3 = np.zeros(model.base.nodes)  # on the first day
        # The mean age on the last day, and on the seventh, which is as far as most people would run a longer model.
        self._age_days = sorted({length_s, min(length_s, WEEK_S)}, reverse=True)
        self.age_h = np.zeros((len(self._age_days), model.base.nodes))
        self._parts: list[Series] = []
        self._times = np.zeros(0, np.int64)
        for some in steps:
            self._take(self._sound_part(some), kept_times)
            if not self.failure and some.span_s[-1] and cancelled():
                self.failure = CUT_SHORT
            if self.failure:
                break

    def _sound_part(self, steps: Steps) -> Steps:
        is_sound = steps.is_balanced & np.isfinite(steps.head).all(axis=1)
        if not is_sound.all():
            self.failure, self.failed_at_s = UNBALANCED, int(steps.time_s[is_sound.argmin()])
            return steps.first(int(is_sound.argmin()))
        times, usual = np.append(self._times, steps.time_s), self.model.usual_step_s
        if (
            len(times) > STALL_STEPS
            and times[-1] - times[-STALL_STEPS] < STALL_STEPS * usual / MOST_STEPS_FOR_EACH_USUAL
        ):
            is_tiny = np.diff(times[-STALL_STEPS:]) < usual / MOST_STEPS_FOR_EACH_USUAL
            self.failure, self.failed_at_s = STALLS, int(times[-STALL_STEPS + is_tiny.argmax()])
        return steps

    @classmethod
    def recorded(cls, model: Model, length_s: int, series: Series, extremes: Extremes, kept: dict) -> Run:
        """One that was boiled down as it went."""
        run = cls(model, length_s, (), np.zeros(0), bool)
        run._parts, run.extremes, run.kept = [series], extremes, kept
        return run

    def _take(self, steps: Steps, kept_times: np.ndarray) -> None:
        if not len(steps.time_s):
            return
        base = self.model.base
        measures = Extremes.measures(base, steps.head, steps.flow)
        if self._parts:
            for largest, rows in zip(self.extremes, measures):
                largest.note(rows, len(self._times))
        else:
            self.extremes = Extremes(*map(Largest.of, measures))
        for row in np.flatnonzero(np.isin(steps.time_s, kept_times)):
            self.kept[int(steps.time_s[row])] = steps.head[row].copy(), steps.flow[row].copy()
        leaks = base.leak_rates(steps.head)
        self.leakage_m3 += DAY_S * self.shares(steps.time_s, steps.span_s, 0, DAY_S) @ leaks
        for age, end in zip(self.age_h, self._age_days if steps.age_h.size else ()):
            age += self.shares(steps.time_s, steps.span_s, end - DAY_S, end) @ steps.age_h
        is_pump = base.kind[self.model.operated_links[: steps.power_kw.shape[1]]] == Kind.PUMP
        levels, totals = steps.head[:, base.is_tank], (steps.power_kw @ is_pump, leaks.sum(axis=1))
        self._parts.append(Series(*steps[:2], levels, measures[2], steps.status, steps.setting, *totals))
        self._times = np.append(self._times, steps.time_s)

    def shares(self, time_s: np.ndarray, span_s: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
        """The share of a stretch of the run that each step stands for. A steady model's one step stands for all."""
        start_s, end_s = max(start_s, 0), min(end_s, self.length_s)
        if end_s <= start_s:
            return np.ones(len(time_s))
        return (np.minimum(time_s + span_s, end_s) - np.maximum(time_s, start_s)).clip(min=0) / (end_s - start_s)

    @property
    def has_steps(self) -> bool:
        return bool(self._parts)

    @cached_property
    def series(self) -> Series:
        return Series(*map(np.concatenate, zip(*self._parts)))

    def mean(self, values: np.ndarray, start_s: float = 0, end_s: float = np.inf) -> np.ndarray:
        """Over time, of a series."""
        return self.shares(self.series.time_s, self.series.span_s, start_s, end_s) @ values

    @property
    def lowest_pressure(self) -> np.ndarray:
        return -self.extremes.low_head.value - self.model.base.elevation

    @property
    def highest_pressure(self) -> np.ndarray:
        return self.extremes.high_head.value - self.model.base.elevation

    @property
    def is_empty(self) -> np.ndarray:
        """(steps, tanks)"""
        return self.series.tank_head <= self.model.base.lowest_head[self.model.base.is_tank] + EMPTY_WITHIN_M

    def step_at(self, time_s: int) -> int:
        return max(int(np.searchsorted(self.series.time_s, time_s, side="right")) - 1, 0)

    def moment(self, step: int) -> Scenario:
        """A step, with the tank levels and the states of pumps and valves that the run had brought about."""
        series, model = self.series, self.model
        names = (model.network.links[link].id for link in model.operated_links)
        return Scenario(
            int(series.time_s[step]),
            tank_heads=dict(zip(np.flatnonzero(model.base.is_tank).tolist(), series.tank_head[step].tolist())),
            operation=dict(zip(names, zip(series.status[step].tolist(), series.setting[step].tolist()))),
        )
