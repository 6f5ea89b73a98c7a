"""When no plan passes: letting a default give way, or telling the user which limit binds and what value would do."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...analysis.limits import Breach
from ...analysis.limits.fire import FireFlow
from ...analysis.limits.pressure import MinimumPressure
from ...analysis.limits.tanks import USABLE_TOLERANCE, TankLevel
from ...analysis.limits.water_age import USABLE_INCREASE, WaterAge
from ...core.phrases import counted
from ...core.quantities import HOURS, LENGTH, PRESSURE, Quantity
from ..search import Verdict
from .examination import Fault
from .problem import DmaProblem
from .settings import RECOMMENDED, SectorizeSettings

_FAULT_WORDS = {
    "budget": "costs more than the budget",
    "min_connections": "has too small a district",
    "max_connections": "has too large a district",
    "max_dmas": "has too many districts",
    "max_feeds": "has a district with too many inlets",
    "min_feeds": "has a district with too few feeds",
}


def relaxed(problem: DmaProblem, miss: Verdict | None) -> DmaProblem | None:
    """The problem with just those limits eased that the nearest miss breaks, if all of them may give way."""
    faults: list[Fault] = miss.figures.get("faults", []) if miss and not miss.breaches else []
    if not (miss and faults and all(problem.settings.may_give_way(fault.setting) for fault in faults)):
        return None
    graph, settings = problem.graph, problem.settings
    needed = {fault.setting: fault.needed for fault in faults}
    graph = graph._replace(
        least_load=float(math.floor(needed["min_connections"])) if "min_connections" in needed else graph.least_load,
        most_load=float(math.ceil(needed["max_connections"])) if "max_connections" in needed else graph.most_load,
    )
    settings = replace(settings, max_feeds=int(needed.get("max_feeds", settings.max_feeds)))
    return replace(problem, graph=graph, settings=settings, known_plan=miss.candidate)


def concessions(problem: DmaProblem, asked: SectorizeSettings) -> list[str]:
    """A sentence for each default that gave way."""
    graph, feeds = problem.graph, problem.settings.max_feeds
    eased = (
        (feeds != asked.max_feeds, "max_feeds", f"have up to {counted(feeds, 'metered inlet')}"),
        (graph.least_load < asked.sizes[0], "min_connections", f"hold as few as {graph.least_load:,.0f} connections"),
        (graph.most_load > asked.sizes[1], "max_connections", f"hold up to {graph.most_load:,.0f} connections"),
    )
    return [
        f"No plan that keeps the hydraulic limits was found with the default {name.upper()} of "
        f"{getattr(asked, name):,}, so it gave way: a district may {words}."
        for has_changed, name, words in eased
        if has_changed
    ]


def why_infeasible(problem: DmaProblem, miss: Verdict | None) -> str:
    settings = problem.settings
    advice = " Centroid NSGA-II feeds each district through one pipe; METHOD 0 has no such limit."
    advice *= settings.method != RECOMMENDED
    if miss is None or miss.trial is None:
        return f"No plan was confirmed in the time allowed. Raise TIME_LIMIT.{advice}"
    sentences = [_fault_text(fault, settings) for fault in miss.figures.get("faults", ())]
    sentences += [f"{breach.limit.summary(breach, miss.trial)} {_remedy(breach, problem)}." for breach in miss.breaches]
    return (
        f"No feasible plan was found. This is the nearest. {' '.join(sentences)} A longer search may need less.{advice}"
    )


def _fault_text(fault: Fault, settings: SectorizeSettings) -> str:
    if not fault.setting:
        return "It leaves a district without supply, or has only one: raise BUDGET or MAX_FEEDS."
    value = math.ceil(fault.needed)
    if fault.setting == "min_connections":
        value = math.floor(fault.needed / (1 - settings.size_slack))
    elif fault.setting == "max_connections":
        value = math.ceil(fault.needed / (1 + settings.size_slack))
    return f"It {_FAULT_WORDS[fault.setting]}: set {fault.setting.upper()} to {value:,}."


def _remedy(breach: Breach, problem: DmaProblem) -> str:
    limit, settings, place, excess = breach.limit, problem.settings, breach.place[0], breach.excess[0]
    if isinstance(limit, MinimumPressure) and problem.least_head[place] < problem.required_head[place]:
        return _set("PRESSURE_TOLERANCE", PRESSURE, settings.pressure_tolerance + excess, np.ceil)
    if isinstance(limit, MinimumPressure):
        return _set("MIN_PRESSURE", PRESSURE, settings.min_pressure - excess, np.floor)
    if isinstance(limit, TankLevel):
        return _set("TANK_TOLERANCE", LENGTH, breach.value[0] / USABLE_TOLERANCE, np.ceil)
    if isinstance(limit, WaterAge) and np.isfinite(excess):
        return _set("MAX_AGE_INCREASE", HOURS, breach.value[0] / USABLE_INCREASE, np.ceil)
    if isinstance(limit, FireFlow):
        return "Lower FIRE_FLOW, or allow more inlets" if limit.is_relative else "Set FIRE_RULE to no worse than today"
    return limit.remedy


def _set(name: str, quantity: Quantity, value: float, rounded: np.ufunc) -> str:
    return f"To let it through, set {name} to {quantity.text(rounded(10 * value) / 10)}"
