"""Telling the user which mains were joined by more than their drawing, and which were not."""

from __future__ import annotations

from collections import Counter

from ...engine.core.phrases import counted, listing
from ...engine.core.quantities import LENGTH
from ...engine.formats.tables.settings import USUAL_TOLERANCE_M
from ...engine.network.elements import Link
from ...engine.network.faults import WARNING, Fault
from ...engine.runtime.feedback import Feedback
from .topology import CROSSING, GAP, Join, Topology


def recorded_joins(
    topology: Topology, lines: list[Link], pipes: int, faults: list[Fault], feedback: Feedback
) -> list[tuple[Join, str, str]]:
    def name(index: int) -> str:
        return (
            lines[index].id
            if uses[lines[index].id] == 1 and lines[index].id
            else lines[index].place.rpartition(", ")[2]
        )

    uses, joins = Counter(link.id for link in lines), [*topology.joins, *topology.crossings()]
    kinds = listing(f"{kind}: {count:,}" for kind, count in Counter(join.kind for join in joins).items())
    feedback.info(
        f"{counted(len(lines), 'line')} became {counted(pipes, 'pipe')}." + f" JOINS lists {kinds}." * bool(joins)
    )
    for join in (join for join in joins if join.kind == GAP):
        gap = LENGTH.text(join.gap_m)
        cause = f"{lines[join.line].place} was joined to {name(join.other)} across {gap}, to reach a source"
        remedy = "Check that they meet on the ground, or set SNAP_TOLERANCE"
        faults.append(Fault(WARNING, GAP, lines[join.line].id, cause, remedy, join.point))
    if wide := [join for join in joins if join.gap_m > USUAL_TOLERANCE_M]:
        widest = sorted(wide, key=lambda join: -join.gap_m)
        places = listing(f"{name(join.line)} to {name(join.other)} ({LENGTH.text(join.gap_m, 1)})" for join in widest)
        feedback.assume(f"{counted(len(wide), 'gap')} of more than {LENGTH.text(USUAL_TOLERANCE_M)} closed: {places}.")
    if crossings := [f"{name(join.line)} and {name(join.other)}" for join in joins if join.kind == CROSSING]:
        feedback.assume(
            f"Mains cross without a common vertex at {counted(len(crossings), 'place')}, and are not joined there: "
            f"{listing(crossings, 5)}."
        )
    return [(join, name(join.line), name(join.other)) for join in joins]
