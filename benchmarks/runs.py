"""A week of sixteen designs on the kernel, against in-memory EPANET in a compiled loop. Both have one core."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine.hydraulics.batch import Variants
from ..engine.hydraulics.epanet import toolkit
from ..engine.hydraulics.epanet.simulation import open_project
from ..engine.hydraulics.kernel.runs import KernelRunner
from ..engine.network.model import HOUR_S, WEEK_S, Model, freeze
from ..engine.runtime.compiler import LANES, compiled
from .cases import real_model
from .measuring import best_time, header, row

NETWORKS = ("Net3_trace", "ky4", "d-town", "L-TOWN")
WIDENED_SHARE, WIDENING = 0.1, 1.2  # so that pumps switch at other times in each design
TIMED_ACCURACY, COMPARED_ACCURACY = 1e-3, 1e-5


@compiled
def _week(
    solve: Any, advance: Any, get_node: Any, handle: int, nodes: np.ndarray, clock: np.ndarray, hourly: np.ndarray
) -> None:
    """Heads are read on the hour alone, whereas the kernel keeps the extremes of every step."""
    while True:
        solve(handle, clock.ctypes.data)
        if clock[0] % HOUR_S == 0:
            toolkit.read_values(get_node, handle, nodes, toolkit.HEAD, hourly[clock[0] // HOUR_S])
        advance(handle, clock.ctypes.data)
        if clock[0] == 0:
            return


def _tank_heads_in_epanet(model: Model, project: toolkit.Project, diameters: np.ndarray, accuracy: float) -> np.ndarray:
    """(designs, hours, tanks)"""
    units, tanks = model.network.operations.units, project.node_indices[model.base.is_tank]
    heads = np.zeros((len(diameters), WEEK_S // HOUR_S + 1, len(tanks)))
    solve, advance = map(toolkit.callable_from_compiled, ("runH", "nextH"))
    project.call("setoption", toolkit.ACCURACY, accuracy)
    for diameter, hourly in zip(diameters, heads):
        changed = np.flatnonzero(diameter != model.base.diameter).tolist()
        for link in changed:
            project.set_link(link, toolkit.DIAMETER, diameter[link] * 1000 / units.diameter)
        project.start()
        _week(solve, advance, project.library.EN_getnodevalue, project.handle, tanks, np.zeros(1, np.int64), hourly)
        for link in changed:
            project.set_link(link, toolkit.DIAMETER, model.base.diameter[link] * 1000 / units.diameter)
    return heads * units.length


def run() -> None:
    header("Network", "Kernel, ms a week", "EPANET", "Ratio", "Tank levels differ by, median design", "Worst design")
    for name in NETWORKS:
        network = real_model(name)
        network.operations.times.update({"DURATION": WEEK_S, "REPORT TIMESTEP": HOUR_S, "REPORT START": 0})
        model, project = freeze(network), open_project(network)
        is_widened = model.base.is_pipe & (np.random.default_rng(1).random((LANES, model.base.links)) < WIDENED_SHARE)
        diameters = model.base.diameter * np.where(is_widened, WIDENING, 1)
        runner, variants = KernelRunner(model, WEEK_S), Variants(LANES, diameters)
        record, exact = runner.run(variants), _tank_heads_in_epanet(model, project, diameters, COMPARED_ACCURACY)
        gaps = []
        for lane, heads in enumerate(exact):
            steps = np.flatnonzero(record.time_s[: record.steps[lane], lane] % HOUR_S == 0)
            ours = record.source_head[steps, :, lane][:, model.base.is_tank[model.base.is_source]]
            gaps.append(np.abs(ours - heads).max() if record.has_finished[lane] else np.inf)
        kernel_s = best_time(runner.run, variants) / LANES
        epanet_s = best_time(_tank_heads_in_epanet, model, project, diameters, TIMED_ACCURACY, repeats=2) / LANES
        times = f"{1000 * kernel_s:.1f}", f"{1000 * epanet_s:.1f}", f"{epanet_s / kernel_s:.1f}"
        row(name, *times, f"{np.median(gaps):.3f} m", f"{max(gaps):.3f} m")
