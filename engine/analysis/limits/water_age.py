"""No customer's water may grow much older than it is today."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.quantities import HOURS
from ..trial import RUN, Trial
from .limit import Basis, Breach, Limit

# Ages depend a little on the time step and on how finely water is parcelled, so some of the allowance is held back.
USABLE_INCREASE = 0.96


class WaterAge(Limit):
    name, noun, quantity = "limit on water age", "customer", HOURS
    remedy = "Its water lies too long in wide pipes, a dead end or a tank: it needs smaller pipes, a loop, or flushing"

    def __init__(self, basis: Basis, most_h: float) -> None:
        super().__init__(basis.today.schedule)
        self.most_h, self.customers = most_h, np.flatnonzero(self.schedule.customers)
        self.today = basis.feedback.wait_for(lambda: basis.today.age_h)

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        if (most_h := basis.settings.max_age_increase) is None:
            return
        if basis.is_today_real:
            yield cls(basis, most_h)
        else:
            basis.feedback.assume("Today's sizes are placeholders, so water has no age today and its rise is not held.")

    @property
    def promise(self) -> str:
        return f"each customer's water age within {HOURS.text(self.most_h)} of today's"

    def rise(self, trial: Trial) -> np.ndarray:
        """(nodes,) Infinite where it is unknown."""
        return np.nan_to_num((trial.age_h - self.today).max(axis=0), nan=np.inf)

    def breach(self, trial: Trial) -> Breach | None:
        rise = self.rise(trial)[self.customers]
        return self.breach_at(self.customers, rise - USABLE_INCREASE * self.most_h - 1e-6, rise, RUN, 0)

    def account(self, breach: Breach, row: int, trial: Trial) -> str:
        return f"gets water that is {HOURS.text(breach.value[row])} older than today"
