"""What the kernel needs to run a model through time: its patterns, tanks and simple controls, as arrays."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...formats.inp.words import seconds_at
from ...network.elements import Statement
from ...network.graph import Groups, grouped
from ...network.model import DAY_S, Model
from ...network.snapshot import ACTIVE, CLOSED, OPEN, Kind, Snapshot
from .workspace import Layout, make_layout

BELOW, ABOVE, AT_TIME, AT_CLOCK = range(4)


class Controls(NamedTuple):
    """(controls,) each."""

    operated: np.ndarray  # its link's place among the operated links
    status: np.ndarray
    trigger: np.ndarray
    tank: np.ndarray
    threshold: np.ndarray  # a head, or a time


class Timetable(NamedTuple):
    length_s: int
    step_s: int
    pattern_step_s: int
    pattern_start_s: int
    clock_start_s: int
    kept_time_s: int  # at which heads and flows are kept
    first_factor: np.ndarray  # (patterns + 1,)
    factors: np.ndarray
    patterns_of: Groups  # by node
    base_demand: np.ndarray  # beside `patterns_of.items`
    # (sources,)
    source_pattern: np.ndarray  # -1 for a tank
    source_head: np.ndarray
    links_of_source: Groups
    # (tanks,)
    tank: np.ndarray  # its place among the sources
    area: np.ndarray
    controls: Controls
    operated: np.ndarray
    # (nodes,) and (links,)
    lowest_head: np.ndarray
    highest_head: np.ndarray
    is_one_way: np.ndarray  # whatever the tanks do


def what_the_kernel_lacks(model: Model) -> str:
    """Empty if the kernel can run the model."""
    network, base = model.network, model.base
    tanks = [network.nodes[node] for node in np.flatnonzero(base.is_tank)]
    controls = network.operations.statements.get("CONTROLS", ())
    lacks = {
        "rules": network.operations.statements.get("RULES"),
        "controls on pressure": model.switches
        or any(_node_of(line, model) not in (None, *np.flatnonzero(base.is_tank)) for line in controls),
        "controls on settings": any(_status_of(line, model) is None for line in controls),
        "pump patterns": any(link.pattern for link in network.links),
        "shaped or overflowing tanks": any(tank.curve or tank.overflow for tank in tanks),
    }
    return next((name for name, is_lacking in lacks.items() if is_lacking), "")


def _node_of(control: Statement, model: Model) -> int | None:
    return model.network.node_index[control.words[5]] if control.words[4] == "NODE" else None


def _status_of(control: Statement, model: Model) -> int | None:
    """None if the control does more than open or shut its link."""
    link, action, base = model.network.link_index[control.words[1]], control.words[2], model.base
    if base.kind[link] == Kind.PUMP:
        speed = {"OPEN": 1.0, "CLOSED": 0.0}[action] if action.isalpha() else float(action)
        return CLOSED if not speed else OPEN if speed == (base.setting[link] or 1) else None
    is_plain = base.status[link] != ACTIVE or (base.kind[link] == Kind.TCV and not base.setting[link])
    return {"OPEN": OPEN, "CLOSED": CLOSED}.get(action) if is_plain else None


def layout_for_a_run(model: Model) -> tuple[Snapshot, Layout]:
    """Any link of a tank may become one-way, and a valve that a control opens does not regulate."""
    base, controlled = model.base, _controls(model)
    status = base.status.copy()
    status[model.operated_links[controlled.operated]] = OPEN
    unbounded = replace(base, lowest_head=np.full(base.nodes, -np.inf), highest_head=np.full(base.nodes, np.inf))
    layout = make_layout(replace(unbounded, status=status))
    of_tanks = np.setdiff1d(np.flatnonzero(base.is_tank[base.start] | base.is_tank[base.end]), layout.one_way)
    more = {name: np.append(getattr(layout, name), 0.0 * of_tanks) for name in ("direction", "lift")}
    return unbounded, layout._replace(one_way=np.append(layout.one_way, of_tanks), **more)


def make_timetable(model: Model, length_s: int) -> Timetable:
    base, network, times = model.base, model.network, model.network.operations.times
    sources, demands = np.flatnonzero(base.is_source), model.base_demands
    column = {name: place for place, name in enumerate([*network.operations.patterns, ""])}
    link, source = np.nonzero((base.start[:, None] == sources) | (base.end[:, None] == sources))
    return Timetable(
        length_s=int(length_s),
        step_s=model.usual_step_s,
        pattern_step_s=model.pattern_step_s,
        pattern_start_s=times.get("PATTERN START", 0),
        clock_start_s=times.get("START CLOCKTIME", 0),
        kept_time_s=model.peak_time,
        first_factor=np.cumsum([0, *map(len, model.patterns)]).astype(np.int64),
        factors=np.concatenate(model.patterns).astype(float),
        patterns_of=Groups(demands.indptr.astype(np.int64), demands.indices.astype(np.int64)),
        base_demand=demands.data.astype(float),
        source_pattern=np.where(
            base.is_tank[sources], -1, [column[network.nodes[node].pattern or ""] for node in sources]
        ).astype(np.int64),
        source_head=base.head[sources],
        links_of_source=grouped(len(sources), source, link),
        tank=np.flatnonzero(base.is_tank[sources]),
        area=model.tank_areas.astype(float),
        controls=_controls(model),
        operated=model.operated_links,
        lowest_head=base.lowest_head,
        highest_head=base.highest_head,
        is_one_way=base.check_valve | (base.kind == Kind.PUMP),
    )


def _controls(model: Model) -> Controls:
    base, operations, rows = model.base, model.network.operations, []
    for line in operations.statements.get("CONTROLS", ()):
        if (node := _node_of(line, model)) is not None:
            head = base.elevation[node] + float(line.words[7]) * operations.units.length
            when = ABOVE if line.words[6] == "ABOVE" else BELOW, base.is_tank[:node].sum(), head
        elif line.words[4] == "TIME":
            when = AT_TIME, 0, seconds_at(line, 5)
        else:
            when = AT_CLOCK, 0, seconds_at(line, 5) % DAY_S
        link = np.searchsorted(model.operated_links, model.network.link_index[line.words[1]])
        rows.append((link, _status_of(line, model), *when))
    *whole, threshold = np.array(rows, float).reshape(-1, 5).T
    return Controls._make([*(column.astype(np.int64) for column in whole), threshold.copy()])
