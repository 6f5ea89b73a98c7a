"""A stored front, and choosing a solution from it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..core.errors import InputError
from ..formats.tables.user_table import TableSource, as_user_table
from ..optimize.pareto import knee
from ..runtime.feedback import Feedback
from .settings import BY_NUMBER, KNEE, WITHIN_BUDGET, ExtractSettings
from .stored import Solutions, solution_number

MAXIMISED = ("network_resilience", "resilience", "loop_uniformity")
PLAN_OBJECTIVES = ("total_cost", "resilience_deviation")


@dataclass(frozen=True)
class Front:
    """A stored FRONT table. `columns` holds every numeric column, under its full name."""

    name: str
    objective_names: tuple[str, ...]
    columns: dict[str, np.ndarray] = field(repr=False)

    @property
    def are_plans(self) -> bool:
        return self.objective_names == PLAN_OBJECTIVES

    @property
    def numbers(self) -> np.ndarray:
        return self.columns["solution"].astype(int)

    def objectives(self, names: tuple[str, ...] = ()) -> np.ndarray:
        """All to be minimised."""
        return np.column_stack(
            [self.columns[name] * (-1 if name in MAXIMISED else 1) for name in names or self.objective_names]
        )

    def candidates(self) -> np.ndarray:
        """The rows to choose among: not the network as it stands, unless there is nothing else."""
        proper = np.flatnonzero((self.numbers != 0) | (not self.are_plans))
        return proper if len(proper) else np.arange(len(self.numbers))

    def choose(self, rule: int, budget: float | None = None) -> int:
        rows = self.candidates()
        points = self.objectives()[rows]
        outlay = self.columns.get("investment", self.objectives()[:, 0])[rows]
        if rule == WITHIN_BUDGET:
            if budget is None or budget < outlay.min():
                raise InputError(
                    f"No solution of {self.name} fits the budget. Set BUDGET to at least {np.ceil(outlay.min()):,.0f}."
                )
            best = np.where(outlay <= budget, points[:, 0 if self.are_plans else 1], np.inf).argmin()
        else:
            best = knee(points.clip(min=0) if self.are_plans else points) if rule == KNEE else outlay.argmin()
        return int(self.numbers[rows[best]])


FRONT_COLUMNS = (
    "solution cost network_resilience resilience loop_uniformity min_pressure_m max_velocity_ms total_cost "
    "resilience_deviation investment leakage_m3_day leakage_cut_percent payback_years dmas valves meters connections "
    "assumed_leakage_percent exponent_of_leakage demand_includes_leakage"
).split()


def read_front(source: TableSource, feedback: Feedback) -> Front:
    table = as_user_table(source, "FRONT", feedback).under_header("cost", "total_cost")
    names: tuple[str, ...] = PLAN_OBJECTIVES
    if not table.find("total_cost"):
        stated = table.rows[0].text(table.find("objectives")).split() if table.rows else []
        names = (
            "cost",
            *(
                [name for name in stated if name in MAXIMISED]
                or ["network_resilience" if table.find("network_resilience") else "resilience"]
            ),
        )
    for column in map(table.require, names):
        for row in table.rows:
            table.required_number(row, column)
    if not table.rows:
        raise InputError(f"{table.name} is empty. Give the FRONT table of a finished study.")
    found = {name: own for name in FRONT_COLUMNS if (own := table.find(name))}
    # A shapefile cuts resilience_deviation to resilience, so each name finds the other's column.
    found.pop("resilience" if names == PLAN_OBJECTIVES else "resilience_deviation", None)
    columns = {
        name: np.array([table.number(row, column) for row in table.rows], float) for name, column in found.items()
    }
    numbers = (
        [solution_number(table, row, found["solution"]) for row in table.rows]
        if "solution" in found
        else range(1, len(table.rows) + 1)
    )
    return Front(table.name, names, {**columns, "solution": np.array(numbers, float)})


def choose_solution(solutions: Solutions, front: Front | None, settings: ExtractSettings) -> int:
    if front and front.are_plans != solutions.are_plans:
        raise InputError(
            f"{front.name} and SOLUTIONS come from different kinds of study. Give the two tables of one study."
        )
    if settings.rule == BY_NUMBER or (settings.rule == KNEE and settings.solution is not None):
        if settings.solution is None:
            raise InputError("The rule is by number, but SOLUTION is empty. Give the number of a row of the front.")
        return settings.solution
    if front:
        return front.choose(settings.rule, settings.budget)
    if settings.rule != KNEE or solutions.knee is None:
        raise InputError("This rule needs the FRONT table. Give it, or set SOLUTION to a number.")
    return solutions.knee
