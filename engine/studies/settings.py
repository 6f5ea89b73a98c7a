"""The settings of the limits that both designs and plans are held to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..analysis.choices import FIRE_RULE_CHOICES, NO_WORSE_THAN_TODAY, USUAL_FIRE_FLOW_LPS, USUAL_INCREASE_H
from ..core.quantities import FLOW, HOURS, LENGTH, PRESSURE
from ..core.settings import SearchSettings, option


@dataclass(frozen=True)
class LimitSettings(SearchSettings):
    fire_flow: float | None = option(
        None,
        "number",
        "Fire flow",
        "What each hydrant must give at peak demand, unless it has a required flow of its own. Leave it empty, and "
        "give no hydrants, to ignore fire.",
        quantity=FLOW,
        added_later=True,
        in_dialog=USUAL_FIRE_FLOW_LPS,
    )
    hydrants: Any = option(
        None,
        "hydrants",
        "Hydrants",
        "Points, with an optional field required_flow_lps. Without them, a hydrant stands at every node with demand.",
        added_later=True,
    )
    fire_rule: int = option(
        NO_WORSE_THAN_TODAY,
        "choice",
        "Hydrants that fall short today",
        "Such a hydrant either keeps nine tenths of its present flow, or must be brought up to its fire flow.",
        choices=FIRE_RULE_CHOICES,
        advanced=True,
        added_later=True,
    )
    fire_pressure: float = option(
        14.0,
        "number",
        "Fire pressure",
        "The pressure at which a hydrant must give its fire flow.",
        low=0.1,
        advanced=True,
        quantity=PRESSURE,
        added_later=True,
    )
    residual_pressure: float = option(
        14.0,
        "number",
        "Customers' pressure in a fire",
        "The pressure that a fire must leave to every customer who has it today.",
        advanced=True,
        quantity=PRESSURE,
        added_later=True,
    )
    max_age_increase: float | None = option(
        None,
        "number",
        "Most rise in water age",
        "How much older than today any customer's water may get. Leave it empty to ignore water age.",
        advanced=True,
        quantity=HOURS,
        added_later=True,
        in_dialog=USUAL_INCREASE_H,
    )
    tank_tolerance: float = option(
        0.5,
        "number",
        "Tank tolerance",
        "How far below today's a tank's mean level may lie, over the second half of the run.",
        low=0.001,
        advanced=True,
        quantity=LENGTH,
        added_later=True,
    )
    days: float = option(
        0.0,
        "number",
        "Days to run (0: as the model needs)",
        "How long each solution is run in EPANET. By default it is the model's duration, or a week if that is longer "
        "and the model has tanks or controls.",
        high=366,
        advanced=True,
        added_later=True,
    )
