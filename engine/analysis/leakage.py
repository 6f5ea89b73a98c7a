"""Leakage for a model that has none: emitters spread by pipe length (Galdiero, 2015, equation 4.24)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError
from ..network.elements import Demand, Network
from ..network.model import DAY_S, Model, freeze
from ..runtime.feedback import Feedback, Muted
from .run import Run
from .trial import plan_run, try_today

USUAL_EXPONENT = 1.18
# Pumps that switch a step earlier or later make a day's leakage jump, so such a model cannot be tuned as finely.
TOLERANCE, TOLERANCE_WITH_MEMORY, MOST_ROUNDS = 2e-5, 1e-3, 12
NOTICEABLE_MISS = 0.02
# Leakage grows more slowly than its emitters, as it lowers the pressure. These bounds keep a secant from running off.
LEAST_RESPONSE, MOST_RESPONSE = 0.3, 1.2


class AssumedLeakage(NamedTuple):
    """The names are those of the columns in which a study's tables keep it."""

    assumed_leakage_percent: float = 0.0
    exponent_of_leakage: float = USUAL_EXPONENT
    demand_includes_leakage: float = 0


def as_studied(network: Network, assumed: Mapping[str, float], feedback: Feedback) -> Network:
    """The network with the leakage that a study assumed. One that has emitters or pipe leakage keeps its own."""
    stated = {name: assumed[name] for name in AssumedLeakage._fields if np.isfinite(assumed.get(name, np.nan))}
    percent, exponent, is_in_demand = AssumedLeakage(**stated)
    if not percent or freeze(network).base.emitter.any():
        return network
    if not (0 < percent < 100 and exponent > 0):
        raise InputError(
            f"A leakage of {percent:g} % with an exponent of {exponent:g} is impossible. Correct the columns "
            "assumed_leakage_percent and exponent_of_leakage."
        )
    feedback.assume(
        f"The model has no emitters, so leakage of {percent:g} % of the water supplied is spread by pipe length, with "
        f"an exponent of {exponent:g}. It is {'taken out of' if is_in_demand else 'added to'} the demands."
    )
    return _calibrated(freeze(network), percent / 100, exponent, bool(is_in_demand), feedback)


def first_day_demand_m3(run: Run) -> np.ndarray:
    """(nodes,) what each draws on the first day of a run."""
    model, series = run.model, run.series
    shares = run.shares(series.time_s, series.span_s, 0, DAY_S)
    return DAY_S * (model.base_demands @ (model.factors(series.time_s) @ shares)).clip(min=0)


def _calibrated(model: Model, share: float, exponent: float, is_in_demand: bool, feedback: Feedback) -> Network:
    base, demand_factor = model.base, 1 - share * is_in_demand
    dry = try_today(model, plan_run(model, 0), Muted(feedback)).run
    halves = sum(np.bincount(ends, base.length / 2, base.nodes) for ends in (base.start, base.end))
    # In EPANET 2.2 an emitter draws water in wherever the pressure falls below zero.
    shape = np.where(~base.is_source & base.supplied() & (dry.lowest_pressure > 0), halves, 0)
    if not shape.any():
        raise InputError(
            f"No junction of {model.network.name} has any pressure, so nothing can leak. Run Check network."
        )
    wanted = first_day_demand_m3(dry).sum() * demand_factor * share / (1 - share)
    if wanted <= 0:
        return model.network
    pressure = (dry.lowest_pressure + dry.highest_pressure).clip(min=0) / 2
    scale, response, last = wanted / (DAY_S * shape @ pressure**exponent), 1.0, None
    for _ in range(MOST_ROUNDS):
        network = _with_emitters(model.network, shape * scale, exponent, demand_factor)
        day = _first_day(freeze(network), dry.length_s, feedback)
        miss = np.log(max(day.leakage_m3.sum() / wanted, TOLERANCE))
        if abs(miss) < (TOLERANCE_WITH_MEMORY if model.has_memory and day.length_s else TOLERANCE):
            break
        if last:
            response = np.clip((miss - last[1]) / np.log(scale / last[0]), LEAST_RESPONSE, MOST_RESPONSE)
        last, scale = (scale, miss), scale * np.exp(-miss / response)
    _note_strain(day, miss, feedback)
    return network


def _first_day(model: Model, length_s: int, feedback: Feedback) -> Run:
    return try_today(model, replace(plan_run(model, 0), length_s=min(length_s, DAY_S)), Muted(feedback)).run


def _note_strain(day: Run, miss: float, feedback: Feedback) -> None:
    demand, leakage = first_day_demand_m3(day), day.leakage_m3.sum()
    if ((day.lowest_pressure < 0) & (demand > 0) & (day.model.base.emitter > 0)).any():
        feedback.assume(
            "With that leakage, some customers lose all pressure: the model cannot supply it. Tick "
            "DEMAND_INCLUDES_LEAKAGE, or lower LEAKAGE_PERCENT."
        )
    if abs(miss) > NOTICEABLE_MISS:
        feedback.assume(
            "The network loses pressure as it leaks, and reaches only "
            f"{100 * leakage / (leakage + demand.sum()):.1f} % leakage."
        )


def _with_emitters(network: Network, emitter: np.ndarray, exponent: float, demand_factor: float) -> Network:
    operations = network.operations
    per_litre = 1000 / operations.specific_gravity**exponent
    nodes = [
        node._replace(
            emitter=value * per_litre,
            demand_lps=node.demand_lps * demand_factor,
            other_demands=tuple(Demand(lps * demand_factor, pattern) for lps, pattern in node.other_demands),
        )
        for node, value in zip(network.nodes, emitter.tolist())
    ]
    units = replace(operations.units, emitter_exponent=exponent)
    return replace(network, nodes=nodes, operations=replace(operations, units=units))
