"""Designs for real models, put through the independent checker."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..engine import api
from ..engine.solutions.stored import read_solutions
from ..tests.checker import Checker
from .cases import real_model
from .measuring import header, over_seeds, peak_memory_mb, row, spread, timed, verdict


class Sized(NamedTuple):
    designs: int
    cheapest: float  # each cost as a share of what today's sizes would cost
    recommended: float
    seconds: float
    memory_mb: float
    faults: list[str]  # of those two designs


def sized(case: tuple[str, dict[str, Any]], search: dict[str, Any]) -> Sized:
    name, settings = case
    network = real_model(name)
    result, seconds = timed(api.design, network, **settings, **search)
    memory_mb, figures, faults = peak_memory_mb(), result.figures, []
    solutions = read_solutions(result.tables["designs"], network, api.Feedback())
    most_age_rise_h = settings.get("max_age_increase", float("inf"))
    with tempfile.TemporaryDirectory() as folder:
        api.write_inp(network, inp := Path(folder, "model.inp"))
        checker = Checker(inp, fire_flow=settings.get("fire_flow", 0), with_age="max_age_increase" in settings)
        for number in {1, result.solution}:
            api.write_inp(solutions.applied(number, network), inp)
            faults += checker.judge(inp).faults(most_age_rise_h=most_age_rise_h)
    costs = (figures[cost] / figures["today_cost"] for cost in ("least_cost", "chosen_cost"))
    return Sized(figures["solution_count"], next(costs), next(costs), seconds, memory_mb, faults)


def tabulate(networks: Sequence[str], settings: dict[str, Any], seconds: float, seeds: int, threads: int) -> None:
    header("Network", "Designs", "Cheapest", "Recommended", "Seconds in all", "Most memory", "Checker")
    for (name, _), runs in over_seeds(sized, [(name, settings) for name in networks], seconds, seeds, threads):
        designs, cheapest, recommended, taken, memory_mb, faults = zip(*runs)
        costs = spread(cheapest, ".3f"), spread(recommended, ".2f")
        row(name, spread(designs), *costs, spread(taken), f"{max(memory_mb):,.0f} MB", verdict(faults))
