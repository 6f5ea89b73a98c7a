"""The first day of the network as it stands: what every plan is compared with."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...analysis.leakage import first_day_demand_m3
from ...analysis.run import Run
from ...analysis.trial import Schedule, Trial
from ...network.model import DAY_S, HOUR_S, Model

# Every trial keeps all heads and flows at these moments, so a model with short steps is sampled each quarter hour.
MOST_MOMENTS = 96


class Moment(NamedTuple):
    time_s: int
    seconds: float  # of the day that it stands for
    demand: np.ndarray  # (nodes,) without what is put in
    head: np.ndarray
    flow: np.ndarray


@dataclass(frozen=True)
class Baseline:
    model: Model
    moments: list[Moment]  # peak demand first
    lowest_head: np.ndarray  # (nodes,) over the whole run
    demand_m3: np.ndarray  # (nodes,) a day
    leakage_m3: float  # a day
    pumping_kwh: float  # a day

    @property
    def supplied_m3(self) -> float:
        return float(self.leakage_m3 + self.demand_m3.sum())


def with_day_kept(schedule: Schedule) -> Schedule:
    """Keep heads and flows at times when EPANET takes a step whatever the plan: new demands, and whole hours."""
    end_s = max(min(schedule.length_s, DAY_S), 1)
    times = np.union1d(schedule.model.period_starts(end_s), np.arange(0, end_s, HOUR_S))
    return replace(schedule, kept_times=times[:: -(-len(times) // MOST_MOMENTS)])


def moments_of(run: Run) -> list[Moment]:
    """The kept moments of the first day, in order of time."""
    model, end_s = run.model, max(min(run.length_s, DAY_S), 1)
    times = [time for time in sorted(run.kept) if time < end_s]
    lengths = np.diff(times, append=end_s) * DAY_S / end_s
    return [
        Moment(time, float(seconds), (model.base_demands @ model.factors(time)).clip(min=0), *run.kept[time])
        for time, seconds in zip(times, lengths)
    ]


def daily_kwh(run: Run) -> float:
    return float(run.mean(run.series.power_kw)) * DAY_S / HOUR_S


def baseline_of(today: Trial) -> Baseline:
    run = today.run
    moments = sorted(moments_of(run), key=lambda moment: -moment.demand.sum())
    lowest = -run.extremes.low_head.value
    return Baseline(today.model, moments, lowest, first_day_demand_m3(run), run.leakage_m3.sum(), daily_kwh(run))


def deviation_weights(moment: Moment, required_head: np.ndarray) -> np.ndarray:
    """(nodes,) what each metre of head lost adds to the resilience deviation. Zero where there is no surplus."""
    surplus = moment.demand @ (moment.head - required_head)
    return moment.demand / surplus if surplus > 0 else 0 * moment.demand


def resilience_deviation(baseline: Baseline, required_head: np.ndarray, run: Run) -> float:
    """The worst of the day (Galdiero, 2015, equations 4.11 and 4.12)."""
    return max(
        (
            float(weights @ (moment.head - run.kept[moment.time_s][0][: len(weights)]))
            for moment in baseline.moments
            if moment.time_s in run.kept and (weights := deviation_weights(moment, required_head)).any()
        ),
        default=0.0,
    )
