"""EPANET's unit systems, as factors to the units of our tables: m, mm, L/s and kW."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.quantities import FOOT_M, GALLON_L, INCH_MM, PSI_PER_M

HORSEPOWER_KW = 0.7457
_DAY_S = 86_400

# Litres per second in one unit, and how many of the unit EPANET takes to be a cubic foot per second.
FLOW_UNITS = {
    "CFS": (1000 * FOOT_M**3, 1.0),
    "GPM": (GALLON_L / 60, 448.831),
    "MGD": (1e6 * GALLON_L / _DAY_S, 0.64632),
    "IMGD": (1e6 * 4.54609 / _DAY_S, 0.5382),
    "AFD": (43_560_000 * FOOT_M**3 / _DAY_S, 1.9837),
    "LPS": (1.0, 28.317),
    "LPM": (1 / 60, 1699.0),
    "MLD": (1e6 / _DAY_S, 2.4466),
    "CMH": (1 / 3.6, 101.94),
    "CMD": (1000 / _DAY_S, 2446.6),
}
# Metres of water in one unit, by EPANET's factors.
PRESSURE_UNITS = {
    "PSI": 1 / PSI_PER_M,
    "KPA": 1 / (6.895 * PSI_PER_M),
    "BAR": 1 / (0.068948 * PSI_PER_M),
    "METERS": 1.0,
    "FEET": FOOT_M,
}
HEIGHT_UNITS = ("METERS", "FEET")
HEADLOSS_FORMULAS = ("H-W", "D-W", "C-M")
US_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")


@dataclass(frozen=True)
class Units:
    """Multiply a number in an INP file by a factor to get the number in our tables."""

    flow_name: str = "LPS"
    headloss: str = "H-W"
    emitter_exponent: float = 0.5

    @property
    def is_us(self) -> bool:
        return self.flow_name in US_FLOW_UNITS

    @property
    def flow(self) -> float:
        return FLOW_UNITS[self.flow_name][0]

    @property
    def length(self) -> float:
        return FOOT_M if self.is_us else 1.0

    @property
    def diameter(self) -> float:
        return INCH_MM if self.is_us else 1.0

    @property
    def roughness(self) -> float:
        return self.length if self.headloss == "D-W" else 1.0

    @property
    def pressure_name(self) -> str:
        return "PSI" if self.is_us else "METERS"

    @property
    def pressure(self) -> float:
        return PRESSURE_UNITS[self.pressure_name]

    @property
    def power(self) -> float:
        return HORSEPOWER_KW if self.is_us else 1.0

    @property
    def emitter(self) -> float:
        return self.flow / self.pressure**self.emitter_exponent

    @property
    def cubic_foot_m3(self) -> float:
        """The cubic foot that EPANET's rounded factor implies. The true one would move heads by millimetres."""
        litres, per_cubic_foot = FLOW_UNITS[self.flow_name]
        return litres * per_cubic_foot / 1000

    def setting(self, valve_type: str) -> float:
        return {"PRV": self.pressure, "PSV": self.pressure, "PBV": self.pressure, "FCV": self.flow}.get(valve_type, 1.0)
