"""The day of the network as it stands, with its leakage: what every plan is compared with."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...formats.inp.words import time_text
from ...hydraulics.backends import shared_oracles
from ...hydraulics.batch import Variants
from ...hydraulics.epanet.day import Day, Stalled, snapshot_at
from ...network.elements import Demand
from ...network.model import DAY_S, Model
from ...network.snapshot import Snapshot
from ...runtime.feedback import Feedback

CALIBRATION_TOLERANCE = 2e-5
MOST_RECORDED_STEPS = 300


class Moment(NamedTuple):
    """One loading of the day, or one recorded step of it."""

    time_s: int
    seconds: float  # of the day that it stands for
    snapshot: Snapshot
    head: np.ndarray
    flow: np.ndarray


@dataclass(frozen=True)
class Baseline:
    """`is_dynamic` says that tanks or controls carry state through the day. Otherwise the moments are exact."""

    model: Model
    moments: list[Moment]  # peak demand first
    is_dynamic: bool
    lowest_head: np.ndarray
    highest_head: np.ndarray
    final_head: np.ndarray
    leakage_m3: np.ndarray  # (nodes,) a day
    demand_m3: np.ndarray  # (nodes,) a day

    @property
    def leakage_share(self) -> float:
        return float(self.leakage_m3.sum() / (self.leakage_m3.sum() + self.demand_m3.sum()))


def leak_rates(snapshot: Snapshot, head: np.ndarray) -> np.ndarray:
    return snapshot.emitter * (head - snapshot.elevation).clip(min=0) ** snapshot.emitter_exponent


def simulate(model: Model, feedback: Feedback, may_be_dynamic: bool = True) -> Baseline:
    if model.has_memory and model.duration_s and may_be_dynamic:
        try:
            return _dynamic_day(model, feedback)
        except Stalled as stall:
            feedback.assume(
                f"{stall}. So tanks, pumps and valves are held at their state at the start of the day, and plans are "
                "not checked for tank levels. Mend the model (see Check network) before you build a plan."
            )
    return _steady_day(model, feedback)


def _steady_day(model: Model, feedback: Feedback) -> Baseline:
    times, start = model.day_times(), snapshot_at(model, 0, feedback)
    lengths = np.diff(times, append=model.duration_s or 1) * DAY_S / (model.duration_s or 1)
    distinct: dict[bytes, Moment] = {}
    oracle_for = shared_oracles(feedback)
    for time, seconds in zip(times.tolist(), lengths):
        key = model.factors(time).tobytes()
        if key not in distinct:
            snapshot = replace(start, demand=model.at(time).demand) if model.has_memory else model.at(time)
            feedback.stop_if_cancelled()
            solved = oracle_for(snapshot).solve(Variants())
            if not solved.converged[0]:
                raise _unbalanced(model, time)
            distinct[key] = Moment(time, 0.0, snapshot, solved.head[0], solved.flow[0])
        distinct[key] = distinct[key]._replace(seconds=distinct[key].seconds + seconds)
    moments = _peak_first(list(distinct.values()))
    heads = np.array([moment.head for moment in moments])
    leakage = np.sum([moment.seconds * leak_rates(moment.snapshot, moment.head) for moment in moments], axis=0)
    return Baseline(model, moments, False, heads.min(axis=0), heads.max(axis=0), heads[0], leakage, _demand(moments))


def _dynamic_day(model: Model, feedback: Feedback) -> Baseline:
    day, moments = Day(model), []
    recorded = set(_recorded_times(model).tolist())
    lowest = np.full(model.base.nodes, np.inf)
    highest = np.full(model.base.nodes, -np.inf)
    leakage = 0.0
    rate = 0.0
    last_time = 0
    for step in day.steps(feedback.cancelled):
        if not step.balanced:
            raise _unbalanced(model, step.time_s)
        head = day.heads()
        lowest, highest = np.minimum(lowest, head), np.maximum(highest, head)
        leakage = leakage + rate * (step.time_s - last_time)
        rate = leak_rates(model.base, head)
        last_time = step.time_s
        if step.time_s in recorded:
            moments.append(Moment(step.time_s, 0.0, day.snapshot(step.time_s), head, day.flows()))
    feedback.stop_if_cancelled()
    lengths = np.diff([moment.time_s for moment in moments], append=last_time) * DAY_S / last_time
    moments = _peak_first([moment._replace(seconds=seconds) for moment, seconds in zip(moments, lengths)])
    return Baseline(
        model, moments, True, lowest, highest, head, np.asarray(leakage) * DAY_S / last_time, _demand(moments)
    )


def _recorded_times(model: Model) -> np.ndarray:
    """Times at which EPANET takes a step whatever the plan: those of the patterns and the report."""
    report = model.network.operations.times.get("REPORT TIMESTEP", 3600)
    times = np.union1d(model.day_times(), np.arange(0, model.duration_s, report))
    return np.union1d(times[:: -(-len(times) // MOST_RECORDED_STEPS)], [model.peak_time()])


def _peak_first(moments: list[Moment]) -> list[Moment]:
    return sorted(moments, key=lambda moment: -moment.snapshot.demand.clip(min=0).sum())


def _demand(moments: list[Moment]) -> np.ndarray:
    return np.sum([moment.seconds * moment.snapshot.demand.clip(min=0) for moment in moments], axis=0)


def _unbalanced(model: Model, time_s: int) -> InputError:
    return InputError(
        f"EPANET cannot balance {model.network.name} at {time_text(time_s)}. Run Check network, and mend the model "
        "first."
    )


def with_leakage(model: Model, percent: float, exponent: float, in_demand: bool, feedback: Feedback) -> Baseline:
    """Spread emitters by pipe length, and scale them until they lose `percent` of the water supplied."""
    baseline = simulate(model, feedback)
    if model.base.emitter.any():
        feedback.info(f"Leakage is the model's emitters: {100 * baseline.leakage_share:.1f} % of the water supplied.")
    if model.base.emitter.any() or not percent:
        return baseline
    feedback.assume(
        f"The model has no emitters, so leakage of {percent:g} % of the water supplied is spread by pipe length, with "
        f"an exponent of {exponent:g}. It is {'taken out of' if in_demand else 'added to'} the demands."
    )
    base, kept = model.base, 1 - percent / 100 * in_demand
    halves = sum(np.bincount(ends, base.length / 2, base.nodes) for ends in (base.start, base.end))
    shape = np.where(~base.is_source & base.supplied() & (baseline.lowest_head > base.elevation), halves, 0)
    wanted = baseline.demand_m3.sum() * kept * percent / (100 - percent)
    unit = replace(base, emitter=shape, emitter_exponent=exponent)
    at_unit = sum(moment.seconds * leak_rates(unit, moment.head).sum() for moment in baseline.moments)
    if at_unit <= 0:
        raise InputError(
            f"No junction of {model.network.name} has any pressure, so nothing can leak. Run Check network."
        )
    scale, response, last = wanted / at_unit, 1.0, None
    for _ in range(12):
        baseline = simulate(_with_emitters(model, shape * scale, exponent, kept), feedback, baseline.is_dynamic)
        miss = np.log(baseline.leakage_m3.sum() / wanted)
        if abs(miss) < CALIBRATION_TOLERANCE * (50 if baseline.is_dynamic else 1):
            break
        if last:
            response = np.clip((miss - last[1]) / np.log(scale / last[0]), 0.3, 1.2)
        last, scale = (scale, miss), scale * np.exp(-miss / response)
    if ((baseline.lowest_head < base.elevation) & (baseline.demand_m3 > 0) & (shape > 0)).any():
        feedback.assume(
            "With that leakage added, some customers lose all pressure: the model cannot supply it. Tick "
            "DEMAND_INCLUDES_LEAKAGE, or lower LEAKAGE_PERCENT."
        )
    if abs(miss) > 0.02:
        feedback.assume(
            f"The network loses pressure as it leaks, and reaches only {100 * baseline.leakage_share:.1f} % leakage."
        )
    return baseline


def _with_emitters(model: Model, emitter: np.ndarray, exponent: float, demand_factor: float) -> Model:
    network, operations = model.network, model.network.operations
    per_litre = 1000 / float(operations.options.get("SPECIFIC GRAVITY", 1)) ** exponent
    nodes = [node._replace(emitter=float(value * per_litre)) for node, value in zip(network.nodes, emitter)]
    if demand_factor != 1:
        nodes = [
            node._replace(
                demand_lps=node.demand_lps * demand_factor,
                other_demands=tuple(Demand(lps * demand_factor, pattern) for lps, pattern in node.other_demands),
            )
            for node in nodes
        ]
    operations = replace(operations, units=replace(operations.units, emitter_exponent=exponent))
    return replace(
        model,
        network=replace(network, nodes=nodes, operations=operations),
        base=replace(model.base, emitter=emitter, emitter_exponent=exponent),
        base_demands=model.base_demands * demand_factor,
    )
