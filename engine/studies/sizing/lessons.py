"""What a design that failed its exact check teaches the screen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...analysis.limits import Breach
from ...analysis.limits.bounds import Bounds, sign_of
from ...analysis.limits.envelope import Envelope
from ...analysis.limits.fire import FireFlow
from ...analysis.limits.pressure_class import PressureClass
from ...analysis.limits.tanks import TankLevel, TankLimit
from ...analysis.limits.water_age import WaterAge
from ...analysis.trial import FIRST_LOADING, RUN, Trial
from ...network.snapshot import CLOSED
from .ageing import narrowed_for_age
from .first_screen import moment_of, moment_of_today, strong_enough, tank_outflows
from .problem import SizingProblem
from .screen import Moment, Screen

# Each moment slows the search, so beyond these a bound is moved instead.
LINKS_IN_ALL_MOMENTS, MOST_MOMENTS = 6000, (4, 60)
# A tank's allowance is cut to between these shares of what a failing design used, by how far it failed.
TANK_CUTS = (0.25, 0.75)
LEAST_TANK_CUT = 0.02  # of its usual flow, so that a tank that keeps failing comes to need more than it gets today
MOMENTS_TRIED_FOR_A_TANK = 12
# The screen's error differs from design to design, so a bound is moved by a little more than was seen.
OVERSHOOT = 1.1
AT_THE_FLOOR = 0.005  # of today's cost


class Lesson:
    """One failed design. No bound is moved so far that all of the `anchors` would break it."""

    def __init__(self, problem: SizingProblem, design: np.ndarray, trial: Trial, anchors: np.ndarray) -> None:
        self.problem, self.design, self.trial, self.anchors = problem, design, trial, anchors

    def teach(self, screen: Screen, breaches: list[Breach]) -> Screen:
        """A tank that runs low upsets every pressure, so then only the tank is heeded."""
        for breach in [breach for breach in breaches if isinstance(breach.limit, TankLimit)] or breaches:
            if isinstance(breach.limit, PressureClass):
                screen = replace(
                    screen, allowed=_either(screen.allowed & strong_enough(screen.menu, self.trial), screen.allowed)
                )
            elif isinstance(breach.limit, WaterAge):
                screen = self._keep_fresh(screen, breach.limit)
            elif isinstance(breach.limit, TankLimit):
                screen = self._hold_tanks(screen, breach)
            elif isinstance(breach.limit, Envelope):
                screen = self._hold_envelope(screen, breach.limit, breach)
        return screen

    def _hold_envelope(self, screen: Screen, limit: Envelope, breach: Breach) -> Screen:
        """Add the moment that failed if the screen has none like it. Otherwise allow for what the screen misses."""
        if not self.trial.schedule.length_s and (held := self._hold_switches(screen)) is not screen:
            return held
        condition, place = int(breach.condition[0]), breach.place[0]
        moment = moment_of(breach.scenario(0, self.trial), condition, screen.menu, self.problem.standard)
        snapshot, sign = moment.snapshot, limit.sign
        exact = limit.as_bound(snapshot, limit.values(self.trial)[0][RUN])
        seen = sign * getattr(screen.values_of(self.design), limit.bound)
        seen[[bool(item.scenario.name) for item in screen.moments]] = np.nan
        missed = sign * exact - np.fmax.reduce(seen)
        is_far = missed[place] > np.ptp(
            limit.as_bound(snapshot, np.outer((0, 2 * limit.tolerance), np.ones(len(exact))))[:, place]
        )
        is_new = not any(item.scenario == moment.scenario for item in screen.moments)
        if is_new and (is_far or condition >= FIRST_LOADING) and _has_room(screen):
            return self._with_moment(screen, moment)
        wanted, places = np.full(seen.shape, np.inf), np.arange(len(exact))
        allowed = sign * limit.as_bound(snapshot, limit.allowed[RUN])
        wanted[np.nan_to_num(seen, nan=-np.inf).argmax(axis=0), places] = allowed - OVERSHOOT * missed.clip(min=0)
        if condition != RUN:
            excess = limit.as_bound(snapshot, np.ones(len(exact))) - limit.as_bound(snapshot, np.zeros(len(exact)))
            wanted[0, breach.place] = seen[0, breach.place] - OVERSHOOT * breach.excess * excess[breach.place]
        return self._tightened(screen, limit.bound, sign * wanted)

    def _hold_switches(self, screen: Screen) -> Screen:
        """In a steady model, keep each control on pressure from acting where the design made it act."""
        model, status = screen.menu.model, screen.moments[0].snapshot.status
        operation, held = self.trial.run.moment(0).operation, screen
        for switch in model.switches:
            name, bound = model.network.links[switch.link].id, "most_head" if switch.is_above else "least_head"
            was = screen.moments[0].scenario.operation.get(name, (status[switch.link], 0))
            head, sign = screen.values_of(self.design).least_head[0, switch.node], sign_of(bound)
            if operation.get(name, (CLOSED, 0)) != was and sign * (head - switch.head) > -Envelope.slack:
                wanted = np.full((len(screen.moments), model.base.nodes), sign * np.inf)
                wanted[:, switch.node] = switch.head - sign * 10 * Envelope.slack
                held = self._tightened(held, bound, wanted)
        return held

    def _hold_tanks(self, screen: Screen, breach: Breach) -> Screen:
        """Let each tank that failed differ less from today than this design made it."""
        cut = np.full(len(breach.place), TANK_CUTS[0])
        if isinstance(breach.limit, TankLevel):
            cut = np.clip(TANK_CUTS[1] * breach.limit.tolerance / breach.value, *TANK_CUTS)
        if self.trial.schedule.length_s and _has_room(screen):
            screen = self._with_telling_moment(screen, breach.place[0])
        today, outflow = self._today_outflow(screen), screen.values_of(self.design).most_outflow
        run, columns = self.problem.standard.today.run, np.cumsum(screen.menu.model.base.is_tank)[breach.place] - 1
        allowance = (np.stack([moment.bounds.most_outflow for moment in screen.moments]) - today)[:, breach.place]
        used = np.fmax.reduce((outflow - today)[:, breach.place])
        least_cut = LEAST_TANK_CUT * run.mean(np.abs(tank_outflows(run)))[columns]
        wanted = np.full(outflow.shape, np.inf)
        wanted[:, breach.place] = today[:, breach.place] + np.minimum(
            allowance, used - np.maximum((1 - cut) * used, least_cut)
        )
        return self._tightened(screen, "most_outflow", wanted)

    def _with_telling_moment(self, screen: Screen, tank: int) -> Screen:
        """Add the step of today's run at which this design does the tank most harm, if the screen sees little of it."""
        standard = self.problem.standard
        run = standard.today.run
        column = int(np.searchsorted(np.flatnonzero(run.model.base.is_tank), tank))
        outflow = tank_outflows(run)[:, column]
        by_outflow = np.argsort(outflow, kind="stable")
        shares = (np.arange(MOMENTS_TRIED_FOR_A_TANK) + 0.5) / MOMENTS_TRIED_FOR_A_TANK
        steps = by_outflow[np.searchsorted(np.cumsum(run.series.span_s[by_outflow]), shares * run.series.span_s.sum())]
        moments = [moment_of_today(step, screen.menu, standard) for step in steps]
        harm = [
            replace(screen, moments=(item,)).values_of(self.design).most_outflow[0, tank] for item in moments
        ] - outflow[steps]
        seen = np.fmax.reduce((screen.values_of(self.design).most_outflow - self._today_outflow(screen))[:, tank])
        worst = int(np.nan_to_num(harm, nan=-np.inf).argmax())
        return self._with_moment(screen, moments[worst]) if harm[worst] > max(2 * seen, 0) else screen

    def _keep_fresh(self, screen: Screen, limit: WaterAge) -> Screen:
        """A design well above the fire floor is drawn back to that floor, which is then none the dearer for it."""
        floor, menu = screen.snapped(screen.fire_floor), screen.menu
        own_cost, floor_cost, today_cost = menu.cost_of(np.array([self.design, floor, menu.nearest_to_today]))
        if self.problem.standard.limits_of(FireFlow) and own_cost > floor_cost + AT_THE_FLOOR * today_cost:
            return narrowed_for_age(screen, self.design, floor, self.trial, limit)
        return self._hold_turnover(
            narrowed_for_age(screen, self.design, menu.nearest_to_today, self.trial, limit), limit
        )

    def _hold_turnover(self, screen: Screen, limit: WaterAge) -> Screen:
        """Water grows old in a tank that is drawn on less than today."""
        is_stale = screen.menu.model.base.is_tank & (limit.rise(self.trial) > limit.most_h / 2)
        today, outflow = self._today_outflow(screen), screen.values_of(self.design).most_outflow
        halfway = np.where(is_stale & (np.abs(outflow) < np.abs(today)), (today + outflow) / 2, np.nan)
        screen = self._tightened(screen, "least_outflow", np.where(today > 0, halfway, np.nan))
        return self._tightened(screen, "most_outflow", np.where(today < 0, halfway, np.nan))

    def _today_outflow(self, screen: Screen) -> np.ndarray:
        """(moments, nodes) of each tank; NaN at a moment that is not one of today's run."""
        run = self.problem.standard.today.run
        outflow = np.full((len(screen.moments), run.model.base.nodes), np.nan)
        for row, moment in zip(outflow, screen.moments):
            if (
                moment.scenario == run.moment(step := run.step_at(moment.scenario.time_s))
                or moment is screen.moments[0]
            ):
                row[run.model.base.is_tank] = tank_outflows(run)[step]
        return outflow

    def _with_moment(self, screen: Screen, moment: Moment) -> Screen:
        reached = self._within_reach(replace(screen, moments=(moment,)))
        bounds = Bounds(
            *(_eased(name, bound, best[0]) for name, bound, best in zip(Bounds._fields, moment.bounds, reached))
        )
        return replace(screen, moments=(*screen.moments, moment._replace(bounds=bounds)))

    def _within_reach(self, screen: Screen) -> Bounds:
        """The best value that any anchor has at each place."""
        values = zip(Bounds._fields, zip(*map(screen.values_of, self.anchors)))
        return Bounds(*(sign_of(name) * np.fmin.reduce(sign_of(name) * np.array(each)) for name, each in values))

    def _tightened(self, screen: Screen, name: str, wanted: np.ndarray) -> Screen:
        """`wanted`, (moments, places), is NaN where nothing is asked. The same screen comes back if nothing moves."""
        sign, present = sign_of(name), np.stack([getattr(moment.bounds, name) for moment in screen.moments])
        wanted = _eased(name, wanted, getattr(self._within_reach(screen), name))
        if np.array_equal(bounds := sign * np.fmin(sign * present, sign * wanted), present):
            return screen
        moments = (
            item._replace(bounds=item.bounds._replace(**{name: row})) for item, row in zip(screen.moments, bounds)
        )
        return replace(screen, moments=tuple(moments))


def _eased(name: str, bound: np.ndarray, at_anchor: np.ndarray) -> np.ndarray:
    sign = sign_of(name)
    least = sign * at_anchor + (1e-5 if name.endswith("outflow") else 10 * Envelope.slack)
    return np.where(least > sign * bound, sign * least, bound)


def _has_room(screen: Screen) -> bool:
    return len(screen.moments) < np.clip(LINKS_IN_ALL_MOMENTS // screen.menu.model.base.links, *MOST_MOMENTS)


def _either(allowed: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(allowed.any(axis=1, keepdims=True), allowed, otherwise)
