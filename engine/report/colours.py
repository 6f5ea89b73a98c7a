"""The colours that maps in QGIS and in reports share."""

from __future__ import annotations

import colorsys
from collections.abc import Sequence

INK, GREY, ACCENT = "#1d2935", "#b4bec8", "#1668b3"
GOOD, WARN, BAD = "#2a9d6f", "#f09a1a", "#d7301f"
SIZE_RAMP = ("#9ccbe8", "#3d93cf", "#1b4fa0", "#2b1266")
# What is done to a pipe, in words and in colour.
WORKS = {
    "size": ("Laid", ACCENT),
    "optional": ("Laid new", "#8e5bb5"),
    "reline": ("Relined", GOOD),
    "parallel": ("Doubled", WARN),
    "replace": ("Replaced", BAD),
}
PRESSURE_RAMP = ("#d7301f", "#fc9a4d", "#fee99a", "#8fd0a3", "#1f8a8c")
# The least share of demand met, its label, and its colour; best first.
SUPPLY_CLASSES = (
    (0.995, "99.5 % or more", "#8db8d8"),
    (0.98, "98 – 99.5 %", "#f2cf5b"),
    (0.95, "95 – 98 %", WARN),
    (0.8, "80 – 95 %", BAD),
    (-1.0, "Under 80 %", "#67000d"),
)
# The same classes by the most demand that is out, in percent.
OUTAGE_CLASSES = tuple(
    (most, label, colour)
    for most, label, (*_, colour) in zip(
        (0.5, 2, 5, 20, 101), ("0.5 % or less", "0.5 – 2 %", "2 – 5 %", "5 – 20 %", "Over 20 %"), SUPPLY_CLASSES
    )
)
NEW_VALVE, CRITICAL = "#7a1fa2", "#e6007e"
METER, PRESSURE_VALVE = "#ffd83d", "#0038ff"
_DISTINCT = ("#1f77b4", "#e08214", "#2a9d6f", "#8e5bb5", "#17a8be", "#d6609a", "#8c6d31", "#7f9c1e")


def along(ramp: Sequence[str], share: float) -> str:
    position = min(max(share, 0), 1) * (len(ramp) - 1)
    first = min(int(position), len(ramp) - 2)
    low, high = (bytes.fromhex(colour[1:]) for colour in ramp[first : first + 2])
    return "#" + bytes(round(a + (b - a) * (position - first)) for a, b in zip(low, high)).hex()


def district_colour(number: int) -> str:
    if number <= len(_DISTINCT):
        return _DISTINCT[number - 1]
    shade = colorsys.hls_to_rgb(0.07 + 0.86 * (number * 0.381966 % 1), 0.33 + 0.09 * (number % 3), 0.62)
    return "#" + bytes(round(255 * part) for part in shade).hex()


def supply_class(share: float) -> int:
    return next((index for index, (least, *_) in enumerate(SUPPLY_CLASSES) if share >= least), 0)


def outage_class(percent: float) -> int:
    return sum(percent > most for most, *_ in OUTAGE_CLASSES)
