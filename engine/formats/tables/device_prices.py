"""What a device costs on a pipe of each size."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.errors import InputError
from ...core.phrases import counted, joined
from ...core.quantities import DIAMETER
from ...runtime.feedback import Feedback
from .user_table import TableSource, as_user_table

_EXAMPLE_SIZES_MM = np.array([50, 80, 100, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1500, 2000, 3000.0])
# A made-up price has a fixed part, and a part for each square millimetre of the diameter's square.
_EXAMPLE_PRICES = {"valve": (200, 0.025), "meter": (1800, 0.018), "prv": (2500, 0.06), "controller": (2000, 0)}
# Price lists made for plans without pressure control lack these, so their example prices stand in.
_MAY_BE_MISSING = ("prv", "controller")
_LEAST_SIZE_MM = 5


def device_prices(
    source: TableSource | None, devices: Sequence[str], diameter_mm: np.ndarray, feedback: Feedback
) -> np.ndarray:
    """(devices, pipes): the price of the next larger size. Past the table's end, its last slope goes on."""
    if source is None:
        feedback.assume(
            "No device prices were given, so made-up example prices are used. Give your own in DEVICE_COSTS."
        )
        table = np.column_stack([_EXAMPLE_SIZES_MM, *(_example(name, _EXAMPLE_SIZES_MM) for name in devices)])
    else:
        table = _read(source, devices, feedback)
    sizes, prices = table[:, 0], table[:, 1:]
    row = np.searchsorted(sizes, diameter_mm - 1e-6)
    found, beyond = prices[row.clip(max=len(sizes) - 1)], row == len(sizes)
    if beyond.any():
        feedback.assume(
            f"{counted(int(beyond.sum()), 'pipe')} wider than the {DIAMETER.text(sizes[-1])} at which the device "
            "prices end; their prices are extrapolated."
        )
        slope = (prices[-1] - prices[-2]) / (sizes[-1] - sizes[-2]) if len(sizes) > 1 else prices[-1] / sizes[-1]
        found[beyond] += np.outer(diameter_mm[beyond] - sizes[-1], slope.clip(min=0))
    return found.T.copy()


def _example(device: str, diameter_mm: np.ndarray) -> np.ndarray:
    fixed, rate = _EXAMPLE_PRICES[device]
    return (fixed + rate * diameter_mm**2).round()


def _read(source: TableSource, devices: Sequence[str], feedback: Feedback) -> np.ndarray:
    table = as_user_table(source, "The device prices", feedback).under_header("diameter_mm", "diameter", "dn")
    given = [
        name
        for name in devices
        if name not in _MAY_BE_MISSING or table.is_filled(table.find(f"{name}_cost", name) or "")
    ]
    columns = table.require("diameter_mm", "diameter", "dn"), *(table.require(f"{name}_cost", name) for name in given)
    sizes: dict[float, list[float]] = {}
    for row in table.rows:
        values = [table.required_number(row, column) for column in columns]
        if min(values) < 0 or values[0] < _LEAST_SIZE_MM:
            raise InputError(f"{row.place}: a price is negative, or the diameter is not in mm. Correct it.")
        if sizes.setdefault(values[0], values) != values:
            raise InputError(
                f"{row.place}: {DIAMETER.text(values[0])} is listed twice with different prices. Remove one row."
            )
    if not sizes:
        raise InputError(f"{table.name} is empty. Add a row with {joined(columns)} for each size.")
    if missing := [f"{name}_cost" for name in devices if name not in given]:
        feedback.assume(f"{table.name} lacks {joined(missing)}, so made-up example prices stand in. Add your own.")
    diameter_mm, *prices = np.array(sorted(sizes.values())).T
    own = dict(zip(given, prices))
    return np.column_stack([diameter_mm, *(own.get(name, _example(name, diameter_mm)) for name in devices)])
