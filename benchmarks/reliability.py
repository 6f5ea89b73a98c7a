"""Pressure-driven scenarios per second, against a loop over WNTR's EpanetSimulator."""

from __future__ import annotations

import tempfile

import numpy as np
import wntr

from ..engine import api
from ..engine.studies.reliability.assessment import Assessment
from ..engine.studies.reliability.inputs import AS_IT_STANDS, proposal, read_inputs
from ..engine.studies.reliability.settings import AssessSettings
from .cases import design_case
from .measuring import best_time, header, row

SAMPLED_SCENARIOS = 60


def _wntr_loop(model: wntr.network.WaterNetworkModel) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in model.pipe_name_list[:SAMPLED_SCENARIOS]:
            model.get_link(name).initial_status = "CLOSED"
            wntr.sim.EpanetSimulator(model).run_sim(file_prefix=f"{folder}/run")
            model.get_link(name).initial_status = "OPEN"


def run(_seconds: float = 0) -> None:
    network, feedback = api.read_inp(design_case("MOD")[0]), api.Feedback()
    inputs = read_inputs(network, AS_IT_STANDS, 0, AssessSettings(), feedback)
    assessment = Assessment(proposal(network, None, []), inputs, False, feedback)
    kinds = assessment.shutdowns, assessment.fires
    ours = sum(kind.count for kind in kinds) / best_time(
        lambda: [kind.run(np.arange(kind.count)) for kind in kinds], repeats=10
    )
    model = api.to_wntr(network)
    model.options.hydraulic.demand_model = "PDA"
    model.options.hydraulic.required_pressure = 20
    model.options.quality.parameter = "NONE"
    theirs = SAMPLED_SCENARIOS / best_time(_wntr_loop, model)
    header("Network", "Scenarios/s, one core", "WNTR loop", "Ratio")
    row("MOD", f"{ours:,.0f}", f"{theirs:.0f}", f"{ours / theirs:,.0f}")
