"""What an assessment says of its conditions and its results, in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...analysis.scenarios import moment_text
from ...analysis.taps import NOTICEABLE_LOSS
from ...core.phrases import counted, listing
from ...core.quantities import HOURS, PERCENT
from ...core.tables import Table, select
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from .assessment import Assessment


def note_conditions(assessment: Assessment, feedback: Feedback) -> None:
    if window := assessment.window:
        hours = HOURS.text(assessment.inputs.settings.shutdown_hours)
        why = "the model's patterns have no peak to centre it on" if assessment.trial.model.duration_s else ""
        feedback.assume(
            f"Each shutdown lasts {hours} from {moment_text(window.start_s)} of the model's run, "
            + ("so that it is centred on the peak." if window.is_centred else f"since {why or 'its duration is zero'}.")
        )
    if customers := assessment.inputs.customers:
        usual = feedback.wait_for(lambda: assessment.shutdowns.usual_shares, COMPILING)
        if short := [customers[index].id for index in np.flatnonzero(usual < 1 - NOTICEABLE_LOSS)]:
            feedback.assume(
                f"Even with nothing shut, there is too little water for {counted(len(short), 'customer')}: "
                f"{listing(short)}. They count as affected only by a shutdown that leaves them less still."
            )


def finding(assessment: Assessment, tables: dict[str, Table], figures: dict[str, Any]) -> str:
    if assessment.unsolved:
        return (
            f"The assessment stopped with {counted(assessment.unsolved, 'scenario')} unsolved, so only single "
            "segments and hydrants have figures."
        )
    return " ".join([*_critical(assessment, tables), *_shutdowns(assessment, tables, figures), *_fires(tables)])


def _critical(assessment: Assessment, tables: dict[str, Table]) -> Iterator[str]:
    if not any(customer.is_critical for customer in assessment.inputs.customers):
        return
    rows = select(tables["affected"], tables["affected"]["critical"] == 1)
    if not len(rows["segment"]):
        yield "No shutdown affects a critical customer."
        return
    names = dict(zip(rows["customer"], rows.get("name", rows["customer"])))
    yield (
        f"Critical customers lose water, or get too little, in {counted(len(set(rows['segment'])), 'shutdown')}: "
        f"{listing((name or customer for customer, name in names.items()), 3)}."
    )


def _shutdowns(assessment: Assessment, tables: dict[str, Table], figures: dict[str, Any]) -> Iterator[str]:
    segments, satisfaction = tables["segments"], tables["segments"]["satisfaction"]
    if np.isnan(satisfaction).all():
        yield "No shutdown could be solved."
        return
    worst, hours = int(np.nanargmin(satisfaction)), assessment.inputs.settings.shutdown_hours
    yield (
        f"With one segment shut{f' for {HOURS.text(hours)}' * bool(hours)}, customers receive on average "
        f"{PERCENT.text(100 * figures['isolation_satisfaction'], 1)} of their demand, and "
        f"{PERCENT.text(100 * satisfaction[worst], 1)} at worst, in segment {worst + 1}."
    )
    if unsolved := int(np.isnan(satisfaction).sum()):
        yield f"That leaves out {counted(unsolved, 'shutdown')} that could not be solved, which may be worse."
    if hours and np.isfinite(empty := segments["tank_empty_after_h"]).any():
        first = int(np.nanargmin(empty))
        yield (
            f"A tank runs dry in {counted(int(np.isfinite(empty).sum()), 'shutdown')}, soonest tank "
            f"{segments['empty_tank'][first]} after {HOURS.text(empty[first])} with segment {first + 1} shut."
        )


def _fires(tables: dict[str, Table]) -> Iterator[str]:
    hydrants = tables["hydrants"]
    failing = hydrants["result"] == "fail"
    if not len(failing):
        return
    in_groups = (failing & (hydrants["result_alone"] == "pass")).sum() if "opened_with" in hydrants else 0
    yield (
        f"Of {counted(len(failing), 'hydrant')}, "
        + (f"{failing.sum():,} cannot give the fire flow" if failing.any() else "none falls short of the fire flow")
        + f", {in_groups:,} of them only when their whole group is open" * bool(in_groups)
        + "."
    )
    if "lost_hydrants" in tables["indicators"]:
        yield f"By the fire rule, this solution loses {counted(int(hydrants['lost'].sum()), 'hydrant')}."
