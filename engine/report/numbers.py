"""Numbers and axis ticks as people read them."""

from __future__ import annotations

import math
from typing import Any


def decimals_for(size: float) -> int:
    return 0 if size >= 1000 else 1 if size >= 10 else 2 if size > 2 else 3


def figure(value: Any, decimals: int | None = None) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    if isinstance(value, float):
        places = decimals if decimals is not None else 0 if value.is_integer() else decimals_for(abs(value))
        return f"{round(value, places) + 0.0:,.{places}f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def ticks(low: float, high: float, whole: bool = False) -> list[tuple[float, str]]:
    """Round values that span a range, with short labels."""
    if high - low <= 1e-9 * max(abs(high), 1e-3):
        margin = 1 if whole else max(abs(high) * 0.05, 1e-3)
        low, high = low - margin, high + margin
    rough = (high - low) / 5
    magnitude = 10 ** math.floor(math.log10(rough))
    step = max(next(magnitude * multiple for multiple in (1, 2, 5, 10) if magnitude * multiple >= rough * 0.999), whole)
    size = max(abs(low), abs(high))
    unit, suffix = (1e6, "M") if size >= 1e6 and step >= 1e4 else (1e3, "k") if size >= 1e4 and step >= 100 else (1, "")
    places = max(0, -math.floor(math.log10(step / unit) + 1e-9))
    counts = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return [(count * step, f"{count * step / unit:,.{places}f}{suffix}" if count else "0") for count in counts]
