"""A model's first day in EPANET, with its tanks, controls and rules at work."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...formats.inp.words import time_text
from ...formats.inp.writer import solver_text
from ...network.elements import Network, label
from ...network.model import Model
from ...network.snapshot import ACTIVE, CLOSED, OPEN, Kind, Snapshot
from ...runtime.feedback import Feedback
from . import toolkit
from .toolkit import EpanetError, Project

SPARE_STEPS = 400
_SHUT_BY_CONTROL, _FIXED_OPEN = 2, 3


class Step(NamedTuple):
    time_s: int
    balanced: bool


class Stalled(Exception):
    """The simulation falls into tiny steps, as when a tank fills and empties by turns."""

    def __init__(self, time_s: int, steps: int) -> None:
        super().__init__(
            f"EPANET falls into tiny time steps, and had reached only {time_text(time_s)} after {steps} steps"
        )


def open_project(network: Network) -> Project:
    """Open the model demand-driven, and tell what EPANET refuses in the user's own IDs."""
    options = {**network.operations.options, "DEMAND MODEL": "DDA", "UNBALANCED": "CONTINUE 20"}
    options["TRIALS"] = str(int(min(max(float(options.get("TRIALS", 0)), 100), 500)))
    text = solver_text(replace(network, operations=replace(network.operations, options=options)))
    try:
        return Project(text, len(network.nodes), len(network.links))
    except EpanetError as error:
        elements: dict[str, list] = {"N": network.nodes, "L": network.links}
        named = [elements[kind][int(index)] for kind, index in re.findall(r"\b([NL])(\d+)\b", str(error))]
        words = re.sub(r"\b([NL])(\d+)\b", lambda found: elements[found[1]][int(found[2])].id, str(error))
        place = label(named[0]) if named else network.name
        raise InputError(f"{place} is refused by EPANET: {words}. Correct it and try again.") from error


class Day:
    """While `steps` is paused at a step, the other methods describe that step."""

    def __init__(self, model: Model) -> None:
        self.model, self.units = model, model.network.operations.units
        self.project = open_project(model.network)
        self._leaking = np.flatnonzero(model.base.emitter > 0)
        self._dry = np.zeros(len(self._leaking), bool)
        self._closed: set[int] = set()
        times = model.network.operations.times
        usual = min(times.get(name + " TIMESTEP", 3600) for name in ("HYDRAULIC", "PATTERN", "REPORT"))
        self.most_steps = 2 * min(model.duration_s // usual, 1440) + SPARE_STEPS

    def steps(self, cancelled: Callable[[], bool] = lambda: False) -> Iterator[Step]:
        """Every step up to and including the day's end. It stops early on cancel."""
        for node in self._leaking[self._dry]:
            self.project.set_node(node, toolkit.EMITTER, self.model.network.nodes[node].emitter / self.units.emitter)
        self._dry[:] = False
        self.project.start()
        for _ in range(self.most_steps):
            step = self._solve_step()
            yield step
            if step.time_s >= self.model.duration_s or cancelled() or not self.project.advance():
                return
        raise Stalled(step.time_s, self.most_steps)

    def _solve_step(self) -> Step:
        """EPANET lets an emitter draw water in, so those under negative pressure are shut and the step solved again."""
        step, nodes = Step(*self.project.run()), self.model.network.nodes
        for _ in range(3 if len(self._leaking) else 0):
            dry = (
                self.project.nodes(toolkit.HEAD, self._leaking) * self.units.length
                < self.model.base.elevation[self._leaking]
            )
            if (dry == self._dry).all():
                break
            for node, is_dry in zip(self._leaking[dry != self._dry], dry[dry != self._dry]):
                self.project.set_node(
                    node, toolkit.EMITTER, 0.0 if is_dry else nodes[node].emitter / self.units.emitter
                )
            self._dry, step = dry, Step(*self.project.run())
        return step

    def close(self, links: np.ndarray) -> None:
        """Close these pipes for the next day, in place of those closed for the last."""
        wanted, base = set(links.tolist()), self.model.base
        for link in sorted(wanted ^ self._closed):
            if base.check_valve[link]:
                self.project.set_check_valve(link, in_service=link not in wanted)
            else:
                self.project.set_link(
                    link, toolkit.INITIAL_STATUS, float(link not in wanted and base.status[link] != CLOSED)
                )
        self._closed = wanted

    def heads(self) -> np.ndarray:
        return self.project.nodes(toolkit.HEAD) * self.units.length

    def flows(self) -> np.ndarray:
        return self.project.links(toolkit.FLOW) * (self.units.flow / 1000)

    def snapshot(self, time_s: int) -> Snapshot:
        """The network with the levels, statuses and settings that the day has brought about."""
        snapshot = self.model.at(time_s)
        state, setting = self.project.links(toolkit.LINK_STATE), self.project.links(toolkit.SETTING)
        is_valve = snapshot.kind > Kind.PUMP
        # A valve that a control has opened or shut for good reports a setting of zero.
        regulating = is_valve & ((setting != 0) | (state > _FIXED_OPEN)) & (snapshot.kind != Kind.GPV)
        shut = (state == _SHUT_BY_CONTROL) & ~snapshot.check_valve
        status = np.where(regulating, ACTIVE, np.where(shut, CLOSED, OPEN))
        gravity = float(self.model.network.operations.options.get("SPECIFIC GRAVITY", 1))
        setting[np.isin(snapshot.kind, (Kind.PRV, Kind.PSV, Kind.PBV))] *= self.units.pressure / gravity
        setting[snapshot.kind == Kind.FCV] *= self.units.flow / 1000
        head = np.where(snapshot.is_tank, self.heads().clip(snapshot.lowest_head, snapshot.highest_head), snapshot.head)
        return replace(snapshot, head=head, status=status, setting=np.where(snapshot.is_pipe, 0, setting))


def snapshot_at(model: Model, time_s: int, feedback: Feedback) -> Snapshot:
    """The network at a time of its first day, as it stands."""
    if not model.duration_s and any(np.ptp(pattern) for pattern in model.patterns):
        feedback.assume("The model's duration is zero, so only the first multiplier of each pattern is used.")
    if not model.has_memory:
        return model.at(time_s)
    if (model.base.diameter[model.base.is_pipe] < 0.001).any():
        feedback.assume("Some diameters are placeholders, so tanks, pumps and valves keep their initial state.")
        return model.at(time_s)
    day, found = Day(model), None
    try:
        for step in day.steps(feedback.cancelled):
            found = found or day.snapshot(time_s)
            if step.time_s >= time_s:
                return day.snapshot(time_s)
    except Stalled as stall:
        feedback.assume(f"{stall}. Tanks, pumps and valves keep their state at the start of the day.")
    feedback.stop_if_cancelled()
    return found or model.at(time_s)
