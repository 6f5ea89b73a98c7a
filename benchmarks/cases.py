"""The published cases, which are kept beside the repository, and their referee."""

from __future__ import annotations

import importlib.util
import json
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from ..engine.core.tables import Table
from ..engine.formats.tables.csv_writer import write_csv

SHARED = Path(__file__).resolve().parents[2] / "shared"
CITY = SHARED / "networks" / "BWSN_Network_2.inp"


def design_case(name: str) -> tuple[Path, dict[str, Any]]:
    folder = SHARED / "design" / name
    problem = json.loads((folder / "problem.json").read_text())
    tables = {
        table: path for table in ("catalogue", "node_rules", "pipe_rules") if (path := folder / f"{table}.csv").exists()
    }
    return folder / "network.inp", {
        "min_pressure": problem["min_pressure_m"],
        "max_velocity": problem["max_velocity_ms"],
        **tables,
    }


def dma_case(name: str) -> tuple[Path, dict[str, Any]]:
    inp, devices, *values = {
        "25-node": ("jowitt_xu.inp", "jowitt_xu_devices.csv", 30, 1900, 3, 10_000, 0.15, 0.03),
        "Modena loose": ("modena.inp", "devices.csv", 15, 10_000, 8, 50_000, 0.18, 0.05),
        "Modena tight": ("modena.inp", "devices.csv", 20, 17_000, 8, 50_000, 0.18, 0.05),
    }[name]
    names = ("min_pressure", "connections", "max_dmas", "budget", "water_cost", "discount_rate")
    return SHARED / "dma" / inp, {"device_costs": SHARED / "dma" / devices, **dict(zip(names, values))}


@cache
def referee() -> Any:
    spec: Any = importlib.util.spec_from_file_location("referee", SHARED / "referee.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def refereed(name: str, designs: Table) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        write_csv(
            {column: designs[column] for column in ("solution", "pipe", "diameter_mm")}, Path(folder, "designs.csv")
        )
        return referee().judge(SHARED / "design" / name, Path(folder, "designs.csv"))
