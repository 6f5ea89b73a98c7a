"""Whole runs on the kernel, one variant in each lane, boiled down as they go to what limits ask."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...network.model import Model
from ...network.snapshot import CLOSED
from ...runtime.compiler import LANES, compiled, inlined, step
from ..batch import Variants
from .ages import Ages, grow_older, make_ages
from .events import Course, apply_controls, fill_tanks, heed_tanks, next_span, set_demands
from .lanes import Lanes, any_lane, lane_array, load, spread, store, where
from .newton import balance
from .timetable import Timetable, layout_for_a_run, make_timetable
from .workspace import Layout, State, first_flows, make_state, pipe_coefficients

# The error is summed over links and far overstates that of any head. A tighter bound moves no tank by a millimetre.
TOLERANCE_M, LINKS_PER_TOLERANCE, MOST_STEPS = 5e-3, 1000, 80
# A run that needs more steps than this for each usual one is stuck, or too slow to be worth waiting for.
MOST_STEPS_FOR_EACH_USUAL, SPARE_STEPS = 3, 300
LINK_STEPS_UNINTERRUPTED = 200_000
LEAST_FLOW_M3S = 1e-6


class Peaks(NamedTuple):
    """(places, LANES) each: the largest value so far, and the step at which it was met."""

    value: np.ndarray
    step: np.ndarray


class Record(NamedTuple):
    steps: np.ndarray  # (LANES,) how many each lane has recorded
    has_finished: np.ndarray
    # (steps, LANES)
    time_s: np.ndarray
    span_s: np.ndarray
    # (steps, sources or operated links, LANES)
    source_head: np.ndarray
    outflow: np.ndarray
    ordered: np.ndarray
    # (nodes or links, LANES)
    kept_head: np.ndarray
    kept_flow: np.ndarray
    low_head: Peaks  # of minus the head
    high_head: Peaks
    forwards: Peaks
    backwards: Peaks
    drop: Peaks
    ages: Ages


class KernelRunner:
    """For a model in which `what_the_kernel_lacks` finds nothing. Several threads may share it."""

    def __init__(self, model: Model, length_s: int, with_age: bool = False) -> None:
        self.model, self.with_age = model, with_age
        self.snapshot, self.layout = layout_for_a_run(model)
        self.timetable = make_timetable(model, length_s)

    def run(self, variants: Variants, cancelled: Callable[[], bool] = bool) -> Record:
        """Of up to `LANES` variants. A lane that does not balance, or is cancelled, has not finished."""
        state, course = self._start(variants)
        timetable, links = self.timetable, self.snapshot.links
        most = MOST_STEPS_FOR_EACH_USUAL * timetable.length_s // timetable.step_s + SPARE_STEPS
        record, at_once = self._empty_record(most), max(LINK_STEPS_UNINTERRUPTED // links, 1)
        tolerance = TOLERANCE_M * max(links / LINKS_PER_TOLERANCE, 1)
        for first in range(0, most, at_once):
            if not course.is_running.any() or cancelled():
                break
            _take_steps(timetable, self.layout, state, course, record, first, min(first + at_once, most), tolerance)
        return record

    def _start(self, variants: Variants) -> tuple[State, Course]:
        snapshot, state = self.snapshot, make_state(self.snapshot, self.layout)
        lanes = np.arange(LANES).clip(max=variants.count - 1)
        for lanes_of, rows in ((state.diameter, variants.diameter), (state.roughness, variants.roughness)):
            if rows is not None:
                lanes_of[:] = rows[lanes].T
        state.resistance.T[:], state.minor.T[:] = pipe_coefficients(
            snapshot, slice(None), state.diameter.T, state.roughness.T
        )
        is_unlaid = np.zeros(state.status.shape, bool) if variants.closed is None else variants.closed[lanes].T.copy()
        state.status[is_unlaid] = CLOSED
        return state, Course(
            time_s=np.zeros(LANES, np.int64),
            is_running=np.ones(LANES, bool),
            factor=lane_array(len(self.timetable.first_factor) - 1, np.nan),
            outflow=lane_array(len(self.layout.sources)),
            ordered=state.status.copy(),
            is_unlaid=is_unlaid,
            first_flow=first_flows(snapshot),
        )

    def _empty_record(self, steps: int) -> Record:
        nodes, links, sources = self.snapshot.nodes, self.snapshot.links, len(self.layout.sources)
        return Record._make(
            [
                np.zeros(LANES, np.int64),
                np.zeros(LANES, bool),
                *np.zeros((2, steps, LANES), np.int64),
                *(np.empty((steps, count, LANES)) for count in (sources, sources, len(self.timetable.operated))),
                *(lane_array(count, np.nan) for count in (nodes, links)),
                *(
                    Peaks(lane_array(count, -np.inf), lane_array(count))
                    for count in (nodes, nodes, links, links, links)
                ),
                make_ages(self.model, self.timetable.length_s, self.with_age),
            ]
        )


@inlined
def _note(peaks: Peaks, place: int, value: Lanes, taken: int) -> None:
    is_higher = value > load(peaks.value, place)
    if any_lane(is_higher):
        store(peaks.value, place, where(is_higher, value, load(peaks.value, place)))
        store(peaks.step, place, where(is_higher, spread(1.0 * taken), load(peaks.step, place)))


@step
def _note_extremes(layout: Layout, state: State, record: Record, taken: int) -> None:
    for node in range(len(state.head)):
        head = load(state.head, node)
        _note(record.low_head, node, -head, taken)
        _note(record.high_head, node, head, taken)
    for link in range(len(state.flow)):
        flow, drop = load(state.flow, link), load(state.head, layout.start[link]) - load(state.head, layout.end[link])
        _note(record.forwards, link, flow, taken)
        _note(record.backwards, link, -flow, taken)
        _note(record.drop, link, where(abs(flow) > LEAST_FLOW_M3S, abs(drop), 0.0), taken)


@step
def _note_sources(
    timetable: Timetable, layout: Layout, state: State, course: Course, record: Record, taken: int
) -> None:
    for source in range(len(layout.sources)):
        node, outflow = layout.sources[source], spread(0.0)
        for item in range(timetable.links_of_source.first[source], timetable.links_of_source.first[source + 1]):
            link = timetable.links_of_source.items[item]
            flow = where(load(state.status, link) > 0.0, 0.0, load(state.flow, link))
            outflow += flow * (1.0 if layout.start[link] == node else -1.0)
        store(course.outflow, source, outflow)
        store(record.outflow[taken], source, outflow)
        store(record.source_head[taken], source, load(state.head, node))
    for place in range(len(timetable.operated)):
        store(record.ordered[taken], place, load(course.ordered, timetable.operated[place]))


@step
def _keep(state: State, record: Record, lane: int) -> None:
    for node in range(len(state.head)):
        record.kept_head[node, lane] = state.head[node, lane]
    for link in range(len(state.flow)):
        record.kept_flow[link, lane] = state.flow[link, lane]


@step
def _shadow(state: State, lane: int, other: int) -> None:
    """Make a lane that has failed a copy of another, or it would hold up every solve that follows."""
    for array in (
        state.resistance,
        state.minor,
        state.diameter,
        state.status,
        state.flow,
        state.head,
        state.demand,
        state.direction,
    ):
        for row in range(len(array)):
            array[row, lane] = array[row, other]


@compiled
def _take_steps(
    timetable: Timetable,
    layout: Layout,
    state: State,
    course: Course,
    record: Record,
    first: int,
    last: int,
    tolerance: float,
) -> None:
    for taken in range(first, last):
        set_demands(timetable, layout, state, course)
        sound_lane = -1
        for lane in range(LANES):
            if course.is_running[lane]:
                apply_controls(timetable, layout, state, course, lane)
                heed_tanks(timetable, layout, state, course, lane)
                sound_lane = lane
        if sound_lane < 0:
            return
        for lane in range(LANES):
            if not (course.is_running[lane] or record.has_finished[lane]):
                _shadow(state, lane, sound_lane)
        balance(layout, state, tolerance, np.int64(MOST_STEPS))
        _note_extremes(layout, state, record, taken)
        _note_sources(timetable, layout, state, course, record, taken)
        for lane in range(LANES):
            course.is_running[lane] &= state.error[0, lane] <= tolerance
            record.ages.clock[0, lane], record.ages.clock[1, lane] = course.time_s[lane], 0.0
            if not course.is_running[lane]:
                continue
            if course.time_s[lane] == timetable.kept_time_s:
                _keep(state, record, lane)
            span_s = next_span(timetable, layout, state, course, lane)
            record.time_s[taken, lane], record.steps[lane] = course.time_s[lane], taken + 1
            record.span_s[taken, lane] = record.ages.clock[1, lane] = span_s
            course.time_s[lane] += span_s
            course.is_running[lane], record.has_finished[lane] = span_s > 0, span_s == 0
            if span_s:
                fill_tanks(timetable, layout, state, course, lane, span_s)
        grow_older(layout, state, record.ages, sound_lane)
