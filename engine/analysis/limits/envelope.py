"""Limits on a value that every steady state has, such as a pressure. A search can screen for these on a few moments."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from ...core.phrases import counted
from ...network.snapshot import Snapshot
from ..run import Extremes, Largest
from ..trial import PEAK, RUN, Schedule, Trial
from .bounds import sign_of
from .limit import Breach, Limit


class Envelope(Limit):
    """`allowed` has a row for each condition, and is infinite where nothing is asked."""

    bound: ClassVar[str]  # the field of `Bounds` that holds it on a screen
    # The kernel and EPANET may differ by this much on a solution that sits on the limit.
    slack: ClassVar[float] = 5e-4
    # How much worse than today a place may get, once it is held to today's level.
    tolerance = 0.0

    def __init__(self, schedule: Schedule, allowed: np.ndarray) -> None:
        super().__init__(schedule)
        self.allowed = np.array(np.broadcast_to(allowed, (schedule.conditions, allowed.shape[-1])), float)
        self.held_to_today = np.zeros(allowed.shape[-1], bool)

    @property
    def sign(self) -> int:
        return sign_of(self.bound)

    def as_bound(self, snapshot: Snapshot, allowed: np.ndarray) -> np.ndarray:
        """One value for each place, in the terms of `Bounds`."""
        return allowed

    def measure(self, snapshot: Snapshot, extremes: Extremes) -> Largest:
        """The worst value at each node or link, times `sign`."""
        raise NotImplementedError

    def values(self, trial: Trial) -> tuple[np.ndarray, np.ndarray]:
        """(conditions, places): the worst values, and the steps at which they occur."""
        return self._values(trial, trial.extremes)

    def values_at(self, trial: Trial, time_s: int) -> np.ndarray:
        """At one of the times that a run keeps. NaN if it ended before that."""
        if time_s not in trial.run.kept:
            return np.full(self.allowed.shape[1], np.nan)
        head, flow = trial.run.kept[time_s]
        return self._values(trial, [Extremes.of(trial.model.base, head[None], flow[None])])[0][0]

    def _values(self, trial: Trial, extremes: list[Extremes]) -> tuple[np.ndarray, np.ndarray]:
        own = trial.own_links if self.noun == "pipe" else np.arange(self.allowed.shape[1])
        worst, step = map(np.array, zip(*(self.measure(trial.model.base, item) for item in extremes)))
        return np.where(own >= 0, self.sign * worst[:, own], np.nan), step[:, own]

    def breach(self, trial: Trial) -> Breach | None:
        values, step = self.values(trial)
        with np.errstate(invalid="ignore"):
            excess = np.nan_to_num(self.sign * (values - self.allowed), nan=0.0, neginf=0.0)
        excess[excess <= self.slack] = 0
        # Where the peak is as bad as the whole run, it is the peak that is named.
        condition = (excess + self.slack * (np.arange(len(excess)) == PEAK)[:, None] * (excess > 0)).argmax(axis=0)
        place = np.arange(len(condition))
        return self.breach_at(
            place, excess[condition, place], values[condition, place], condition, step[condition, place]
        )

    def hold_to_today(self, places: np.ndarray, today: Trial, conditions: tuple[int, ...] = (RUN, PEAK)) -> None:
        """Ask no more of these places than they have today."""
        level = self.values(today)[0][RUN, places] + self.sign * self.tolerance
        for condition in conditions:
            self.allowed[condition, places] = self.sign * np.fmax(
                self.sign * level, self.sign * self.allowed[condition, places]
            )
        self.held_to_today[places] = True

    @property
    def promise(self) -> str:
        held = counted(int(self.held_to_today.sum()), self.noun)
        return f"the {self.name}" + f" (or about today's level, at {held} listed)" * bool(self.held_to_today.any())
