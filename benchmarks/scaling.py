"""How time and memory grow with the network: solving, and reading, building and checking in QGIS."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path

import numpy as np

from ..engine import api
from ..engine.hydraulics.batch import Variants
from ..engine.hydraulics.epanet.steady import USUAL_ACCURACY, EpanetSolver
from ..engine.hydraulics.kernel.solver import KernelSolver
from ..engine.network.model import freeze
from .grids import street_grid
from .measuring import alone, best_time, header, row, timed

VARIANTS = 64


class _Pace(api.Feedback):
    seconds_each = float("nan")

    def info(self, message: str) -> None:
        if found := re.match(r"Evaluated ([\d,]+) designs in ([\d.]+) s", message):
            self.seconds_each = float(found[2]) / int(found[1].replace(",", ""))


def _size(pipes: int, seconds: float) -> float:
    api.design(street_grid(pipes), pace := _Pace(), time_limit=seconds, threads=1, front_size=2)
    return pace.seconds_each


def _solve(pipes: int) -> tuple[int, float, float]:
    snapshot, rng = freeze(street_grid(pipes)).at(0), np.random.default_rng(1)
    diameter = np.tile(snapshot.diameter, (VARIANTS, 1))
    diameter[np.arange(VARIANTS), rng.integers(snapshot.links, size=VARIANTS)] *= 0.8
    solvers = KernelSolver(snapshot), EpanetSolver(snapshot, accuracy=USUAL_ACCURACY, warm=True)
    ours, theirs = (best_time(solver.solve, Variants(VARIANTS, diameter)) / VARIANTS for solver in solvers)
    return snapshot.links, ours, theirs


def _read_build_check(pipes: int) -> list[float]:
    from ..scripts.headless import run_algorithm, start_qgis

    start_qgis()
    with tempfile.TemporaryDirectory() as folder:
        files = {name: f"{folder}/{name}.gpkg" for name in ("pipes", "nodes")}
        api.write_inp(street_grid(pipes), inp := Path(folder, "grid.inp"))
        times = [
            timed(run_algorithm, "importinp", INP=str(inp), OUTPUT_PIPES=files["pipes"], OUTPUT_NODES=files["nodes"])[1]
        ]
        sources = f"{files['nodes']}|subset=type = 'reservoir'"
        times.append(
            timed(
                run_algorithm,
                "buildnetwork",
                PIPES=files["pipes"],
                SOURCES=sources,
                CUSTOMERS=files["nodes"],
                OUTPUT_PIPES="memory:",
            )[1]
        )
        return [
            *times,
            timed(run_algorithm, "checknetwork", PIPES=files["pipes"], NODES=files["nodes"], PROBLEMS="memory:")[1],
        ]


def run(seconds: float = 8) -> None:
    header("Pipes", "Sizing, µs an evaluation", "Peak memory", "Kernel, µs a solve", "EPANET over the kernel")
    measured = []
    for pipes in (300, 1000, 3000, 10_000, 30_000):
        (each, memory), ((links, ours, theirs), _) = alone(_size, pipes, seconds), alone(_solve, pipes)
        row(f"{links:,}", f"{1e6 * each:,.0f}", f"{memory:,.0f} MB", f"{1e6 * ours:,.0f}", f"{theirs / ours:.0f}")
        measured.append((links, each, ours))
    sizes, *times_s = np.log(measured).T
    header("Power of growth, an evaluation", "A solve")
    row(*(f"{np.polyfit(sizes, each, 1)[0]:.2f}" for each in times_s))
    header("Pipes", "Import", "Build", "Check", "Peak memory")
    for pipes in (12_000, 120_000):
        times, memory = alone(_read_build_check, pipes)
        row(f"{pipes:,}", *(f"{seconds:.1f} s" for seconds in times), f"{memory:,.0f} MB")
