"""The settings by which one solution of a front is chosen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..core.quantities import MONEY
from ..core.settings import PricedSettings, option

BY_NUMBER, KNEE, CHEAPEST, WITHIN_BUDGET = range(4)


@dataclass(frozen=True)
class ExtractSettings(PricedSettings):
    solutions: Any = option(
        None, "table", "Solutions", "The DESIGNS, BOUNDARIES or PLACEMENTS table of a study of this network."
    )
    front: Any = option(None, "table", "Front", "The FRONT table of the same study. It is needed to choose by cost.")
    rule: int = option(
        KNEE,
        "choice",
        "Which solution",
        "The knee is where more money starts to buy little. The best within a budget is the most resilient design, "
        "the plan of least total cost, or the placement that puts least demand out.",
        choices=("By number", "The knee of the front", "The cheapest", "The best within a budget"),
    )
    solution: int | None = option(
        None, "integer", "Solution number", "Setting it chooses by number, unless the rule is by cost."
    )
    budget: float | None = option(
        None, "number", "Budget", "The most that a design, or a plan's valves and meters, may cost.", quantity=MONEY
    )
    isolation_valves: Any = option(
        None,
        "valves",
        "Isolation valves",
        "For a valve placement, those that its study started from.",
        added_later=True,
    )
