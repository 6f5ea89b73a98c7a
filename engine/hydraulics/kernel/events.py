"""What happens between two solves of a run, by EPANET's rules. Each lane has a clock of its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...network.model import DAY_S, HOUR_S
from ...network.snapshot import CLOSED, OPEN
from ...runtime.compiler import LANES, inlined, step
from .devices import HEAD_TOLERANCE
from .lanes import load, spread, store
from .timetable import ABOVE, AT_CLOCK, AT_TIME, BELOW, Timetable
from .workspace import HELD, Layout, State

STILL_M3S = 2.8e-8  # EPANET's flow below which a tank stands still


class Course(NamedTuple):
    """Where each lane's run has got to."""

    time_s: np.ndarray  # (LANES,)
    is_running: np.ndarray
    factor: np.ndarray  # (patterns, LANES)
    outflow: np.ndarray  # (sources, LANES)
    ordered: np.ndarray  # (links, LANES) the status that the model and its controls have given each link
    is_unlaid: np.ndarray
    first_flow: np.ndarray  # (links,) a guess for a link that opens


@step
def set_demands(timetable: Timetable, layout: Layout, state: State, course: Course) -> None:
    has_changed = False
    for lane in range(LANES):
        period = (course.time_s[lane] + timetable.pattern_start_s) // timetable.pattern_step_s
        for pattern in range(len(course.factor)):
            first = timetable.first_factor[pattern]
            factor = timetable.factors[first + period % (timetable.first_factor[pattern + 1] - first)]
            has_changed |= factor != course.factor[pattern, lane]
            course.factor[pattern, lane] = factor
    for node in range(len(state.demand) if has_changed else 0):
        demand = spread(0.0)
        for item in range(timetable.patterns_of.first[node], timetable.patterns_of.first[node + 1]):
            demand += timetable.base_demand[item] * load(course.factor, timetable.patterns_of.items[item])
        store(state.demand, node, demand)
    for source in range(len(layout.sources)):
        if timetable.source_pattern[source] >= 0:
            factor = load(course.factor, timetable.source_pattern[source])
            store(state.head, layout.sources[source], timetable.source_head[source] * factor)


@inlined
def _rise_each_second(timetable: Timetable, course: Course, tank: int, lane: int) -> float:
    return -course.outflow[timetable.tank[tank], lane] / timetable.area[tank]


@step
def apply_controls(timetable: Timetable, layout: Layout, state: State, course: Course, lane: int) -> None:
    """A level counts as reached if it is within a second's flow."""
    controls, now = timetable.controls, course.time_s[lane]
    for control in range(len(controls.status)):
        trigger, threshold = controls.trigger[control], controls.threshold[control]
        if trigger == AT_TIME:
            acts = now == threshold
        elif trigger == AT_CLOCK:
            acts = (now + timetable.clock_start_s) % DAY_S == threshold
        else:
            tank = controls.tank[control]
            above = state.head[layout.sources[timetable.tank[tank]], lane] - threshold
            acts = (above if trigger == ABOVE else -above) >= -abs(
                _rise_each_second(timetable, course, tank, lane)
            ) - 1e-12
        link = timetable.operated[controls.operated[control]]
        if acts and not course.is_unlaid[link, lane] and course.ordered[link, lane] != controls.status[control]:
            course.ordered[link, lane] = state.status[link, lane] = controls.status[control]
            state.flow[link, lane] = course.first_flow[link]


@step
def heed_tanks(timetable: Timetable, layout: Layout, state: State, course: Course, lane: int) -> None:
    """A full tank takes nothing, and an empty one gives nothing."""
    for index in range(len(layout.one_way)):
        link = layout.one_way[index]
        start, end = layout.start[link], layout.end[link]
        room_at_start, room_at_end = (
            timetable.highest_head[start] - state.head[start, lane],
            timetable.highest_head[end] - state.head[end, lane],
        )
        water_at_start, water_at_end = (
            state.head[start, lane] - timetable.lowest_head[start],
            state.head[end, lane] - timetable.lowest_head[end],
        )
        forwards = min(water_at_start, room_at_end) > HEAD_TOLERANCE
        backwards = min(water_at_end, room_at_start) > HEAD_TOLERANCE and not timetable.is_one_way[link]
        state.direction[index, lane] = 1.0 * forwards - 1.0 * backwards
        if course.ordered[link, lane] == CLOSED or not (forwards or backwards):
            state.status[link, lane] = CLOSED
        elif state.status[link, lane] == CLOSED or (state.status[link, lane] == HELD and forwards and backwards):
            state.status[link, lane], state.flow[link, lane] = OPEN, course.first_flow[link]


@inlined
def _sooner(span_s: int, seconds: float) -> int:
    return np.int64(seconds + 0.5) if 0.5 <= seconds < span_s else span_s


@step
def next_span(timetable: Timetable, layout: Layout, state: State, course: Course, lane: int) -> int:
    """Until the next period or hour, a tank fills or empties, or a control changes something."""
    now, controls, period_s = course.time_s[lane], timetable.controls, timetable.pattern_step_s
    span_s = min(timetable.step_s, HOUR_S - now % HOUR_S, timetable.length_s - now)
    span_s = _sooner(span_s, ((now + timetable.pattern_start_s) // period_s + 1.0) * period_s - now)
    for tank in range(len(timetable.tank)):
        node, rise = layout.sources[timetable.tank[tank]], _rise_each_second(timetable, course, tank, lane)
        if abs(rise) * timetable.area[tank] > STILL_M3S:
            goal = timetable.highest_head[node] if rise > 0 else timetable.lowest_head[node]
            span_s = _sooner(span_s, (goal - state.head[node, lane]) / rise)
    for control in range(len(controls.status)):
        trigger, threshold, link = (
            controls.trigger[control],
            controls.threshold[control],
            timetable.operated[controls.operated[control]],
        )
        if state.status[link, lane] == controls.status[control] == course.ordered[link, lane]:
            continue
        if trigger == AT_TIME:
            span_s = _sooner(span_s, threshold - now)
        elif trigger == AT_CLOCK:
            span_s = _sooner(span_s, (threshold - now - timetable.clock_start_s) % DAY_S)
        else:
            tank = controls.tank[control]
            rise = _rise_each_second(timetable, course, tank, lane)
            if (rise < 0) == (trigger == BELOW) and abs(rise) * timetable.area[tank] > STILL_M3S:
                span_s = _sooner(span_s, (threshold - state.head[layout.sources[timetable.tank[tank]], lane]) / rise)
    return span_s


@step
def fill_tanks(timetable: Timetable, layout: Layout, state: State, course: Course, lane: int, span_s: int) -> None:
    for tank in range(len(timetable.tank)):
        node, rise = layout.sources[timetable.tank[tank]], _rise_each_second(timetable, course, tank, lane)
        head = state.head[node, lane] + rise * span_s
        if head + rise >= timetable.highest_head[node]:
            head = timetable.highest_head[node]
        elif head - rise <= timetable.lowest_head[node]:
            head = timetable.lowest_head[node]
        state.head[node, lane] = head
