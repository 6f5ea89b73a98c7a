"""Sectorizing real models with default settings. Reports go to `.build/towns`, for their maps."""

from __future__ import annotations

from pathlib import Path

from ..engine import api
from .cases import SHARED
from .measuring import header, row, timed

NETWORKS = ("L-TOWN", "KL", "ky4", "d-town", "E-Town")


def run(seconds: float = 300) -> None:
    header("Network", "Time in all", "Plans", "Districts", "Leakage cut at the knee", "Best cut")
    for name in NETWORKS:
        result, taken = timed(api.sectorize, SHARED / "networks" / f"{name}.inp", time_limit=seconds)
        api.save(result, Path(__file__).resolve().parents[1] / ".build" / "towns" / name)
        figures, districts = result.figures, result.tables["front"]["dmas"][1:]
        cuts = (f"{figures[key]:.1f} %" for key in ("chosen_leakage_cut", "best_leakage_cut"))
        row(name, f"{taken:.0f} s", figures["solution_count"], f"{districts.min()} to {districts.max()}", *cuts)
