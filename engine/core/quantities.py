"""What a number measures. Its units and its format are declared here, and nowhere else.

Values are always held in the SI unit. Only text for a reader follows `shown_in`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

SI, US_CUSTOMARY = range(2)
FOOT_M, INCH_MM, GALLON_L = 0.3048, 25.4, 3.785411784
PSI_PER_M = 0.4333 / FOOT_M  # EPANET's value
KPA_PER_M = 9.80665
_SIGNS_IN_FRONT = ("$", "£", "€", "¥", "₹")


class Display(NamedTuple):
    system: int = SI
    currency: str = ""


_DISPLAY: ContextVar[Display] = ContextVar("display", default=Display())  # noqa: B039


def current_display() -> Display:
    return _DISPLAY.get()


@contextmanager
def shown_in(display: Display) -> Iterator[None]:
    token = _DISPLAY.set(display)
    try:
        yield
    finally:
        _DISPLAY.reset(token)


class Unit(NamedTuple):
    symbol: str
    suffix: str  # of a column that holds it
    decimals: int  # the most that a sentence needs
    per_si: float = 1.0

    @property
    def bare_symbol(self) -> str:
        return self.symbol.replace("¤", "").strip()


class Quantity(NamedTuple):
    si: Unit
    us: Unit | None = None

    @property
    def unit(self) -> Unit:
        """The one that is being shown."""
        return self.us if self.us and _DISPLAY.get().system == US_CUSTOMARY else self.si

    @property
    def symbol(self) -> str:
        return self.unit.symbol.replace("¤", _DISPLAY.get().currency).strip()

    def shown(self, value: Any) -> Any:
        return value * self.unit.per_si

    def text(self, value: float, decimals: int | None = None) -> str:
        """For a sentence, as in `20.5 m`. Trailing zeros are kept only where `decimals` asks for them."""
        places = self.unit.decimals if decimals is None else decimals
        digits = f"{round(self.shown(value), places) + 0.0:,.{places}f}"
        if decimals is None and places:
            digits = digits.rstrip("0").rstrip(".")
        currency = _DISPLAY.get().currency
        if "¤" in self.unit.symbol and currency.endswith(_SIGNS_IN_FRONT):
            sign = "-" * digits.startswith("-")
            return f"{sign}{currency}{digits.lstrip('-')} {self.unit.bare_symbol}".strip()
        return f"{digits} {self.symbol}".strip()

    def label(self, words: str) -> str:
        return f"{words} ({self.symbol})" if self.symbol else words


PRESSURE = Quantity(Unit("m", "_m", 2), Unit("psi", "_psi", 1, PSI_PER_M))
LENGTH = Quantity(Unit("m", "_m", 2), Unit("ft", "_ft", 1, 1 / FOOT_M))
DISTANCE = Quantity(Unit("km", "_km", 1), Unit("mi", "_mi", 1, 1000 / (5280 * FOOT_M)))
DIAMETER = Quantity(Unit("mm", "_mm", 1), Unit("in", "_in", 1, 1 / INCH_MM))
FLOW = Quantity(Unit("L/s", "_lps", 2), Unit("gpm", "_gpm", 1, 60 / GALLON_L))
VELOCITY = Quantity(Unit("m/s", "_ms", 2), Unit("ft/s", "_fps", 2, 1 / FOOT_M))
GRADIENT = Quantity(Unit("m/km", "_m_km", 2), Unit("ft/kft", "_ft_kft", 2))
DAILY_VOLUME = Quantity(Unit("m³/day", "_m3_day", 1), Unit("gal/day", "_gpd", 0, 1000 / GALLON_L))
DAILY_ENERGY = Quantity(Unit("kWh/day", "_kwh_day", 0))
SECONDS = Quantity(Unit("s", "_s", 1))
HOURS = Quantity(Unit("h", "_h", 1))
YEARS = Quantity(Unit("years", "_years", 1))
PERCENT = Quantity(Unit("%", "_percent", 1))
MONEY = Quantity(Unit("¤", "", 0))
PRICE_PER_LENGTH = Quantity(Unit("¤ per m", "_per_m", 2), Unit("¤ per ft", "_per_ft", 2, FOOT_M))
PRICE_PER_VOLUME = Quantity(Unit("¤ per m³", "_per_m3", 3), Unit("¤ per 1,000 gal", "_per_kgal", 3, GALLON_L))
PRICE_PER_ENERGY = Quantity(Unit("¤ per kWh", "_per_kwh", 3))
NUMBER = Quantity(Unit("", "", 3))

# Units that a number may be typed in but is never shown in, as the amount of each in one SI unit.
_ALSO_TYPED = {
    PRESSURE: {"ft": 1 / FOOT_M, "kPa": KPA_PER_M, "bar": KPA_PER_M / 100},
    FLOW: {"m³/h": 3.6, "m³/s": 0.001, "L/min": 60.0, "mgd": 0.0864 / GALLON_L, "cfs": 0.001 / FOOT_M**3},
    SECONDS: {"min": 1 / 60, "h": 1 / 3600},
    HOURS: {"min": 60.0, "d": 1 / 24},
}


def typed_units(quantity: Quantity) -> dict[str, float]:
    """The units that a user may give, the SI one first, with the amount of each in one SI unit."""
    own = {unit.bare_symbol: unit.per_si for unit in quantity if unit and unit.bare_symbol}
    return own | _ALSO_TYPED.get(quantity, {})


def parse(text: str, quantity: Quantity) -> float | None:
    """The SI value of text such as `40 psi`, or None if it is not one. A number alone is in the SI unit."""
    found = re.fullmatch(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(.*)", text)
    if not found:
        return None
    per_si = {"": 1.0} | {_spelling(symbol): amount for symbol, amount in typed_units(quantity).items()}
    per_si |= {_spelling(unit.suffix): unit.per_si for unit in quantity if unit and unit.suffix}
    amount = per_si.get(_spelling(found[2]))
    return None if amount is None else float(found[1]) / amount


def _spelling(symbol: str) -> str:
    return re.sub(r"[\s_]", "", symbol).casefold().replace("³", "3").replace("per", "/")
