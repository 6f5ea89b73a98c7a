"""A run that stalls or does not balance confirms nothing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..scenarios import moment_text
from ..trial import RUN, Trial
from .limit import Basis, Breach, Limit


class Completion(Limit):
    name = "run in EPANET"
    remedy = (
        "Run Check network, and look for controls that undo each other or a tank that is full and empty by turns. "
        "Or set DAYS, to judge only the part of the run that comes before"
    )
    promise = ""

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        yield cls(basis.today.schedule)

    def breach(self, trial: Trial) -> Breach | None:
        if trial.run.failure:
            return self.breach_at(np.zeros(1, np.int64), np.ones(1), np.nan, RUN, 0)
        is_unsolved = np.array([np.isnan(item.high_head.value[0]) for item in trial.extremes])
        return self.breach_at(np.zeros(1, np.int64), is_unsolved.any(keepdims=True), np.nan, is_unsolved.argmax(), 0)

    def account(self, breach: Breach, row: int, trial: Trial) -> str:
        if trial.run.failure:
            return f"{trial.run.failure} at {moment_text(trial.run.failed_at_s)}"
        return f"does not balance {breach.scenario(row, trial).when}"

    def summary(self, breach: Breach, trial: Trial) -> str:
        return f"EPANET {self.account(breach, 0, trial)}."
