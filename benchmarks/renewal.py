"""Gessler's (1985) renewal problem, whose least cost is known from enumeration."""

from __future__ import annotations

from typing import Any

from ..engine import api
from .cases import SHARED
from .measuring import header, over_seeds, row, spread

LEAST_COST, MIN_PRESSURE_M = 1_750_103, 35.22


def _least_cost(folder: str, search: dict[str, Any]) -> float:
    tables: dict[str, Any] = {
        name: SHARED / folder / f"{name}.csv" for name in ("catalogue", "loadings", "node_rules", "pipe_rules")
    }
    result = api.design(SHARED / folder / "network.inp", min_pressure=MIN_PRESSURE_M, **tables, **search)
    return result.figures["least_cost"]


def run(seconds: float = 5, seeds: int = 3, threads: int = 2) -> None:
    header("Least cost found", "Known")
    for _, costs in over_seeds(_least_cost, ["renewal"], seconds, seeds, threads):
        row(spread(costs), f"{LEAST_COST:,}")
