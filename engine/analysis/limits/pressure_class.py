"""A new pipe may never see more pressure than its class is made for."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.quantities import PRESSURE
from ..trial import Trial
from .limit import Basis, Breach, Limit

RATING_FIELD = "rated_pressure_m"


def highest_in_pipes(trial: Trial) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each link of the schedule's model: the highest pressure at either end, and its condition and step."""
    base = trial.schedule.model.base
    heads, steps = (np.array(rows)[:, : base.nodes] for rows in zip(*(item.high_head for item in trial.extremes)))
    condition, nodes = heads.argmax(axis=0), np.arange(base.nodes)
    pressure = heads[condition, nodes] - base.elevation
    end = np.where(pressure[base.start] >= pressure[base.end], base.start, base.end)
    return pressure[end], condition[end], steps[condition, nodes][end]


class PressureClass(Limit):
    name, noun, quantity = "pressure class", "pipe", PRESSURE
    remedy = "Add a stronger class to the catalogue"
    promise = "each new pipe's pressure class"

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        if basis.has_rated_pipes:
            yield cls(basis.today.schedule)

    def breach(self, trial: Trial) -> Breach | None:
        links, (pressure, condition, step) = trial.model.network.links, highest_in_pipes(trial)
        rating = [(own >= 0 and links[own].extra.get(RATING_FIELD)) or np.inf for own in trial.own_links.tolist()]
        return self.breach_at(np.arange(len(rating)), pressure - np.array(rating, float), pressure, condition, step)
