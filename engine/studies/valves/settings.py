"""The settings of a search for new isolation valves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...analysis.choices import BY_LENGTH, WEIGHT_CHOICES
from ...core.quantities import MONEY
from ...core.settings import SearchSettings, option


@dataclass(frozen=True)
class ValveSettings(SearchSettings):
    """Tables are file paths or dictionaries of columns; the data formats page gives their columns."""

    isolation_valves: Any = option(
        None,
        "valves",
        "Isolation valves",
        "The valves that exist, as points anywhere along the pipes. Without them, the network is taken to have none.",
    )
    device_costs: Any = option(
        None, "table", "Valve prices", "diameter_mm and valve_cost. Without it, made-up example prices are used."
    )
    budget: float | None = option(
        None,
        "number",
        "Budget",
        "The most that the new valves may cost. The map then shows the best that this buys.",
        quantity=MONEY,
    )
    max_valves: int | None = option(
        None,
        "integer",
        "Most new valves",
        "The map then shows the best of so many. Without this or a budget, it shows the knee of the front.",
        low=1,
    )
    segment_weights: int = option(
        BY_LENGTH,
        "choice",
        "Weigh pipes",
        "How much the shutdown of each pipe counts in the mean. The last choice reads a pipe field failure_rate, in "
        "failures per km and year.",
        choices=WEIGHT_CHOICES,
        advanced=True,
    )
