"""Every hydrant must give its fire flow, or most of what it gives today."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy

import numpy as np

from ...core.phrases import counted
from ...core.quantities import FLOW, PRESSURE
from ...hydraulics.batch import Pinches
from ...network.geometry import Point
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from ...runtime.threads import Workers
from ..choices import NO_WORSE_THAN_TODAY, USUAL_FIRE_FLOW_LPS
from ..fire_groups import group_names, members_of
from ..fire_test import FLOW_TOLERANCE, FireStandard, FireTest
from ..hydrants import hydrants_of
from ..scenarios import moment_text
from ..trial import PEAK, Trial
from .limit import Basis, Breach, Limit

# A hydrant that falls short today may lose a tenth, or no pipe near it could ever change.
KEPT_SHARE = 0.9
UNSOLVED_SHORTFALL_M = 100.0


class FireFlow(Limit):
    """There is one for each of the model's peaks. `duty` is what each hydrant must give, in m³/s."""

    name, noun, quantity = "fire flow", "hydrant", PRESSURE
    remedy = "It needs wider pipes towards it than are on offer, a second feed, or a smaller required flow of its own"
    slack = 5e-4  # the kernel and EPANET may differ by this much
    confirmed_in_epanet = 4

    def __init__(self, basis: Basis, time_s: int, flow_lps: float) -> None:
        super().__init__(basis.today.schedule)
        settings, feedback, self.time_s, self.flow_lps = basis.settings, basis.feedback, time_s, flow_lps
        self.hydrants = hydrants_of(self.schedule.model.network, basis.hydrants, self.schedule.customers, flow_lps)
        if members_of(group_names(self.hydrants.fittings, Feedback())):
            feedback.assume(
                "Hydrants are held one at a time here. Assess reliability also tries each of their groups together."
            )
        pressures = settings.fire_pressure, settings.residual_pressure
        self.standard = FireStandard.from_today(basis.today, self.hydrants, *pressures)
        self.duty = self.hydrants.required
        self.is_relative = basis.is_today_real and settings.fire_rule == NO_WORSE_THAN_TODAY
        self.passes_today = np.zeros(len(self.duty), bool)
        if basis.is_today_real:
            test, enough = self.test(basis.today), self.duty / KEPT_SHARE
            feedback.wait_for(lambda: test.pinches(np.zeros(0, np.int64), np.zeros(0)), COMPILING)
            with Workers(settings.threads) as workers:
                available = np.nan_to_num(test.available(np.arange(len(enough)), enough, workers, feedback.cancelled))
            feedback.stop_if_cancelled()
            self.passes_today = available >= self.duty
            if self.is_relative:
                self.duty = np.minimum(self.duty, KEPT_SHARE * available * (1 + FLOW_TOLERANCE))
        self.bound = np.flatnonzero(self.duty > 0)

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        flow = basis.settings.fire_flow
        if flow or (flow is None and basis.hydrants is not None):
            for time_s in basis.today.schedule.model.peak_times:
                yield cls(basis, time_s, flow or USUAL_FIRE_FLOW_LPS)

    @property
    def promise(self) -> str:
        is_same = (self.hydrants.required == self.flow_lps / 1000).all()
        flow = f"{FLOW.text(self.flow_lps)} for a fire" if is_same else "the required fire flow"
        hydrants = counted(len(self.duty), "hydrant")
        if (self.duty < self.hydrants.required).any():
            return f"{flow}, or nine tenths of today's flow if that is less, at each of {hydrants}"
        return f"{flow} at each of {hydrants}"

    def sketch(self, hydrants: np.ndarray) -> FireFlow:
        """A quick likeness for steering a search: these hydrants alone, and on the kernel alone."""
        sketch = copy(self)
        sketch.bound, sketch.confirmed_in_epanet = hydrants, 0
        return sketch

    def test(self, trial: Trial) -> FireTest:
        return FireTest(trial, self.time_s, self.standard)

    def pinches(self, test: FireTest, trial: Trial, workers: Workers | None = None) -> Pinches:
        """Of the hydrants that have a duty. The kernel tries them all, and EPANET the tightest again."""
        found = test.verdicts(self.bound, self.duty[self.bound], workers, trial.cancelled)
        if (found.margin >= 0).all() and len(tight := np.argsort(found.margin)[: self.confirmed_in_epanet]):
            again = test.epanet.pinches(test.draws(self.bound[tight], self.duty[self.bound[tight]]))
            found.margin[tight] = np.fmin(found.margin[tight], again.margin)
        found.margin[~test.is_fed[self.bound] | np.isnan(found.margin)] = -UNSOLVED_SHORTFALL_M
        found.margin[test.tapped.node[self.bound] < 0] = 0
        return found

    def breach(self, trial: Trial, workers: Workers | None = None) -> Breach | None:
        shortfall = -self.pinches(self.test(trial), trial, workers).margin
        return self.breach_at(self.bound, np.where(shortfall > self.slack, shortfall, 0), shortfall, PEAK, 0)

    def account(self, breach: Breach, row: int, trial: Trial) -> str:
        return f"cannot give {FLOW.text(1000 * self.duty[breach.place[row]])} at {moment_text(self.time_s)}"

    def place_name(self, place: int) -> str:
        return self.hydrants.fittings[place].id

    def place_point(self, place: int) -> Point | None:
        return self.hydrants.point(place, self.schedule.model.network)
