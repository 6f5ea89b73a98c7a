"""Shutdowns that last, against one pressure-driven run of EPANET for each, by way of WNTR."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import wntr
from wntr.network import LinkStatus, controls

from ..engine import api
from ..engine.analysis.shutdowns import FAILS_AFTER, SATISFACTION
from ..engine.core.tables import records
from ..engine.network.elements import Network
from ..engine.network.model import HOUR_S, freeze
from ..engine.studies.reliability.assessment import Assessment
from ..engine.studies.reliability.inputs import AS_IT_STANDS, proposal, read_inputs
from ..engine.studies.reliability.lasting import window_of
from ..engine.studies.reliability.settings import AssessSettings
from .cases import SHARED
from .measuring import header, row, timed

CASES, HOURS, SAMPLED = ("Net3_trace.inp", "d-town.inp", "ky4.inp"), 12, 12
REPORT_STEP_S, MIN_PRESSURE_M = 180, 20


class Reference(NamedTuple):
    satisfaction: float
    fails_after_h: float | None


def in_short_steps(network: Network) -> Network:
    """WNTR gives results only at fixed times, so both sides take steps that are short enough to show a failure."""
    times = network.operations.times | {"HYDRAULIC TIMESTEP": REPORT_STEP_S}
    return replace(network, operations=replace(network.operations, times=times))


def _shares(network: Network, pipe: str, start_s: int, hours: float) -> tuple[np.ndarray, np.ndarray]:
    """(steps, junctions) what each receives of its demand, and that demand. The run starts at time zero."""
    model, end_s = api.to_wntr(network), start_s + round(hours * HOUR_S)
    hydraulic, time = model.options.hydraulic, model.options.time
    hydraulic.demand_model, hydraulic.required_pressure, hydraulic.accuracy = "PDA", MIN_PRESSURE_M, 1e-4
    time.duration, time.report_start, time.report_timestep = end_s, 0, REPORT_STEP_S
    model.options.quality.parameter, time.statistic, hydraulic.trials = "NONE", "NONE", 200
    if pipe:
        closing = controls.ControlAction(model.get_link(pipe), "status", LinkStatus.Closed)
        model.add_control("repair", controls.Control(controls.SimTimeCondition(model, "=", start_s), closing))
    with tempfile.TemporaryDirectory() as folder:
        run = wntr.sim.EpanetSimulator(model).run_sim(file_prefix=f"{folder}/run")
    during = slice(start_s, end_s - 1)
    asked = wntr.metrics.expected_demand(model, start_s, end_s, REPORT_STEP_S).loc[during].clip(lower=0)
    received, wanted = run.node["demand"].loc[during, asked.columns].to_numpy(), asked.to_numpy()
    return np.divide(received, wanted, out=np.ones(wanted.shape), where=wanted > 0).clip(0, 1), wanted


def epanet_shutdowns(network: Network, pipes: Iterable[str], hours: float) -> Iterator[Reference | None]:
    """None for a pipe that a timed control cannot hold shut."""
    model = freeze(network)
    start_s = window_of(model, hours).start_s
    usual = _shares(network, "", start_s, hours)[0].min(axis=0)
    for pipe in pipes:
        index = network.link_index[pipe]
        if network.links[index].status == "cv" or index in model.operated_links:
            yield None
            continue
        share, asked = _shares(network, pipe, start_s, hours)
        short = np.flatnonzero((share < usual - 0.005).any(axis=1))
        yield Reference((share * asked).sum() / asked.sum(), short[0] * REPORT_STEP_S / HOUR_S if len(short) else None)


def our_shutdowns(network: Network, segments: list[int]) -> np.ndarray:
    """Only these segments, since all of them would take long in short steps."""
    inputs = read_inputs(
        network, AS_IT_STANDS, 0, AssessSettings(shutdown_hours=HOURS, days=1), feedback := api.Feedback()
    )
    assessment = Assessment(proposal(inputs.network, None, []), inputs, False, feedback)
    return assessment.shutdowns.run(np.array(segments) - 1).figures[:, [SATISFACTION, FAILS_AFTER]] / [1, HOUR_S]


def run() -> None:
    """The shutdowns compared are the worst of those whose failure spreads; first those in which that takes time."""
    header("Network", "Segments", "Seconds", "Unsolved", "Compared", "Largest gap in satisfaction", "In hours to fail")
    for name in CASES:
        network = api.read_inp(SHARED / "networks" / name)
        result, seconds = timed(api.assess, network, shutdown_hours=HOURS, threads=1)
        segments, network = records(result.tables["segments"]), in_short_steps(network)
        spreading = (own for own in segments if own["spreads_after_h"] is not None)
        late = sorted(spreading, key=lambda own: (not own["spreads_after_h"], own["satisfaction"] or 1))
        ours = our_shutdowns(network, [own["segment"] for own in late[:SAMPLED]])
        references = epanet_shutdowns(network, [own["pipes"] for own in late[:SAMPLED]], HOURS)
        gaps = [
            (share - theirs.satisfaction, np.subtract(*np.fmin(np.array([after, theirs.fails_after_h], float), HOURS)))
            for (share, after), theirs in zip(ours, references)
            if theirs and np.isfinite(share)
        ]
        unsolved, largest = np.isnan(result.tables["segments"]["satisfaction"]).sum(), np.abs(gaps).max(axis=0)
        row(name, len(segments), f"{seconds:.1f}", unsolved, len(gaps), f"{largest[0]:.4f}", f"{largest[1]:.2f}")
