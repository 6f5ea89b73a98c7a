"""Taking one solution out of a study's stored tables."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..core.errors import InputError
from ..network.elements import Network
from ..runtime.feedback import Feedback
from .fronts import choose_solution, read_front
from .settings import ExtractSettings
from .stored import ASSUMED_COLUMNS, read_solutions


class Chosen(NamedTuple):
    table: str  # DESIGNS, BOUNDARIES or PLACEMENTS
    number: int
    interventions: list[Any]
    assumed: dict[str, float]


def chosen_solution(network: Network, settings: ExtractSettings, feedback: Feedback) -> Chosen:
    if settings.solutions is None:
        raise InputError("SOLUTIONS is not given. Choose the DESIGNS, BOUNDARIES or PLACEMENTS table of a study.")
    solutions = read_solutions(settings.solutions, network, feedback)
    front = None if settings.front is None else read_front(settings.front, feedback)
    number = choose_solution(solutions, front, settings)
    feedback.info(f"Extracting solution {number}.")
    # Release 1.0 kept a study's assumptions in its front alone.
    columns = front.columns if front else {}
    assumed = {name: columns[name][0] for name in ASSUMED_COLUMNS if name in columns and columns[name][0] >= 0}
    return Chosen(solutions.family.table, number, solutions.of(number), {**assumed, **solutions.assumed})
