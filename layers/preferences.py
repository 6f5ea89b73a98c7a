"""The units and the currency that the user last chose, which the next dialog starts with."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsSettings

from ..engine.core.quantities import SI, US_CUSTOMARY, Display

_KEYS = {"display_units": "mainsmith/display_units", "currency": "mainsmith/currency"}


def last_display() -> Display:
    system, currency = (str(QgsSettings().value(key) or "") for key in _KEYS.values())
    return Display(US_CUSTOMARY if system == str(US_CUSTOMARY) else SI, currency)


def last_choices() -> dict[str, Any]:
    """By the name of the setting."""
    return dict(zip(_KEYS, last_display()))


def remember(choices: Mapping[str, Any]) -> None:
    for name, value in choices.items():
        QgsSettings().setValue(_KEYS[name], str(value))
