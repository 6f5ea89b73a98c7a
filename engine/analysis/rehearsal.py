"""Trials whose run comes from the kernel. They are quick enough to steer a search, but confirm nothing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.caching import cached_property
from ..hydraulics.batch import Variants
from ..hydraulics.kernel.runs import KernelRunner, Record
from ..hydraulics.kernel.timetable import what_the_kernel_lacks
from ..network.model import Model
from ..network.snapshot import ACTIVE, CLOSED, Kind
from ..runtime.compiler import HAS_KERNEL
from .run import Extremes, Largest, Run, Series
from .trial import Schedule, Trial

# Mixed cells show about four fifths of the rise in age that EPANET's parcels do.
AGE_RISE_FACTOR = 1.25


def can_rehearse(schedule: Schedule) -> bool:
    return HAS_KERNEL and schedule.length_s > schedule.model.peak_time and not what_the_kernel_lacks(schedule.model)


class Rehearser:
    """The kernel's ages are rough, so only their differences from today's are used, added to EPANET's for today."""

    def __init__(self, today: Trial) -> None:
        self.today, self.schedule = today, (schedule := today.schedule)
        self.runner = KernelRunner(schedule.model, schedule.length_s, schedule.with_age)

    @cached_property
    def _rough_age_today(self) -> np.ndarray:
        own, base = self.today.own_links[None], self.today.model.base
        return self.runner.run(Variants(1, base.diameter[own], base.roughness[own], own < 0)).ages.mean[..., 0]

    def compile(self) -> None:
        KernelRunner(self.schedule.model, 0).run(Variants())

    def trials(self, variants: Variants, cancelled: Callable[[], bool] = bool) -> list[Trial | None]:
        """For up to `LANES` variants of the schedule's model; None where the kernel did not get to the end."""
        record = self.runner.run(variants, cancelled)
        return [
            self._trial(variants, record, lane) if record.has_finished[lane] else None for lane in range(variants.count)
        ]

    def _trial(self, variants: Variants, record: Record, lane: int) -> Trial:
        base = self.schedule.model.base
        sizes = {
            name: rows[lane] for name in ("diameter", "roughness") if (rows := getattr(variants, name)) is not None
        }
        status = base.status if variants.closed is None else np.where(variants.closed[lane], CLOSED, base.status)
        trial = Trial(self.schedule.model.with_base(replace(base, status=status, **sizes)), self.schedule)
        trial.run = _run(trial.model, self.schedule.length_s, record, lane)
        if self.schedule.with_age:
            trial.age_h = self.today.age_h + AGE_RISE_FACTOR * (record.ages.mean[..., lane] - self._rough_age_today)
        return trial


def _run(model: Model, length_s: int, record: Record, lane: int) -> Run:
    """It knows nothing of energy or leakage."""
    base, steps = model.base, record.steps[lane]
    time_s, span_s, head, outflow, status = (
        values[:steps, ..., lane]
        for values in (record.time_s, record.span_s, record.source_head, record.outflow, record.ordered)
    )
    setting = np.where(
        base.is_pipe, 0.0, np.where(base.kind == Kind.PUMP, base.setting + (base.setting == 0), base.setting)
    )
    settings = np.broadcast_to(setting[model.operated_links], status.shape)
    regulates = (status != CLOSED) & (base.status[model.operated_links] == ACTIVE)
    series = Series(
        time_s,
        span_s,
        head[:, base.is_tank[base.is_source]],
        outflow,
        np.where(regulates, ACTIVE, status).astype(int),
        settings,
        *np.zeros((2, steps)),
    )
    peaks = {
        name: Largest(item.value[:, lane], item.step[:, lane].astype(int).clip(max=steps - 1))
        for name in Extremes._fields
        if (item := getattr(record, name)) is not record.outflow
    }
    kept = {model.peak_time: (record.kept_head[:, lane], record.kept_flow[:, lane])}
    return Run.recorded(model, length_s, series, Extremes(outflow=Largest.of(outflow), **peaks), kept)
