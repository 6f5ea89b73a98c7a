"""Fires that are fought from several hydrants at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.phrases import counted
from ..formats.tables.user_table import UserTable, as_text
from ..hydraulics.batch import PressureDriven, SteadyStates, Variants
from ..network.fittings import Fitting
from ..network.snapshot import Snapshot
from ..runtime.feedback import Feedback
from .fire_test import FLOW_TOLERANCE, FireTest
from .pressure_driven import Scenarios

MOST_IN_A_PLAIN_GROUP = 10  # a field named just `group` that holds larger ones is about something else, such as zones
MOST_ROUNDS, SETTLED = 60, 1e-5


def group_names(hydrants: Sequence[Fitting], feedback: Feedback) -> list[str]:
    """Empty for a hydrant that is opened alone."""
    table = UserTable("", list(hydrants[0].extra) if hydrants else [], [])
    column = table.find("fire_group", "group")
    names = [as_text(hydrant.extra.get(column)) if column else "" for hydrant in hydrants]
    names = ["" if name == "0" else name for name in names]
    sizes = [len(members) for members in members_of(names)]
    if sizes and max(sizes) > MOST_IN_A_PLAIN_GROUP and not table.find("fire_group"):
        feedback.assume(
            f"The hydrants' field {column} puts {max(sizes):,} of them together, so it is not read as the hydrants of "
            "one fire. If it does mean that, name it fire_group."
        )
        return [""] * len(hydrants)
    if sizes:
        feedback.assume(f"The field {column} makes {counted(len(sizes), 'group')} of hydrants that are open at once.")
    return names


def members_of(names: Sequence[str]) -> list[np.ndarray]:
    """The hydrants of each group that has more than one."""
    found: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        found.setdefault(name, []).append(index)
    return [np.array(members) for name, members in found.items() if name and len(members) > 1]


def margin(test: FireTest, members: np.ndarray, flow: np.ndarray) -> float:
    """The least head that is left over at a hydrant or a customer while all draw their flows. NaN if unsolved."""
    if not test.is_fed[members].all():
        return -np.inf
    nodes = test.tapped.node[members]
    drawing = Variants(demand=(test.snapshot.demand + np.bincount(nodes, flow, test.snapshot.nodes))[None])
    solved = test.solver.solve(drawing)
    head = (solved if solved.converged[0] else test.epanet.solve(drawing)).first()[0]
    return float(np.minimum((head - test.least_head).min(), (head[nodes] - test.own_least_head[members]).min()))


def available_share(test: FireTest, members: np.ndarray, required: np.ndarray) -> float:
    """The largest multiple of their required flows that all can draw together."""
    safe, unsafe = 0.0, np.inf
    for _ in range(MOST_ROUNDS):
        tried = (safe + unsafe) / 2 if np.isfinite(unsafe) else 2 * safe or 1.0
        safe, unsafe = (tried, unsafe) if margin(test, members, tried * required) >= 0 else (safe, tried)
        if unsafe - safe < FLOW_TOLERANCE * max(safe, FLOW_TOLERANCE):
            break
    return safe


class OpenTogether(Scenarios):
    """Hydrants as emitters. A solver has one exponent for all, so beside leakage their coefficients are adjusted."""

    def __init__(self, snapshot: Snapshot, pressure_driven: PressureDriven, nodes: np.ndarray) -> None:
        self.leaks, emitter = snapshot.emitter, snapshot.emitter.copy()
        emitter[nodes] += 1e-9
        exponent = snapshot.emitter_exponent if self.leaks.any() else 0.5
        super().__init__(replace(snapshot, emitter=emitter, emitter_exponent=exponent), pressure_driven)

    def state(self, nodes: np.ndarray, coefficient: np.ndarray, pressure: float, on_epanet: bool) -> SteadyStates:
        """`pressure` is a first guess at the hydrants'."""
        snapshot = self.snapshot

        def as_emitters(pressures: np.ndarray) -> np.ndarray:
            law = pressures**snapshot.emitter_exponent * snapshot.leak_factor(pressures)
            return coefficient * (np.sqrt(pressures) / law)[nodes]

        equivalent = as_emitters(np.full(snapshot.nodes, pressure))
        for _ in range(MOST_ROUNDS):
            emitter = self.leaks + np.bincount(nodes, equivalent, snapshot.nodes)
            solved = self.solve(Variants(emitter=emitter[None]), on_epanet)
            reached = solved.head[0] - snapshot.elevation
            tried, equivalent = (
                equivalent,
                np.where(reached[nodes] > 0, as_emitters(reached.clip(min=1e-9)), equivalent),
            )
            if (np.abs(equivalent - tried) <= SETTLED * tried).all():
                break
        return solved
