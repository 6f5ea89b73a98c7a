"""Solves per core against in-memory EPANET, and what a run costs before it searches."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time

import numpy as np

from ..engine import api
from ..engine.hydraulics.batch import Variants
from ..engine.hydraulics.epanet.steady import USUAL_ACCURACY, EpanetSolver
from ..engine.hydraulics.kernel.solver import KernelSolver
from ..engine.network.model import freeze
from .cases import design_case
from .measuring import alone, best_time, header, row

VARIANTS = 4096


def _size(name: str, seconds: float) -> None:
    inp, settings = design_case(name)
    api.design(inp, time_limit=seconds, **settings)


def _seconds_to_search(name: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", api.__name__.replace(".api", ".cli"), "design", str(design_case(name)[0])]
        started = time.perf_counter()
        with subprocess.Popen(
            [*command, "--time-limit", "0.1", "--out", folder],
            stderr=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            text=True,
        ) as process:
            return [time.perf_counter() - started for line in process.stderr or () if line.startswith("Searching")][0]


def run(seconds: float = 10) -> None:
    header("Network", "Kernel, solves/s", "EPANET, solves/s", "Ratio", "Largest head difference")
    for name in ("MOD", "BIN"):
        snapshot, rng = freeze(api.read_inp(design_case(name)[0])).at(0), np.random.default_rng(1)
        diameter = np.tile(snapshot.diameter, (VARIANTS, 1))
        diameter[np.arange(VARIANTS), rng.integers(snapshot.links, size=VARIANTS)] *= rng.choice([0.8, 1.25], VARIANTS)
        variants, kernel = Variants(VARIANTS, diameter), KernelSolver(snapshot)
        ours, theirs = (
            VARIANTS / best_time(solver.solve, variants)
            for solver in (kernel, EpanetSolver(snapshot, accuracy=USUAL_ACCURACY, warm=True))
        )
        gap = np.abs(kernel.solve(variants).head - EpanetSolver(snapshot).solve(variants).head).max()
        row(name, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.0f}", f"{1000 * gap:.3f} mm")
    _size("MOD", 0.1)
    header("Sizing MOD, once compiled", "Figure")
    row("Peak memory", f"{alone(_size, 'MOD', seconds)[1]:.0f} MB")
    row("From a new process to searching", f"{_seconds_to_search('MOD'):.1f} s")
