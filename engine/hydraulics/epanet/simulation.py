"""A model passing through time in EPANET, demand-driven, with its tanks, controls and rules at work."""

from __future__ import annotations

import ctypes
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...formats.inp.writer import solver_text
from ...network.elements import Network, label
from ...network.model import HOUR_S, WEEK_S, Model
from ...network.pipe_leaks import with_emitters_for_pipe_leaks
from ...network.snapshot import ACTIVE, CLOSED, OPEN, Kind, Snapshot
from ...runtime.compiler import compiled
from . import toolkit
from .leaks import Cracks, balances_with_leaks, no_cracks, starting_cracks
from .snapshot_text import snapshot_text
from .toolkit import FLOW, HEAD, LINK_STATE, POWER, QUALITY, SETTING, EpanetError, Project, read_values

# So many values are read between two looks at a cancel, which keeps a city's pause well under a second.
VALUES_AT_ONCE, MOST_STEPS_AT_ONCE = 80_000, 200
AGE_STEP_S = 300
# Water whose age differs by less than this travels as one parcel. EPANET's 0.01 h takes several times as long.
AGE_TOLERANCE_H = 0.4
_SHUT_BY_CONTROL, _FIXED_OPEN = 2, 3  # EPANET's own states of a link


class Steps(NamedTuple):
    """Some steps of a run, one row each."""

    time_s: np.ndarray
    span_s: np.ndarray  # 0 at the run's end
    is_balanced: np.ndarray
    head: np.ndarray  # (steps, nodes)
    age_h: np.ndarray  # (steps, nodes), or no columns
    flow: np.ndarray  # (steps, links)
    status: np.ndarray  # (steps, operated links), as are the next two
    setting: np.ndarray
    power_kw: np.ndarray

    def first(self, count: int) -> Steps:
        return Steps(*(values[:count] for values in self))


def open_project(network: Network) -> Project:
    """Tell what EPANET refuses in the user's own IDs."""
    fixed = {"DEMAND MODEL": "DDA", "UNBALANCED": "CONTINUE", "TRIALS": str(toolkit.MOST_TRIALS)}
    network = with_emitters_for_pipe_leaks(network)
    network = replace(network, operations=replace(network.operations, options=network.operations.options | fixed))
    try:
        return Project(solver_text(network, ("ENERGY", "MIXING")), len(network.nodes), len(network.links))
    except EpanetError as error:
        elements: dict[str, list] = {"N": network.nodes, "L": network.links}
        named = [elements[kind][int(index)] for kind, index in re.findall(r"\b([NL])(\d+)\b", str(error))]
        words = re.sub(r"\b([NL])(\d+)\b", lambda found: elements[found[1]][int(found[2])].id, str(error))
        place = label(named[0]) if named else network.name
        raise InputError(f"{place} is refused by EPANET: {words}. Correct it and try again.") from error


class Simulator:
    """It keeps its project open, and reuses it for a model that differs only in its pipes' sizes and closures."""

    def __init__(self) -> None:
        self._held: tuple[Model, Project] | None = None

    def steps(self, model: Model, length_s: int, accuracy: float, with_age: bool) -> Iterator[Steps]:
        """Every step up to and including the last, a few at a time. There is one on each whole hour."""
        units, links = model.network.operations.units, model.operated_links
        project = self._project_for(model)
        project.call("setoption", toolkit.ACCURACY, accuracy)
        for steps in _steps(project, starting_cracks(model, project), links, length_s, HOUR_S, with_age):
            status, setting = _operation(model, steps.status, steps.setting)
            head, flow = steps.head * units.length, steps.flow * (units.flow / 1000)
            yield steps._replace(head=head, flow=flow, status=status, setting=setting)

    def _project_for(self, model: Model) -> Project:
        if self._held and _differ_only_in_pipes(self._held[0], model):
            _set_pipes(self._held[1], self._held[0].base, model)
            self._held = model, self._held[1]
        else:
            self._held = model, open_project(model.network)
        return self._held[1]


def steady_ages(snapshot: Snapshot) -> Iterator[Steps]:
    """A week of one moment, with water that leaves a tank counted as fresh."""
    fixed = replace(snapshot, is_tank=np.zeros_like(snapshot.is_tank))
    times = "\n".join(["[TIMES]", *(f"{name} TIMESTEP 6" for name in ("HYDRAULIC", "PATTERN", "REPORT"))])
    project = Project(snapshot_text(fixed, further_lines=times), snapshot.nodes, snapshot.links)
    return _steps(project, no_cracks(), np.zeros(0, np.int64), WEEK_S, 6 * HOUR_S, with_age=True)


def _differ_only_in_pipes(first: Model, second: Model) -> bool:
    if first.network.nodes is not second.network.nodes or first.network.operations is not second.network.operations:
        return False
    fixed = ("start", "end", "kind", "length", "check_valve", "minor_loss", "setting", "emitter")
    return all(np.array_equal(getattr(first.base, name), getattr(second.base, name)) for name in fixed) and bool(
        first.base.is_pipe[first.base.status != second.base.status].all()
    )


def _set_pipes(project: Project, held: Snapshot, model: Model) -> None:
    new, units = model.base, model.network.operations.units
    resized = held.diameter != new.diameter
    for code, changed, values in (
        (toolkit.DIAMETER, resized, new.diameter * 1000 / units.diameter),
        # EPANET rescales a minor loss with the diameter, which would leave a trace of each earlier size in it.
        (toolkit.MINOR_LOSS, resized & (new.minor_loss > 0), new.minor_loss),
        (toolkit.ROUGHNESS, held.roughness != new.roughness, new.roughness / units.roughness),
        (toolkit.INITIAL_STATUS, held.status != new.status, 1.0 * (new.status != CLOSED)),
    ):
        for link, value in zip(np.flatnonzero(changed).tolist(), values[changed].tolist()):
            project.set_link(link, code, value)


def _operation(model: Model, state: np.ndarray, setting: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The statuses and settings that controls have left, as a snapshot holds them."""
    operations, kind = model.network.operations, model.base.kind[model.operated_links]
    # A valve that a control has opened or shut for good reports a setting of zero.
    regulates = (kind > Kind.PUMP) & (kind != Kind.GPV) & ((setting != 0) | (state > _FIXED_OPEN))
    is_shut = (state == _SHUT_BY_CONTROL) & ~model.base.check_valve[model.operated_links]
    to_si = np.select(
        [kind == Kind.PIPE, kind == Kind.FCV, np.isin(kind, (Kind.PRV, Kind.PSV, Kind.PBV))],
        [0.0, operations.units.flow / 1000, operations.units.pressure / operations.specific_gravity],
        1.0,
    )
    return np.where(regulates, ACTIVE, np.where(is_shut, CLOSED, OPEN)), setting * to_si


def _steps(
    project: Project, cracks: Cracks, operated: np.ndarray, length_s: int, every_s: int, with_age: bool
) -> Iterator[Steps]:
    times = {toolkit.DURATION: length_s, toolkit.REPORT_START: 0, toolkit.REPORT_STEP: every_s}
    for code, seconds in (times | {toolkit.QUALITY_STEP: AGE_STEP_S}).items():
        project.call("settimeparam", code, ctypes.c_long(seconds))
    project.call("closeQ")
    project.call("setqualtype", toolkit.AGE if with_age else toolkit.NO_QUALITY, b"", b"", b"")
    project.start()
    if with_age:
        project.call("setoption", toolkit.QUALITY_TOLERANCE, AGE_TOLERANCE_H)
        project.call("openQ")
        project.call("initQ", 0)
    nodes, links = project.node_indices, project.link_indices
    arguments: tuple = (
        *(toolkit.callable_from_compiled(name) for name in ("runH", "nextH", "runQ", "nextQ")),
        toolkit.statistic_reader(),
        project.library.EN_getnodevalue,
        project.library.EN_getlinkvalue,
        project.library.EN_setnodevalue,
        cracks,
        *(project.handle, nodes, links, links[operated], np.zeros(1, np.int64), np.zeros(1)),
    )
    count = int(np.clip(VALUES_AT_ONCE // len(links), 2, MOST_STEPS_AT_ONCE)) if length_s else 1
    widths = len(nodes), len(nodes) * with_age, len(links), *[len(operated)] * 3
    while True:
        clocks = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, bool)
        steps = Steps(*clocks, *(np.empty((count, width)) for width in widths))
        steps = steps.first(_take_steps(*arguments, out=steps))  # type: ignore[misc]
        yield steps
        if not steps.span_s[-1]:
            return


@compiled
def _take_steps(
    solve: Any,
    advance: Any,
    mix: Any,
    carry: Any,
    statistic: Any,
    get_node: Any,
    get_link: Any,
    set_node: Any,
    cracks: Cracks,
    handle: int,
    nodes: np.ndarray,
    links: np.ndarray,
    operated: np.ndarray,
    clock: np.ndarray,
    scratch: np.ndarray,
    out: Steps,
) -> int:
    """Fill `out`, or as much of it as the run has left, and return the number of steps."""
    with_age = out.age_h.shape[1] > 0
    for row in range(len(out.time_s)):
        out.is_balanced[row] = balances_with_leaks(solve, statistic, get_node, set_node, handle, cracks, clock, scratch)
        out.time_s[row] = clock[0]
        read_values(get_node, handle, nodes, HEAD, out.head[row])
        read_values(get_link, handle, links, FLOW, out.flow[row])
        read_values(get_link, handle, operated, LINK_STATE, out.status[row])
        read_values(get_link, handle, operated, SETTING, out.setting[row])
        read_values(get_link, handle, operated, POWER, out.power_kw[row])
        if with_age:
            mix(handle, clock.ctypes.data)
            read_values(get_node, handle, nodes, QUALITY, out.age_h[row])
        advance(handle, clock.ctypes.data)
        out.span_s[row] = clock[0]
        if with_age:
            carry(handle, clock.ctypes.data)
        if not out.span_s[row]:
            return row + 1
    return len(out.time_s)
