"""The settings of a network check."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.quantities import LENGTH, PRESSURE
from ...core.settings import DisplaySettings, option


@dataclass(frozen=True)
class CheckSettings(DisplaySettings):
    min_pressure: float = option(
        20.0,
        "number",
        "Minimum pressure",
        "Customers who fall below it at any time of the day are listed.",
        quantity=PRESSURE,
    )
    near_miss: float = option(
        2.0,
        "number",
        "Near-miss distance",
        "A dead end this close to another node or pipe is listed.",
        advanced=True,
        quantity=LENGTH,
    )
