"""The least and the most velocity in each pipe."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.quantities import VELOCITY
from ...network.snapshot import CLOSED, Snapshot
from ..run import Extremes, Largest
from ..trial import PEAK
from .envelope import Envelope
from .limit import Basis, Limit


def fastest(snapshot: Snapshot, extremes: Extremes) -> Largest:
    """NaN in pumps, valves and pipes that are never open."""
    forwards, backwards = extremes.forwards, extremes.backwards
    flow = np.maximum(forwards.value, backwards.value)
    is_open = snapshot.is_pipe & ((snapshot.status != CLOSED) | (flow > 1e-5))
    step = np.where(forwards.value >= backwards.value, forwards.step, backwards.step)
    return Largest(np.where(is_open, snapshot.velocity(flow), np.nan), step)


class MaximumVelocity(Envelope):
    name, noun, quantity, bound, tolerance = "maximum velocity", "pipe", VELOCITY, "most_velocity", 0.05
    remedy = "It needs a wider size than is on offer, or a pipe beside it"

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        if (most := basis.setting("max_velocity")) is not None:
            schedule = basis.today.schedule
            yield cls(schedule, np.where(schedule.model.base.is_pipe, most, np.inf))

    def measure(self, snapshot: Snapshot, extremes: Extremes) -> Largest:
        return fastest(snapshot, extremes)


class MinimumVelocity(Envelope):
    """Flows fall and turn in the night, so it is the daily peak that must scour each new pipe."""

    name, noun, quantity, bound = "minimum velocity", "pipe", VELOCITY, "least_velocity"
    remedy = "It carries too little for any size on offer: add a smaller size, or keep the pipe and flush it"
    promise = "the minimum velocity at the peak"

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        if least := basis.setting("min_velocity"):
            schedule = basis.today.schedule
            limit = cls(schedule, np.full(schedule.model.base.links, -np.inf))
            limit.allowed[PEAK, basis.new_pipes & (schedule.model.base.status != CLOSED)] = least
            yield limit

    def measure(self, snapshot: Snapshot, extremes: Extremes) -> Largest:
        velocity, step = fastest(snapshot, extremes)
        return Largest(-velocity, step)
