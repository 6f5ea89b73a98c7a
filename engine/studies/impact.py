"""The chosen solution beside today's network, and what it would lose of the things that the study did not hold."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..analysis.choices import USUAL_FIRE_FLOW_LPS, USUAL_INCREASE_H
from ..analysis.limits.fire import FireFlow
from ..analysis.limits.water_age import WaterAge
from ..analysis.trial import Trial
from ..core.errors import Cancelled
from ..core.phrases import counted
from ..core.quantities import DAILY_ENERGY, DAILY_VOLUME, FLOW, HOURS, NUMBER, PRESSURE
from ..network.model import DAY_S, HOUR_S
from ..runtime.feedback import Feedback, Muted
from ..runtime.threads import Workers
from .result import Contrast
from .standard import Standard


class Impact(NamedTuple):
    contrasts: list[Contrast]
    warnings: list[str]  # sentences for the finding
    figures: dict[str, float]


def impact_of(trial: Trial, standard: Standard, feedback: Feedback) -> Impact:
    """A cancel leaves out what has not been worked out yet."""
    impact = Impact([], [], {})
    try:
        for add in (_add_run, _add_fire, _add_age):
            feedback.stop_if_cancelled()
            part = Impact([], [], {})
            add(part, trial, standard, feedback)
            feedback.stop_if_cancelled()
            impact = Impact(impact[0] + part[0], impact[1] + part[1], impact[2] | part[2])
    except Cancelled:
        unheld = [kind.name for kind in (FireFlow, WaterAge) if not standard.limits_of(kind)]
        impact.warnings.extend(f"The {name} was not held." for name in unheld)
    return impact


def _both(trial: Trial, standard: Standard, measure: Callable[[Trial], float]) -> tuple[float, float]:
    return measure(standard.today) if standard.basis.is_today_real else np.nan, measure(trial)


def _add_run(impact: Impact, trial: Trial, standard: Standard, feedback: Feedback) -> None:
    customers = np.flatnonzero(standard.schedule.customers)
    if feedback.wait_for(lambda: trial.run).failure:
        raise Cancelled
    lowest = _both(trial, standard, lambda each: each.run.lowest_pressure[customers].min())
    highest = _both(trial, standard, lambda each: each.run.highest_pressure[customers].max())
    leakage = _both(trial, standard, lambda each: each.run.leakage_m3.sum())
    energy = _both(trial, standard, lambda each: float(each.run.mean(each.run.series.power_kw)) * DAY_S / HOUR_S)
    impact.contrasts.append(Contrast("min_pressure_m", "Lowest pressure at a customer", PRESSURE, *lowest))
    impact.contrasts.append(Contrast("max_pressure_m", "Highest pressure at a customer", PRESSURE, *highest))
    if np.nanmax(leakage) > 0:
        impact.contrasts.append(Contrast("leakage_m3_day", "Leakage", DAILY_VOLUME, *leakage))
    if np.nanmax(energy) > 0:
        impact.contrasts.append(Contrast("pumping_kwh_day", "Pump energy", DAILY_ENERGY, *energy))
    for words, (today, proposed) in (("leaks {} more", leakage), ("needs {} more pump energy", energy)):
        if today > 0 and (rise := round(100 * (proposed / today - 1))) > 1:
            impact.warnings.append(f"It {words.format(f'{rise} %')} than today.")


def _add_fire(impact: Impact, trial: Trial, standard: Standard, feedback: Feedback) -> None:
    held, basis = standard.limits_of(FireFlow), standard.basis._replace(feedback=Muted(feedback))
    limit = held[0] if held else FireFlow(basis, standard.schedule.model.peak_time, USUAL_FIRE_FLOW_LPS)
    test, required = limit.test(trial), limit.hydrants.required
    with Workers(basis.settings.threads) as workers:
        margin = feedback.wait_for(
            lambda: test.verdicts(np.arange(len(required)), required, workers, feedback.cancelled)
        ).margin
    passes = test.is_fed & (margin >= -limit.slack)
    words = f"Hydrants that give their fire flow, of {len(required):,}"
    today = limit.passes_today.sum() if basis.is_today_real else np.nan
    impact.contrasts.append(Contrast("hydrants_passing", words, NUMBER, today, passes.sum()))
    impact.figures["hydrants_lost"] = lost = int((limit.passes_today & ~passes).sum())
    if held:
        return
    flow = FLOW.text(limit.flow_lps)
    if basis.is_today_real:
        effect = f"lose {lost:,} of the {counted(int(today), 'hydrant')} that give {flow} today"
    else:
        effect = f"leave {(~passes).sum():,} of {counted(len(required), 'hydrant')} short of {flow}"
    impact.warnings.append(f"Fire flow was not held: it would {effect}. Set FIRE_FLOW to prevent any such loss.")


def _add_age(impact: Impact, trial: Trial, standard: Standard, feedback: Feedback) -> None:
    customers = np.flatnonzero(standard.schedule.customers)
    trials = [standard.today] * standard.basis.is_today_real + [trial]
    with Workers(standard.basis.settings.threads) as workers:
        *today, ages = feedback.wait_for(lambda: workers.map(lambda each: each.age_h[:, customers], trials))
    today_ages = today[0] if today else np.nan * ages
    impact.contrasts.append(Contrast("mean_age_h", "Mean water age", HOURS, today_ages[0].mean(), ages[0].mean()))
    impact.contrasts.append(Contrast("max_age_h", "Oldest water", HOURS, today_ages[0].max(), ages[0].max()))
    if today and not standard.limits_of(WaterAge) and np.isfinite(rise := (ages - today_ages).max(axis=0)).all():
        if stale := int((rise > USUAL_INCREASE_H).sum()):
            impact.warnings.append(
                f"Water age was not held: at {counted(stale, 'customer')} it rises by more than "
                f"{HOURS.text(USUAL_INCREASE_H)}, and at most by {HOURS.text(rise.max())}. Set MAX_AGE_INCREASE to "
                "prevent that."
            )
        else:
            most = HOURS.text(max(rise.max(), 0))
            impact.warnings.append(f"Water age was not held (MAX_AGE_INCREASE), but it rises by no more than {most}.")
