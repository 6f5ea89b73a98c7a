"""The published cases, which are kept outside the repository. `docs/benchmarks.md` says how to lay them out."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from ..engine import api
from ..engine.core.tables import Table
from ..engine.network.elements import Network
from ..engine.network.model import DAY_S

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("MAINSMITH_DATA") or ROOT.parent / "shared")
CITY = SHARED / "networks" / "BWSN_Network_2.inp"


def real_model(name: str) -> Network:
    elsewhere = {"town": ROOT / "examples" / "town.inp", "modena": SHARED / "dma" / "modena.inp"}
    network = api.read_inp(elsewhere.get(name, SHARED / "networks" / f"{name}.inp"))
    if name == "ky4":  # it is published as one steady moment
        network.operations.times["DURATION"] = DAY_S
    return network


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


def refereed(name: str, designs: Table) -> dict[str, float]:
    from . import referee  # it needs moocore and WNTR, which the oldest and the newest Python lack

    return referee.refereed(SHARED / "design" / name, zip(designs["solution"], designs["pipe"], designs["diameter_mm"]))
