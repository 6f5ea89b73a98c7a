"""Shutdowns that last. Each is run in EPANET, so tanks drain, and controls and rules respond."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...analysis import shutdowns
from ...analysis.piece_graph import may_open
from ...analysis.run import EMPTY_WITHIN_M, MOST_STEPS_FOR_EACH_USUAL, STALL_STEPS
from ...analysis.segments import Segments
from ...analysis.shutdowns import Ledger, Outcome, Routes
from ...analysis.taps import NOTICEABLE_LOSS, Affected, Places, Taps
from ...analysis.trial import RUN_ACCURACY, Trial
from ...core.caching import cached_property
from ...hydraulics.batch import PressureDriven
from ...hydraulics.epanet.stretch import Stretch
from ...network.elements import Link, Network
from ...network.graph import supplied
from ...network.model import DAY_S, HOUR_S, Model, freeze
from ...network.snapshot import ACTIVE, CLOSED, OPEN, Kind
from ...runtime.threads import Reusable
from ...solutions.interventions.works import Works

LIKE_THE_PEAK = 0.95  # a later day's peak may stand in for the first day's if it is at least this high
LINK_HOURS_IN_A_BATCH = 50_000  # about a tenth of a second, so that a cancel is heard
NOTICEABLY_SOONER_S = 900  # a tank that empties with nothing shut too counts only if it does so this much sooner
NEARLY_DRY = 0.05  # a customer with less may be cut off by a link that EPANET has closed


class Window(NamedTuple):
    start_s: int
    end_s: int
    is_centred: bool


def window_of(model: Model, hours: float) -> Window:
    """Centred on the peak. Where that would start before the run does, the same hour of a later day is taken."""
    length_s, peak_s = max(round(hours * HOUR_S), 1), model.peak_time
    later_s = peak_s + DAY_S * max(-(-(length_s // 2 - peak_s) // DAY_S), 0)
    first, later = model.total_demand(np.array([peak_s, later_s]))
    is_centred = bool(model.duration_s and later >= LIKE_THE_PEAK * first)
    start_s = later_s - length_s // 2 if is_centred else 0
    return Window(start_s, start_s + length_s, is_centred)


class Course(NamedTuple):
    """Of one shutdown. Times are from its start, and NaN for what never happens."""

    received: np.ndarray  # (nodes,) on average, in m³/s
    least_share: np.ndarray  # at the nodes with demand, and then for the named customers
    short_after_s: np.ndarray
    empty_after_s: np.ndarray  # (tanks,)


class LastingShutdowns:
    """It has the interface of `Shutdowns`. `trial` must have been run as far as the window's start."""

    def __init__(
        self,
        trial: Trial,
        window: Window,
        pressure_driven: PressureDriven,
        segments: Segments,
        weights: np.ndarray,
        connections: np.ndarray,
        places: Places,
    ) -> None:
        own = trial.model
        self.model = model = freeze(_as_at(trial, window.start_s))
        self.window, self.supply, self.count = window, pressure_driven, segments.total
        self.accuracies = RUN_ACCURACY, max(trial.schedule.accuracies[-1], 10 * RUN_ACCURACY)
        edges = np.unique(np.append(model.period_starts(window.end_s), window.end_s).clip(min=window.start_s))
        drawn = sum(self._demand(time_s) * span for time_s, span in zip(edges, np.diff(edges))) / np.ptp(edges)
        self.ledger, self.customers = Ledger(drawn, connections, weights), np.flatnonzero(drawn)
        endless = np.full(own.base.nodes, np.inf)
        status = np.where(may_open(own) & (own.base.status == CLOSED), OPEN, own.base.status)
        # A tank that is full or empty now, or a link that a control has closed, may yet pass water.
        possible = replace(own.base, status=status, lowest_head=-endless, highest_head=endless)
        self.routes = Routes.of(possible, segments)
        at_nodes = Places(self.customers, np.full(len(self.customers), -1), np.zeros(len(self.customers)))
        self.taps = Taps(Places(*map(np.append, at_nodes, places)), possible, segments, pressure_driven)
        self.is_plain = model.base.is_pipe & ~model.base.check_valve
        self.is_plain[model.operated_links] = False
        hours = (window.end_s - window.start_s) / HOUR_S
        self.batch = int(np.clip(LINK_HOURS_IN_A_BATCH / (model.base.links * (hours + 1)), 1, 32))
        self._most_steps = STALL_STEPS + MOST_STEPS_FOR_EACH_USUAL * np.ptp(edges) / _usual_step_s(model)
        self._stretches: Reusable[Stretch] = Reusable()

    def _demand(self, time_s: int) -> np.ndarray:
        return (self.model.base_demands @ self.model.factors(time_s)).clip(min=0)

    @cached_property
    def usual(self) -> Course:
        """With nothing shut. A customer is short only of what it has all through this."""
        base, fed = self.model.base, self.routes.usually_fed()
        is_fed = self.taps.is_joined & fed[self.taps.ends]
        course = self._course(~(fed[base.start] & fed[base.end]), is_fed, np.zeros(self.taps.count))
        is_known = np.isfinite(course.received).all()
        return course if is_known else course._replace(least_share=1.0 * is_fed.any(axis=0))

    @property
    def usual_shares(self) -> np.ndarray:
        return self.usual.least_share[len(self.customers) :]

    def run(self, segments: np.ndarray) -> Outcome:
        (fed, closed), taps, named = self.routes.isolate(segments), self.taps, len(self.customers)
        everyone, tanks = np.arange(taps.count), np.flatnonzero(self.model.base.is_tank)
        received, times, affected = np.empty(fed.shape), np.full((len(segments), 4), np.nan), []
        for row, segment in enumerate(segments):
            own = np.full(taps.count, segment)
            is_fed = taps.sides(own, everyone) & fed[row, taps.ends]
            course = self._course(closed[row], is_fed, self.usual.least_share - NOTICEABLE_LOSS)
            received[row], after_s = course.received, course.short_after_s
            times[row, :2] = _earliest(after_s), _earliest(after_s[is_fed.any(axis=0)])
            is_usual = course.empty_after_s > self.usual.empty_after_s - NOTICEABLY_SOONER_S
            empty_after_s = np.where(is_usual, np.nan, course.empty_after_s)
            if np.isfinite(empty_after_s).any():
                times[row, 2:] = _earliest(empty_after_s), tanks[np.nanargmin(empty_after_s)]
            short = named + np.flatnonzero(np.isfinite(after_s[named:]))
            causes = taps.causes(own[short], short, is_fed[:, short])
            affected.append(Affected(own[short], short - named, course.least_share[short], causes, after_s[short]))
        inside = self.routes.segment_of == segments[:, None]
        outcome = self.ledger.outcome(segments, received, inside, fed, Affected.join(affected))
        outcome.figures[:, shutdowns.FAILS_AFTER :] = times
        return outcome

    def _course(self, closed: np.ndarray, is_fed: np.ndarray, bar: np.ndarray) -> Course:
        """Plain pipes are closed in a project that is kept open. Anything else needs a model of its own."""
        pipes = np.flatnonzero(closed & self.is_plain & (self.model.base.status != CLOSED))
        others = np.flatnonzero(closed & ~self.is_plain)
        if len(others):
            return self._follow(self._stretch(freeze(_held_closed(self.model.network, others))), pipes, is_fed, bar)
        with self._stretches.borrow(lambda: self._stretch(self.model)) as stretch:
            return self._follow(stretch, pipes, is_fed, bar)

    def _stretch(self, model: Model) -> Stretch:
        return Stretch(model, self.supply, *self.window[:2])

    def _follow(self, stretch: Stretch, pipes: np.ndarray, is_fed: np.ndarray, bar: np.ndarray) -> Course:
        for accuracy in self.accuracies:
            if np.isfinite((course := self._attempt(stretch, pipes, is_fed, bar, accuracy)).received).all():
                break
        return course

    def _attempt(
        self, stretch: Stretch, pipes: np.ndarray, is_fed: np.ndarray, bar: np.ndarray, accuracy: float
    ) -> Course:
        """A run that stalls or does not balance has received NaN, but keeps what had happened by then."""
        base, customers, (start_s, end_s, _) = self.model.base, self.customers, self.window
        is_out, lowest = ~is_fed.any(axis=0), base.lowest_head[base.is_tank] + EMPTY_WITHIN_M
        course = Course(
            np.zeros(base.nodes), 1.0 - is_out, np.where(is_out & (bar > 0), 0, np.nan), np.full(len(lowest), np.nan)
        )
        for count, (time_s, span_s, is_balanced, head) in enumerate(stretch.moments(pipes, accuracy)):
            if not is_balanced or count > self._most_steps:
                return course._replace(received=np.full(base.nodes, np.nan))
            share, demand = self._shares(stretch, is_fed, head), self._demand(time_s)[customers]
            course.received[customers] += share[: len(customers)] * demand * span_s / (end_s - start_s)
            share[: len(customers)][demand == 0] = 1
            np.minimum(course.least_share, share, out=course.least_share)
            course.short_after_s[np.isnan(course.short_after_s) & (share < bar)] = time_s - start_s
            course.empty_after_s[np.isnan(course.empty_after_s) & (head[base.is_tank] <= lowest)] = time_s - start_s
        return course

    def _shares(self, stretch: Stretch, is_fed: np.ndarray, head: np.ndarray) -> np.ndarray:
        base, taps, everyone = self.model.base, self.taps, np.arange(self.taps.count)
        share = taps.shares(everyone, is_fed, head[taps.ends])
        if not (share[is_fed.any(axis=0)] < NEARLY_DRY).any():
            return share
        is_open = stretch.open_links()
        fed_now = supplied(base.is_source, base.start[is_open], base.end[is_open])
        return taps.shares(everyone, is_fed & fed_now[taps.ends], head[taps.ends])


def _earliest(times: np.ndarray) -> float:
    return float(np.fmin.reduce(times, initial=np.nan))


def _usual_step_s(model: Model) -> int:
    return min(HOUR_S, model.pattern_step_s, model.network.operations.times.get("HYDRAULIC TIMESTEP", HOUR_S))


def _as_at(trial: Trial, time_s: int) -> Network:
    """The network with the tank levels, and the states of pumps and valves, that its run has reached by then."""
    model, network = trial.model, trial.model.network
    if not (time_s and model.has_memory and trial.run.has_steps):
        return network
    snapshot, series, nodes, links = trial.snapshot_at(time_s), trial.run.series, [*network.nodes], [*network.links]
    for tank, heads in zip(np.flatnonzero(model.base.is_tank), series.tank_head.T):
        head = np.clip(np.interp(time_s, series.time_s, heads), snapshot.lowest_head[tank], _top(network, tank))
        nodes[tank] = nodes[tank]._replace(head_m=float(head))
    for link in model.operated_links:
        links[link] = _operated(network, link, snapshot.kind[link], snapshot.status[link], snapshot.setting[link])
    return replace(network, nodes=nodes, links=links)


def _top(network: Network, tank: int) -> float:
    return network.nodes[tank].elevation_m + (network.nodes[tank].max_level_m or 0)


def _operated(network: Network, index: int, kind: int, status: int, setting: float) -> Link:
    link = network.links[index]
    if status == CLOSED:
        return link._replace(status="closed")
    if status == ACTIVE:
        is_pressure = kind in (Kind.PRV, Kind.PSV, Kind.PBV)
        from_si = 1000 if kind == Kind.FCV else network.operations.specific_gravity if is_pressure else 1
        return link._replace(status="active", setting=float(setting * from_si))
    if kind == Kind.PUMP:
        return link._replace(status="open", setting=float(setting))
    return link if link.status == "cv" else link._replace(status="open")


def _held_closed(network: Network, links: np.ndarray) -> Network:
    works = Works(network)
    for name in (network.links[link].id for link in links):
        works.change(name, status="closed", pattern="")
        works.never_open(name)
    return works.finished()
