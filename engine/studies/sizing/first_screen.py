"""The screen that a search starts with, taken from today's run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...analysis.limits.bounds import Bounds
from ...analysis.limits.envelope import Envelope
from ...analysis.limits.pressure import MaximumPressure
from ...analysis.limits.pressure_class import highest_in_pipes
from ...analysis.limits.water_age import WaterAge
from ...analysis.run import LEAST_FLOW_M3S, Run
from ...analysis.scenarios import Scenario
from ...analysis.trial import FIRST_LOADING, PEAK, RUN, Trial
from ...network.model import DAY_S, HOUR_S
from ...network.snapshot import CLOSED, Kind
from ..standard import Standard
from .menu import Menu
from .screen import Moment, Screen

# Each moment costs as much as the peak does, so a large network gets few.
LINKS_IN_FIRST_MOMENTS, FIRST_MOMENTS = 5000, (3, 8)
# A tank's outflow may at first exceed today's by what would use up its tolerance in this time, and by this share.
HOURS_TO_RECOVER, OUTFLOW_SHARE = 6.0, 0.2
DRY_TANK_SHARE = 0.1  # of that allowance, for a tank that runs dry today and so has nothing in hand
# A step shows a tank filling, or draining, if it does so at this share of its usual rate or more.
TELLING_RATE = 0.5
# A pipe whose flow in the run is this many times what any moment shows is not understood by the screen.
UNSEEN_FLOW = 3.0
# Water passes many pipes, so no one of them may use more than this share of the allowed rise in age.
AGE_SHARE_OF_ONE_PIPE = 0.15


def first_screen(menu: Menu, standard: Standard) -> Screen:
    today, model = standard.today, menu.model
    most = int(np.clip(LINKS_IN_FIRST_MOMENTS // model.base.links, *FIRST_MOMENTS))
    moments = [moment_of(today.scenario(PEAK), PEAK, menu, standard)]
    if model.base.is_tank.any():
        moments[0] = _with_tank_bounds(moments[0], today.run.step_at(model.peak_time), standard)
        moments += [moment_of_today(step, menu, standard) for step in telling_steps(today.run, most - 1)]
    if standard.limits_of(MaximumPressure) and standard.schedule.length_s:
        moments.append(moment_of(today.in_own_state(Scenario(model.quiet_time)), RUN, menu, standard))
    conditions = range(FIRST_LOADING, standard.schedule.conditions)[: FIRST_MOMENTS[1]]
    moments += [moment_of(today.scenario(condition), condition, menu, standard) for condition in conditions]
    screen = Screen(menu, tuple(moments), strong_enough(menu, today), menu.smallest(), menu.largest(), menu.smallest())
    if standard.basis.is_today_real:
        screen.floor[:] = _floor_where_unseen(screen, today)
        for limit in standard.limits_of(WaterAge):
            screen.ceiling[:] = _ceiling_for_age(menu, today, limit.most_h)
    return Screen(menu, screen.moments, screen.allowed, screen.floor, screen.ceiling, screen.fire_floor)


def moment_of(scenario: Scenario, condition: int, menu: Menu, standard: Standard) -> Moment:
    snapshot, index = scenario.snapshot(menu.model), menu.model.network.link_index
    for link in menu.model.network.links[len(standard.network.links) :]:
        if link.id not in scenario.operation and link.extra["beside"] in scenario.operation:
            snapshot.status[index[link.id]] = snapshot.status[index[link.extra["beside"]]]
    bounds, is_fed = Bounds.none(snapshot), snapshot.supplied()
    for limit in standard.limits_of(Envelope):
        allowed = limit.allowed[[RUN, PEAK] if condition == PEAK else [condition]]
        strictest = limit.sign * (limit.sign * allowed).min(axis=0)
        getattr(bounds, limit.bound)[:] = limit.as_bound(snapshot, strictest)
    bounds.least_head[~is_fed], bounds.most_head[~is_fed] = -np.inf, np.inf
    return Moment(scenario, snapshot, bounds)


def moment_of_today(step: int, menu: Menu, standard: Standard) -> Moment:
    return _with_tank_bounds(moment_of(standard.today.run.moment(step), RUN, menu, standard), step, standard)


def _with_tank_bounds(moment: Moment, step: int, standard: Standard) -> Moment:
    """No tank may drain much faster, or fill much more slowly, than it does at that step of today's run."""
    run, tolerance = standard.today.run, standard.basis.settings.tank_tolerance
    outflow, tanks = tank_outflows(run), np.flatnonzero(run.model.base.is_tank)
    if run.length_s:
        band = tolerance * run.model.tank_areas / (HOURS_TO_RECOVER * HOUR_S) + OUTFLOW_SHARE * run.mean(abs(outflow))
        band *= np.where(run.is_empty.any(axis=0), DRY_TANK_SHARE, 1.0)
    else:
        band = 0.95 * tolerance * run.model.tank_areas / DAY_S
    moment.bounds.most_outflow[tanks] = np.minimum(moment.bounds.most_outflow[tanks], outflow[step] + band)
    return moment


def tank_outflows(run: Run) -> np.ndarray:
    """(steps, tanks)"""
    return run.series.outflow[:, run.model.base.is_tank[run.model.base.is_source]]


def telling_steps(run: Run, most: int) -> Iterator[int]:
    """Steps that between them, and with the peak, show each tank filling and draining and each pump at work."""
    outflow, model = tank_outflows(run), run.model
    rates = np.hstack([(-outflow).clip(min=0), outflow.clip(min=0)])
    usual = run.mean(rates**2) / np.maximum(run.mean(rates), LEAST_FLOW_M3S)
    is_pumping = run.series.status[:, model.base.kind[model.operated_links] == Kind.PUMP] != CLOSED
    shows = np.hstack([(rates > TELLING_RATE * usual) & (rates > LEAST_FLOW_M3S), is_pumping])
    # A tank that cannot fill is the usual way to fail, so filling counts double.
    worth = np.where(np.arange(shows.shape[1]) < outflow.shape[1], 2.0, 1.0) * ~shows[run.step_at(model.peak_time)]
    # Of equal steps, take a long one from the days when the tanks have settled.
    preference = 0.1 * run.series.span_s / max(run.series.span_s.max(), 1) + 0.1 * (run.series.time_s > DAY_S)
    for _ in range(most):
        if not (gain := shows @ worth).any():
            return
        yield (step := int((gain + preference).argmax()))
        worth[shows[step]] = 0


def strong_enough(menu: Menu, trial: Trial) -> np.ndarray:
    """(genes, options) those whose pressure class bears this trial's pressures, or else the strongest."""
    lack = np.zeros(menu.cost.shape)
    if np.isfinite(menu.rating).any():
        np.maximum.at(lack, menu.gene, np.nan_to_num(highest_in_pipes(trial)[0])[menu.link, None] - menu.rating)
    return menu.is_option & (lack <= lack.min(axis=1, keepdims=True))


def most_flow(trial: Trial) -> np.ndarray:
    """Over the run, in each link of the schedule's model; negative if it is backwards."""
    forwards, backwards = trial.run.extremes.forwards.value, trial.run.extremes.backwards.value
    return np.where(trial.own_links >= 0, np.where(forwards >= backwards, forwards, -backwards)[trial.own_links], 0.0)


def _floor_where_unseen(screen: Screen, today: Trial) -> np.ndarray:
    """Among tanks, a main that works hard only at moments that the screen lacks keeps its size."""
    menu, floor = screen.menu, screen.menu.smallest()
    if menu.model.base.is_tank.any() and today.schedule.length_s:
        solved = screen.solver.solve(screen.variants(menu.nearest_to_today[None]))
        seen = np.abs(solved.flow[0]).reshape(len(screen.moments), -1).max(axis=0)
        flow = np.abs(most_flow(today))
        is_unseen = (flow > UNSEEN_FLOW * seen) & (
            flow > menu.model.base.source_outflow(solved.flow[:, : len(flow)]).max() / 20
        )
        genes = menu.gene[is_unseen[menu.link]]
        floor[genes] = menu.nearest_to_today[genes]
    return floor


def _ceiling_for_age(menu: Menu, today: Trial, most_h: float) -> np.ndarray:
    """The largest options that would not hold today's flow for much longer than it is held today."""
    model, times = menu.model, menu.model.day_times()
    flow = np.abs(most_flow(today)) * model.total_demand(times).mean() / model.total_demand(times).max()
    mean_flow = np.full(menu.genes, LEAST_FLOW_M3S)
    np.maximum.at(mean_flow, menu.gene, flow[menu.link])
    added = menu.volume - menu.volume[np.arange(menu.genes), menu.nearest_to_today, None]
    fits = menu.is_option & (added <= (AGE_SHARE_OF_ONE_PIPE * most_h * HOUR_S * mean_flow)[:, None])
    return np.where(fits, np.arange(fits.shape[1]), 0).max(axis=1).astype(np.uint8)
