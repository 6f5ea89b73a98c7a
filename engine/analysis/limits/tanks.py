"""Tanks must not run dry, nor stand lower than they do today."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.quantities import HOURS, LENGTH
from ...network.model import DAY_S, HOUR_S
from ..run import Run
from ..trial import RUN, Trial
from .limit import Basis, Breach, Limit

# Programs average a level in slightly different ways, so a little of the tolerance is held back.
USABLE_TOLERANCE = 0.96
# A tank that runs dry today will not do so for exactly as long after any change.
LONGER_EMPTY_H, LONG_EMPTY_H = 0.5, 1.0


class TankLimit(Limit):
    noun = "tank"
    remedy = "Keep the mains that fill it, or give it more pumping"

    def __init__(self, basis: Basis) -> None:
        super().__init__(basis.today.schedule)
        self.tanks = np.flatnonzero(self.schedule.model.base.is_tank)


class TankLevel(TankLimit):
    """The mean level over the second half of the run. A steady model has the level that a day of its moment gives."""

    name, quantity = "tank level", LENGTH

    def __init__(self, basis: Basis) -> None:
        super().__init__(basis)
        self.tolerance, self.today = basis.settings.tank_tolerance, self.levels(basis.today.run)

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        if basis.today.model.base.is_tank.any():
            yield cls(basis)

    @property
    def promise(self) -> str:
        if self.schedule.length_s:
            return f"each tank's mean level within {LENGTH.text(self.tolerance)} of today's"
        return f"each tank from falling more than {LENGTH.text(self.tolerance)} a day faster than today"

    @staticmethod
    def levels(run: Run) -> np.ndarray:
        base = run.model.base
        if run.length_s:
            return run.mean(run.series.tank_head, run.length_s / 2)
        return (
            run.series.tank_head[0] - run.series.outflow[0, base.is_tank[base.is_source]] * DAY_S / run.model.tank_areas
        )

    def breach(self, trial: Trial) -> Breach | None:
        fall = self.today - self.levels(trial.run)
        return self.breach_at(self.tanks, fall - USABLE_TOLERANCE * self.tolerance, fall, RUN, 0)

    def account(self, breach: Breach, row: int, trial: Trial) -> str:
        fall = LENGTH.text(breach.value[row])
        return f"stands {fall} lower than today" if self.schedule.length_s else f"falls {fall} a day faster than today"


class TankNotEmpty(TankLimit):
    """One that runs dry today may do so for about as long."""

    name, quantity = "rule against empty tanks", HOURS
    promise = "tanks from running dry where they do not today"

    def __init__(self, basis: Basis) -> None:
        super().__init__(basis)
        run = basis.today.run
        self.runs_dry, (in_all, at_last) = self._runs_dry(run), self._hours_empty(run)
        self.most_hours = in_all * 1.1 + LONGER_EMPTY_H, np.where(at_last > LONG_EMPTY_H, np.inf, LONG_EMPTY_H)

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        if basis.today.model.base.is_tank.any() and basis.today.schedule.length_s:
            yield cls(basis)

    @staticmethod
    def _runs_dry(run: Run) -> np.ndarray:
        return (run.is_empty[1:] & ~run.is_empty[:-1]).any(axis=0)

    @staticmethod
    def _hours_empty(run: Run) -> tuple[np.ndarray, np.ndarray]:
        """In the whole run, and on its last day."""
        last_day = min(DAY_S, run.length_s)
        return run.mean(run.is_empty) * run.length_s / HOUR_S, run.mean(
            run.is_empty, run.length_s - DAY_S
        ) * last_day / HOUR_S

    def breach(self, trial: Trial) -> Breach | None:
        run, hours = trial.run, self._hours_empty(trial.run)
        excess = np.max(np.subtract(hours, self.most_hours), axis=0)
        excess = np.where(self._runs_dry(run) & ~self.runs_dry, np.maximum(hours[0], 0.01), excess)
        return self.breach_at(self.tanks, excess, hours[0], RUN, run.is_empty.argmax(axis=0))

    def account(self, breach: Breach, row: int, trial: Trial) -> str:
        return f"runs dry {breach.scenario(row, trial).when}, and is empty for {HOURS.text(breach.value[row])} in all"
