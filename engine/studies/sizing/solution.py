"""One design as a network with its pressures, and as a bill of quantities."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.tables import Table, from_records
from ...formats.inp.words import time_text
from ...hydraulics.batch import SteadyStates, Variants
from ...hydraulics.epanet.day import Day, Stalled, snapshot_at
from ...hydraulics.epanet.steady import EpanetSolver
from ...network.elements import Network
from ...network.model import Model, freeze
from ...network.snapshot import CLOSED, OPEN, Snapshot
from ...runtime.feedback import Feedback
from ...solutions.stored import Change, with_sizes
from ..result import hydraulic_fields, with_fields
from .problem import SizingProblem

DAY_CHECK_SLACK_M = 0.5


def sized_network(
    network: Network, problem: SizingProblem, changes: list[Change], solved: SteadyStates, feedback: Feedback
) -> Network:
    """The design with the pressures that it was sized for. `solved` is that of the problem's own network."""
    sized, peak = with_sizes(network, changes), problem.peak
    (snapshot, source), (head, flow) = _at_sizing_state(sized, problem.network, peak), solved.first()
    if problem.model.has_memory and problem.model.duration_s and not feedback.cancelled():
        _check_the_day(replace(problem.model, network=sized, base=snapshot), problem, feedback)
    return with_fields(sized, *hydraulic_fields(snapshot, head[: peak.nodes], flow[source]))


def extract_design(network: Network, changes: list[Change], feedback: Feedback) -> Network:
    model = freeze(network)
    sized = with_sizes(network, changes)
    snapshot, _ = _at_sizing_state(sized, network, snapshot_at(model, model.peak_time(), feedback))
    return with_fields(sized, *hydraulic_fields(snapshot, *EpanetSolver(snapshot).solve(Variants()).first()))


def _at_sizing_state(sized: Network, origin: Network, peak: Snapshot) -> tuple[Snapshot, np.ndarray]:
    """The links of `sized`, with the demands, levels and settings of `peak`, which is a snapshot of `origin`.

    With it comes each link's place in `origin`.
    """
    beside = {(link.from_node, link.to_node, link.length_m): index for index, link in enumerate(origin.links)}
    source = np.array(
        [
            origin.link_index[link.id]
            if link.id in origin.link_index
            else beside[link.from_node, link.to_node, link.length_m]
            for link in sized.links
        ]
    )
    peak = peak.with_links(source)
    changed = np.array([link.status != origin.links[index].status for link, index in zip(sized.links, source)])
    snapshot = replace(
        peak,
        diameter=np.array([(link.diameter_mm or 0) / 1000 for link in sized.links]),
        roughness=np.array([link.roughness or 0 for link in sized.links], float),
        status=np.where(changed, [CLOSED if link.status == "closed" else OPEN for link in sized.links], peak.status),
    )
    return snapshot, source


def _check_the_day(model: Model, problem: SizingProblem, feedback: Feedback) -> None:
    """New sizes change how tanks fill, which a search at one moment cannot see."""
    feedback.assume(
        "Pipes are sized at peak demand, with the tank levels and pump states that today's network has then."
    )
    day, least = Day(model), problem.least_head[: model.base.nodes]
    try:
        shortfall, time_s, node = max(
            ((short := least - day.heads()).max(), step.time_s, short.argmax())
            for step in day.steps(feedback.cancelled)
        )
    except Stalled:
        return
    if shortfall > DAY_CHECK_SLACK_M:
        feedback.assume(
            "Over a whole day the chosen design falls below the minimum pressure, worst at "
            f"'{model.network.nodes[node].id}' at {time_text(time_s)}. Add that hour, or a night hour, to LOADINGS, or "
            "keep the mains that fill the tanks."
        )


def bill_of_quantities(problem: SizingProblem, design: np.ndarray) -> Table:
    lengths: dict = {}
    for pipe in problem.pipes:
        lengths.setdefault(pipe.sizes[design[pipe.gene]], []).append(problem.peak.length[pipe.link])
    lines = [
        {**size._asdict(), "pipes": len(parts), "length_m": sum(parts), "cost": sum(parts) * size.cost_per_m}
        for size, parts in sorted(lengths.items(), key=lambda item: item[0][:2])
        if size.diameter_mm
    ]
    return from_records(
        lines, {"diameter_mm": float, "label": str, "pipes": int, "length_m": float, "cost_per_m": float, "cost": float}
    )
