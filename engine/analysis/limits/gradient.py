"""The most head that a pipe may lose along its length."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.quantities import GRADIENT
from ...network.snapshot import Snapshot
from ..run import Extremes, Largest
from .envelope import Envelope
from .limit import Basis, Limit


class MaximumGradient(Envelope):
    name, noun, quantity, bound, tolerance = "head-loss gradient", "pipe", GRADIENT, "most_drop", 0.5
    remedy = "It needs a wider or smoother pipe than is on offer, or a pipe beside it"

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        if most := basis.setting("max_headloss_gradient"):
            schedule = basis.today.schedule
            yield cls(schedule, np.where(schedule.model.base.is_pipe, most, np.inf))

    def as_bound(self, snapshot: Snapshot, allowed: np.ndarray) -> np.ndarray:
        return allowed * np.where(snapshot.is_pipe, snapshot.length / 1000, 1)

    def measure(self, snapshot: Snapshot, extremes: Extremes) -> Largest:
        kilometres = np.where(snapshot.is_pipe, snapshot.length / 1000, np.nan)
        return extremes.drop._replace(value=extremes.drop.value / kilometres)
