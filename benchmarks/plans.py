"""Plans put through the independent checker."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..engine import api
from ..engine.analysis.leakage import as_studied
from ..engine.network.elements import Network
from ..engine.runtime.feedback import Feedback
from ..engine.solutions.stored import read_solutions
from ..engine.studies.districts.settings import MODULATED
from ..engine.studies.result import Result
from ..tests.checker import Checker


def greatest_saver(result: Result) -> int:
    return int(result.tables["front"]["leakage_cut_percent"][1:].argmax()) + 1


def as_found(network: Network, result: Result, number: int) -> Network:
    """A plan as its table has it, on the network with the leakage that the study assumed."""
    solutions = read_solutions(result.tables["boundaries"], network, Feedback())
    return solutions.applied(number, as_studied(network, solutions.assumed, Feedback()))


def judged(network: Network, result: Result, numbers: Iterable[int]) -> list[tuple[float, dict[str, Any]]]:
    """For each plan, its leakage cut in percent and its faults, by a week in plain EPANET."""
    settings, verdicts = result.settings, []
    with tempfile.TemporaryDirectory() as folder:
        today, proposed = Path(folder, "today.inp"), Path(folder, "proposed.inp")
        api.write_inp(as_found(network, result, 0), today)
        checker = Checker(today, settings.min_pressure, settings.fire_flow, settings.max_age_increase is not None)
        for number in numbers:
            api.write_inp(as_found(network, result, number), proposed)
            found = checker.judge(proposed, settings.pressure_control == MODULATED)
            before, after = found.leakage_m3_day
            faults = found.faults(settings.tank_tolerance, settings.max_age_increase or float("inf"))
            verdicts.append((100 * (1 - after / before), faults))
    return verdicts
