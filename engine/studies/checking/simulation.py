"""The faults that only a simulation shows, and today's pressures and velocities."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.run import STALL_STEPS, STALLS, UNBALANCED, Run
from ...analysis.scenarios import moment_text
from ...analysis.trial import Trial, plan_run
from ...core.quantities import PRESSURE
from ...formats.tables.element_rules import pressure_limits
from ...network.elements import Network
from ...network.faults import ERROR, WARNING, Fault, fault_at
from ...network.model import Model
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from ..result import with_fields
from .settings import CheckSettings

CUT_OFF_BELOW_M = -1000  # EPANET pulls a demand through a closed pipe with a huge loss of head


def simulated_faults(model: Model, settings: CheckSettings, feedback: Feedback) -> tuple[Network, list[Fault]]:
    """The run is the one that studies judge by. Pressures and flows are those at peak demand."""
    trial, base = _longest_trial(model, feedback), model.base
    feedback.progress(0.9)
    faults = list(_run_faults(trial.run))
    if trial.run.has_steps:
        (head, flow), least = trial.peak, trial.run.lowest_pressure
        faults += _pressure_faults(trial, settings, feedback)
    else:
        head, least, flow = np.full(base.nodes, np.nan), np.full(base.nodes, np.nan), np.full(base.links, np.nan)
    pressures = {"pressure_m": head - base.elevation, "lowest_pressure_m": least}
    of_nodes = {name: np.where(values > CUT_OFF_BELOW_M, values, np.nan) for name, values in pressures.items()}
    return with_fields(model.network, of_nodes, {"flow_lps": flow * 1000, "velocity_ms": base.velocity(flow)}), faults


def _longest_trial(model: Model, feedback: Feedback) -> Trial:
    schedule, attempts = plan_run(model, days=0), []
    for accuracy in schedule.accuracies:
        attempts.append(Trial(model, replace(schedule, accuracies=(accuracy,)), feedback.cancelled))
        if feedback.wait_for(lambda: attempts[-1].run, COMPILING).failure not in (STALLS, UNBALANCED):
            return attempts[-1]
    return max(attempts, key=lambda attempt: attempt.run.failed_at_s)


def _run_faults(run: Run) -> Iterator[Fault]:
    """What goes wrong only after the model's own duration is a warning."""
    severity, when = ERROR if run.failed_at_s <= run.model.duration_s else WARNING, moment_text(run.failed_at_s)
    if run.failure == UNBALANCED:
        remedy = "Look for valves that work against each other, and for very small diameters"
        yield Fault(severity, "does not balance", "", f"The simulation does not balance at {when}", remedy)
    elif run.failure == STALLS:
        cause = f"the simulation never advances: EPANET {STALLS} at {when}"
        remedy = "Look for a tank that is full and empty by turns, or controls that undo each other"
        turns = np.diff(np.diff(run.series.tank_head[-STALL_STEPS:], axis=0) > 0, axis=0).sum(axis=0)
        if turns.any():
            tank = run.model.network.nodes[np.flatnonzero(run.model.base.is_tank)[turns.argmax()]]
            yield fault_at(tank, "never advances", f"turns most often, and {cause}", remedy, severity)
        else:
            yield Fault(severity, "never advances", "", f"Here {cause}", remedy)


def _pressure_faults(trial: Trial, settings: CheckSettings, feedback: Feedback) -> Iterator[Fault]:
    model, run = trial.model, trial.run
    limits = pressure_limits(model.network, settings.min_pressure, None, None, feedback)
    least, when, fed = run.lowest_pressure, run.series.time_s[run.extremes.low_head.step], model.base.supplied()
    for index in np.flatnonzero(trial.schedule.customers & ~limits.exempt & (least < limits.least)):
        node = model.network.nodes[index]
        if not fed[index] and least[index] < CUT_OFF_BELOW_M:
            yield fault_at(
                node, "cut off", "has demand, but closed links cut it off", "Open a link, or remove the demand"
            )
        else:
            cause = (
                f"falls to {PRESSURE.text(least[index], 1)} at {moment_text(when[index])}, below the minimum pressure "
                f"of {PRESSURE.text(limits.least[index])}"
            )
            yield fault_at(
                node, "low pressure", cause, "Check its elevation and demand, and the pipes that feed it", WARNING
            )
