"""The faults that only a simulation shows, and today's pressures and velocities."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.phrases import counted
from ...formats.inp.words import time_text
from ...formats.tables.element_rules import pressure_limits
from ...hydraulics.epanet.day import Day, Stalled
from ...network.elements import Network
from ...network.faults import ERROR, WARNING, Fault, fault_at
from ...network.model import Model
from ...runtime.feedback import Feedback
from ..result import with_fields
from .settings import CheckSettings


def simulated_faults(model: Model, settings: CheckSettings, feedback: Feedback) -> tuple[Network, list[Fault]]:
    """Pressures and flows are those at peak demand, or at the last step that could be solved before it."""
    network, base, day, peak = model.network, model.base, Day(model), model.peak_time()
    lowest, when, faults, unbalanced = np.full(base.nodes, np.inf), np.zeros(base.nodes, int), [], []
    shown = (np.full(base.nodes, np.nan), np.full(base.links, np.nan))
    rising = np.zeros(base.nodes, bool)
    turns = np.zeros(base.nodes)
    head = base.head
    try:
        for step in day.steps(feedback.cancelled):
            earlier, head = head, day.heads()
            turns, rising = turns + base.is_tank * ((head > earlier) != rising), head > earlier
            feedback.progress(0.3 + 0.6 * step.time_s / (model.duration_s or 1))
            if not step.balanced:
                unbalanced.append(step.time_s)
                continue
            when[head < lowest], lowest = step.time_s, np.minimum(lowest, head)
            if step.time_s <= peak:
                shown = head, day.flows()
    except Stalled as stall:
        culprit = network.nodes[int(turns.argmax())]
        remedy = "Look for a tank that is full and empty by turns, or controls that undo each other"
        faults.append(
            fault_at(culprit, "never advances", f"turns most often, and the simulation never advances: {stall}", remedy)
        )
    if unbalanced:
        cause = (
            f"The simulation does not balance at {counted(len(unbalanced), 'step')}, first at "
            f"{time_text(unbalanced[0])}"
        )
        faults.append(
            Fault(
                ERROR,
                "does not balance",
                "",
                cause,
                "Look for valves that work against each other, and for very small diameters",
            )
        )
    pressure, least = shown[0] - base.elevation, lowest - base.elevation
    faults += _pressure_faults(model, least, when, settings, feedback)
    of_nodes = {
        "pressure_m": np.where(pressure > -1000, pressure, np.nan),
        "lowest_pressure_m": np.where(least > -1000, least, np.nan),
    }
    return with_fields(network, of_nodes, {"flow_lps": shown[1] * 1000, "velocity_ms": base.velocity(shown[1])}), faults


def _pressure_faults(
    model: Model, least: np.ndarray, when: np.ndarray, settings: CheckSettings, feedback: Feedback
) -> Iterator[Fault]:
    limits = pressure_limits(model.network, settings.min_pressure, None, None, feedback)
    has_demand = np.asarray(model.base_demands.maximum(0).sum(axis=1)).ravel() > 0
    fed = model.base.supplied()
    for index in np.flatnonzero(has_demand & ~limits.exempt & (least < limits.least)):
        node = model.network.nodes[index]
        if not fed[index] and least[index] < -1000:
            yield fault_at(
                node, "cut off", "has demand, but closed links cut it off", "Open a link, or remove the demand"
            )
        else:
            cause = (
                f"falls to {least[index]:.1f} m at {time_text(when[index])}, below the minimum pressure of "
                f"{limits.least[index]:g} m"
            )
            yield fault_at(
                node, "low pressure", cause, "Check its elevation and demand, and the pipes that feed it", WARNING
            )
