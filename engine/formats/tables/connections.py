"""How many customers' connections each node serves."""

from __future__ import annotations

import numpy as np

from ...core.errors import InputError
from ...core.quantities import DAILY_VOLUME
from ...network.elements import label
from ...network.model import DAY_S, Model
from ...runtime.feedback import Feedback
from .element_rules import extra_fields

DAILY_M3_PER_CONNECTION = 0.6


def mean_demand(model: Model) -> np.ndarray:
    """The water that each node draws over the day, in m³/s. A steady model's patterns still tell of its usual day."""
    over_the_day = np.mean([model.factors(time) for time in model.day_times()], axis=0)
    factors = over_the_day if model.duration_s else np.array([pattern.mean() for pattern in model.patterns])
    return (model.base_demands @ factors).clip(min=0)


def connections(model: Model, total: int, feedback: Feedback) -> np.ndarray:
    """From a node field where there is one, or else `total` shared out by demand. A total of 0 is estimated."""
    fields = extra_fields(model.network.nodes, model.network.name)
    column = fields.find("connections", "customers")
    counts = np.array([fields.number(row, column) or 0.0 for row in fields.rows])
    for node in np.flatnonzero(counts < 0):
        raise InputError(f"{label(model.network.nodes[node])} has a negative number of {column}. Correct it.")
    if counts.any():
        feedback.info(f"Connections come from the node field '{column}': {counts.sum():,.0f} in all.")
        return counts
    demand = mean_demand(model)
    if not demand.any():
        raise InputError(f"{model.network.name} has no demand, so it has no customers to study. Fill in demand_lps.")
    if not total:
        total = max(round(demand.sum() * DAY_S / DAILY_M3_PER_CONNECTION), 1)
        feedback.assume(
            f"No connections were given, so {total:,} are assumed: one for each "
            f"{DAILY_VOLUME.text(DAILY_M3_PER_CONNECTION)} of demand."
        )
    return total * demand / demand.sum()
