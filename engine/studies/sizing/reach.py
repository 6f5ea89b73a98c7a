"""Places where no sizes can meet a limit. Today's network and the largest design show what is within reach."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...analysis.limits.envelope import Envelope
from ...analysis.limits.pressure import MinimumPressure
from ...analysis.trial import PEAK, RUN, Trial
from ...core.phrases import counted, listing
from ...runtime.feedback import Feedback
from ..standard import Standard
from .menu import Menu

# If more of the customers than this are out of reach, it is the limit or the source that is wrong.
MOST_HELD_SHARE = 0.5
MOST_LISTED = 50


def excuse_the_unreachable(standard: Standard, menu: Menu, feedback: Feedback) -> None:
    today, limits = standard.today, standard.limits_of(Envelope)
    references = [today]
    if standard.basis.is_today_real and any((_excess(limit, today) > 0).any() for limit in limits):
        largest = standard.trial(menu.solution(menu.largest()), feedback.cancelled)
        largest.schedule = replace(largest.schedule, with_age=False)
        references += [] if feedback.wait_for(lambda: largest.run).failure else [largest]
        feedback.stop_if_cancelled()
    for limit in limits:
        is_hopeless = np.min([_excess(limit, trial) for trial in references], axis=0) > 0
        if isinstance(limit, MinimumPressure):
            _exempt_those_without_demand(limit, is_hopeless, feedback)
        if standard.schedule.length_s and is_hopeless[RUN].any():
            _hold_to_today(limit, is_hopeless, references, feedback)


def _excess(limit: Envelope, trial: Trial) -> np.ndarray:
    """(conditions, places)"""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(limit.sign * (limit.values(trial)[0] - limit.allowed) - limit.slack)


def _exempt_those_without_demand(limit: MinimumPressure, is_hopeless: np.ndarray, feedback: Feedback) -> None:
    is_exempt = is_hopeless & ~limit.schedule.customers
    is_exempt |= is_exempt[RUN]
    for row, loading in zip(is_exempt[PEAK + 1 :], limit.schedule.loadings):
        row[list(loading.draws)] = False
    limit.allowed[is_exempt], is_hopeless[is_exempt] = -np.inf, False
    if len(places := np.flatnonzero(is_exempt.any(axis=0))):
        feedback.assume(
            f"No sizes bring {counted(len(places), 'junction')} without demand up to the minimum pressure, so these "
            f"are exempt from it: {listing(map(limit.place_name, places), MOST_LISTED)}."
        )


def _hold_to_today(limit: Envelope, is_hopeless: np.ndarray, references: list[Trial], feedback: Feedback) -> None:
    """A place that fails at the peak alone is not excused: carrying the peak is what pipes are sized for."""
    is_pressure = isinstance(limit, MinimumPressure)
    is_held = is_hopeless[RUN] & (~is_hopeless[PEAK] | np.all([_fails_off_peak(limit, item) for item in references], 0))
    places = np.flatnonzero(is_held)
    if not len(places) or (is_pressure and len(places) > MOST_HELD_SHARE * limit.schedule.customers.sum() + 1):
        return
    limit.hold_to_today(places, references[0], (RUN,))
    limit.hold_to_today(
        np.flatnonzero(is_held & is_hopeless[PEAK] & (is_pressure or limit.noun == "pipe")), references[0]
    )
    feedback.assume(
        f"Whatever the sizes, the {limit.name} cannot be kept at all hours at {counted(len(places), limit.noun)}. "
        f"These may get no more than {limit.quantity.text(limit.tolerance)} worse than they are today: "
        f"{listing(map(limit.place_name, places), MOST_LISTED)}."
    )


def _fails_off_peak(limit: Envelope, trial: Trial) -> np.ndarray:
    """Whether each place breaks the limit at its worst step, and that is not the peak, or at the quietest hour."""
    values = limit.values(trial)[0]
    is_worse = limit.sign * (values[RUN] - values[PEAK]) > limit.slack
    quiet = limit.values_at(trial, trial.schedule.model.quiet_time)
    with np.errstate(invalid="ignore"):
        return is_worse | (limit.sign * (quiet - limit.allowed[RUN]) > limit.slack)
