"""The least and the most pressure at each junction."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.quantities import PRESSURE
from ...network.snapshot import Snapshot
from ..run import Extremes, Largest
from ..trial import FIRST_LOADING
from .envelope import Envelope
from .limit import Basis, Limit

# Less than a gauge would show, yet enough to let the pipes around a customer change at all.
PRESSURE_TOLERANCE_M = 0.5


class PressureLimit(Envelope):
    quantity, tolerance = PRESSURE, PRESSURE_TOLERANCE_M

    def as_bound(self, snapshot: Snapshot, allowed: np.ndarray) -> np.ndarray:
        return snapshot.elevation + allowed


class MinimumPressure(PressureLimit):
    name, bound = "minimum pressure", "least_head"
    remedy = "It needs more head: wider pipes towards it, a booster pump, or a higher pressure zone"

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        limit = cls(basis.today.schedule, basis.pressure.least)
        for allowed, loading in zip(limit.allowed[FIRST_LOADING:], limit.schedule.loadings):
            allowed[:] = allowed if loading.min_pressure is None else loading.min_pressure
            allowed[list(loading.node_min_pressure)] = list(loading.node_min_pressure.values())
        limit.allowed[:, basis.pressure.exempt] = -np.inf
        yield limit

    def measure(self, snapshot: Snapshot, extremes: Extremes) -> Largest:
        return extremes.low_head._replace(value=extremes.low_head.value + snapshot.elevation)


class MaximumPressure(PressureLimit):
    name, bound = "maximum pressure", "most_head"
    remedy = "It lies too far below its source: it needs a pressure-reducing valve, or a limit of its own in NODE_RULES"

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        most = np.where(basis.pressure.exempt, np.inf, basis.pressure.most)
        if np.isfinite(most).any():
            yield cls(basis.today.schedule, most)

    def measure(self, snapshot: Snapshot, extremes: Extremes) -> Largest:
        return extremes.high_head._replace(value=extremes.high_head.value - snapshot.elevation)
