"""A stretch of time in EPANET, pressure-driven, with the model's tanks, controls and rules at work."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...network.model import HOUR_S, Model
from ...runtime.compiler import compiled
from ..batch import PressureDriven
from . import toolkit
from .leaks import Cracks, balances_with_leaks, starting_cracks
from .simulation import open_project

_DEMAND, _STATUS, _HYDRAULIC_STEP, _CLOCK, _PRESSURE_DRIVEN = 9, 11, 1, 11, 1  # the toolkit's codes
_LEAST_PRESSURE_SPAN = 0.101  # EPANET's, in the file's units, with room for rounding
# EPANET 2.2 rounds the time to empty a tank to whole seconds. If that gives none, the tank supplies a whole step more.
LAST_DROP_S = 2
MOST_CORRECTIONS, SETTLED_SCALE = 20, 1e-3
MOST_SOLVES = 4  # behind a dry tank EPANET may run out of trials, and then balance from where it stopped


class Moment(NamedTuple):
    time_s: int
    span_s: int
    is_balanced: bool
    head: np.ndarray


class Stretch:
    """The model's initial levels and statuses are taken to be those at `start_s`. Use it from one thread at a time."""

    def __init__(self, model: Model, pressure_driven: PressureDriven, start_s: int, end_s: int) -> None:
        self.model, self.pressure_driven, self.start_s, self.end_s = model, pressure_driven, start_s, end_s
        operations, self.project = model.network.operations, open_project(model.network)
        self.common = pressure_driven._replace(full_pressure=np.median(pressure_driven.full_pressure))
        zero, full = (float(value * operations.specific_gravity / operations.units.pressure) for value in self.common)
        self.project.call("setdemandmodel", _PRESSURE_DRIVEN, zero, max(full, zero + _LEAST_PRESSURE_SPAN), 0.5)
        self._set_time(toolkit.DURATION, end_s)
        self._set_time(toolkit.REPORT_STEP, HOUR_S)
        self._step_s = min(operations.times.get("HYDRAULIC TIMESTEP", HOUR_S), HOUR_S)
        base = model.base
        self._tanks = np.flatnonzero(base.is_tank)
        self._leaking = np.flatnonzero((base.emitter > 0) & (base.fixed_share + base.expanding_share == 0))
        self._emitter = self._of_nodes(toolkit.EMITTER, self._leaking)
        draws = np.asarray(model.base_demands.sum(axis=1)).ravel() > 0
        self._special = np.flatnonzero(draws & (pressure_driven.full_pressure != self.common.full_pressure))
        self._is_dry, self._scale = np.zeros(len(self._leaking), bool), np.ones(len(self._special))
        self._closed = np.zeros(0, np.int64)

    def moments(self, closed: np.ndarray, accuracy: float) -> Iterator[Moment]:
        """`closed` lists open pipes, with no check valve or control, that are shut throughout."""
        project, clock = self.project, ctypes.c_long()
        for links, status in ((self._closed, 1.0), (closed, 0.0)):
            for link in links.tolist():
                project.set_link(link, toolkit.INITIAL_STATUS, status)
        self._closed = closed
        self._correct(np.zeros_like(self._is_dry), np.ones_like(self._scale))
        project.call("setoption", toolkit.ACCURACY, accuracy)
        self._cracks = starting_cracks(self.model, project)
        project.start()
        self._set_time(_CLOCK, time_s := self.start_s)
        while time_s < self.end_s:
            for _ in range(MOST_SOLVES):
                is_balanced, head = self._solve()
                if is_balanced:
                    break
            self._set_time(_HYDRAULIC_STEP, LAST_DROP_S if self._has_last_drop(head) else self._step_s)
            moment = Moment(time_s, 0, is_balanced, head)
            project.call("nextH", ctypes.byref(clock))
            yield moment._replace(span_s=min(clock.value, self.end_s - time_s))
            time_s += clock.value

    def open_links(self) -> np.ndarray:
        """(links,) in the latest moment."""
        status = np.empty(self.model.base.links)
        _read(self.project.library.EN_getlinkvalue, self.project.handle, self.project.link_indices, _STATUS, status)
        return status > 0

    def _solve(self) -> tuple[bool, np.ndarray]:
        """EPANET lets emitters draw water in, and has one full pressure for all nodes. Both are corrected."""
        base, project, special = self.model.base, self.project, self._special
        for attempt in range(MOST_CORRECTIONS):
            is_balanced = _balances(
                toolkit.callable_from_compiled("runH"),
                toolkit.statistic_reader(),
                project.library.EN_getnodevalue,
                project.library.EN_setnodevalue,
                project.handle,
                self._cracks,
                np.zeros(1, np.int64),
                np.zeros(1),
            )
            head = self._of_nodes(toolkit.HEAD, slice(None)) * self.model.network.operations.units.length
            pressure, (zero, full) = head - base.elevation, self.pressure_driven
            own, common = PressureDriven(zero, full[special]).share(pressure[special]), self.common.share(pressure)
            scale = np.divide(own, common[special], out=self._scale.copy(), where=common[special] > 0)
            # After the first solve an emitter can only dry up, or one at no pressure would turn on and off for ever.
            is_dry = (pressure[self._leaking] < 0) | (self._is_dry & (attempt > 0))
            if (is_dry == self._is_dry).all() and (np.abs(scale - self._scale) < SETTLED_SCALE).all():
                break
            self._correct(is_dry, scale)
        return is_balanced and bool(np.isfinite(head).all()), head

    def _correct(self, is_dry: np.ndarray, scale: np.ndarray) -> None:
        project, count, demand = self.project, ctypes.c_int(), ctypes.c_double()
        for row in np.flatnonzero(is_dry != self._is_dry):
            node = int(project.node_indices[self._leaking[row]])
            project.library.EN_setnodevalue(project.handle, node, toolkit.EMITTER, self._emitter[row] * ~is_dry[row])
        for row in np.flatnonzero(scale != self._scale):
            node = int(project.node_indices[self._special[row]])
            project.call("getnumdemands", node, ctypes.byref(count))
            for category in range(1, count.value + 1):
                project.call("getbasedemand", node, category, ctypes.byref(demand))
                project.call("setbasedemand", node, category, float(demand.value * scale[row] / self._scale[row]))
        self._is_dry, self._scale = is_dry, scale

    def _has_last_drop(self, head: np.ndarray) -> bool:
        model, tanks = self.model, self._tanks
        outflow = -self._of_nodes(_DEMAND, tanks) * model.network.operations.units.flow / 1000
        volume = (head[tanks] - model.base.lowest_head[tanks]) * model.tank_areas
        return bool(((volume > 0) & (volume < LAST_DROP_S * outflow)).any())

    def _of_nodes(self, code: int, nodes: Any) -> np.ndarray:
        values = np.empty(len(indices := self.project.node_indices[nodes]))
        _read(self.project.library.EN_getnodevalue, self.project.handle, indices, code, values)
        return values

    def _set_time(self, code: int, seconds: int) -> None:
        self.project.call("settimeparam", code, ctypes.c_long(seconds))


@compiled
def _read(function: Any, handle: int, indices: np.ndarray, code: int, out: np.ndarray) -> None:
    toolkit.read_values(function, handle, indices, code, out)


@compiled
def _balances(
    solve: Any,
    statistic: Any,
    get_node: Any,
    set_node: Any,
    handle: int,
    cracks: Cracks,
    clock: np.ndarray,
    scratch: np.ndarray,
) -> bool:
    return balances_with_leaks(solve, statistic, get_node, set_node, handle, cracks, clock, scratch)
