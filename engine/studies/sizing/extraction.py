"""One design as a network, with its pressures and flows at the peak."""

from __future__ import annotations

from ...analysis.trial import Trial, plan_run, try_today
from ...network.elements import Network
from ...network.model import freeze
from ...runtime.feedback import Feedback
from ...solutions.interventions.pipes import Lay
from ...solutions.works_list import with_works
from ..result import hydraulic_fields, with_fields


def with_peak_results(trial: Trial, network: Network) -> Network:
    """`network` is the trial's own, with any further fields."""
    return with_fields(network, *hydraulic_fields(trial.snapshot_at(trial.schedule.model.peak_time), *trial.peak))


def extract_design(network: Network, solution: list[Lay], feedback: Feedback) -> Network:
    model = freeze(built := with_works(network, solution))
    return with_peak_results(try_today(model, plan_run(model, 0), feedback), built)
