"""A stored front, and choosing a solution from it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..core.errors import InputError
from ..core.quantities import MONEY
from ..formats.tables.user_table import TableSource, as_user_table
from ..optimize.pareto import knee
from ..runtime.feedback import Feedback
from .families import FAMILIES, Family
from .settings import BY_NUMBER, KNEE, WITHIN_BUDGET, ExtractSettings
from .stored import Solutions, solution_number

MAXIMISED = ("network_resilience", "resilience", "loop_uniformity")
# The figures of a solution, which the explorer can plot.
FIGURE_COLUMNS = (
    "cost network_resilience resilience loop_uniformity min_pressure_m max_velocity_ms works total_cost "
    "resilience_deviation investment running_cost leakage_m3_day leakage_cut_percent pumping_kwh_day payback_years "
    "dmas valves meters prvs mean_out_percent worst_out_percent"
).split()
# What a front records of its study, and of the network as it stood.
STUDY_COLUMNS = (
    "recommended connections assumed_leakage_percent exponent_of_leakage demand_includes_leakage cost_today "
    "net_res_today todini_today loops_today"
).split()
TODAY_COLUMNS = {
    "cost": "cost_today",
    "network_resilience": "net_res_today",
    "resilience": "todini_today",
    "loop_uniformity": "loops_today",
}


@dataclass(frozen=True)
class Front:
    """A stored FRONT table. `columns` holds every numeric column that we know, under its full name."""

    name: str
    family: Family
    objective_names: tuple[str, ...]
    columns: dict[str, np.ndarray] = field(repr=False)

    @property
    def numbers(self) -> np.ndarray:
        return self.columns["solution"].astype(int)

    @property
    def today(self) -> dict[str, float]:
        """The figures of the network as it stood, where it has no row of its own."""
        return {name: self.columns[own][0] for name, own in TODAY_COLUMNS.items() if own in self.columns}

    def objectives(self, names: tuple[str, ...] = ()) -> np.ndarray:
        """All to be minimised."""
        return np.column_stack(
            [self.columns[name] * (-1 if name in MAXIMISED else 1) for name in names or self.objective_names]
        )

    def candidates(self) -> np.ndarray:
        """The rows to choose among: not the network as it stands, unless there is nothing else."""
        proper = np.flatnonzero((self.numbers != 0) | (not self.family.has_row_zero))
        return proper if len(proper) else np.arange(len(self.numbers))

    def choose(self, rule: int, budget: float | None = None) -> int:
        rows = self.candidates()
        points = self.objectives()[rows]
        outlay = self.columns.get(self.family.outlay, self.objectives()[:, 0])[rows]
        if rule == WITHIN_BUDGET:
            if budget is None or budget < outlay.min():
                raise InputError(
                    f"No solution of {self.name} fits the budget. Set BUDGET to at least "
                    f"{MONEY.text(np.ceil(outlay.min()))}."
                )
            gain = next(axis for axis, name in enumerate(self.objective_names) if name != self.family.outlay)
            best = np.where(outlay <= budget, points[:, gain], np.inf).argmin()
        elif rule != KNEE:
            best = outlay.argmin()
        elif (marked := self.columns.get("recommended", 0 * self.numbers)[rows] > 0).any():
            best = marked.argmax()
        else:
            # A plan that gains resilience counts as losing none.
            best = knee(np.where(np.array(self.objective_names) == "resilience_deviation", points.clip(min=0), points))
        return int(self.numbers[rows[best]])


def read_front(source: TableSource, feedback: Feedback) -> Front:
    markers = [family.front_marker for family in FAMILIES]
    table = as_user_table(source, "FRONT", feedback).under_header(*markers)
    table.require(*reversed(markers))
    if not table.rows:
        raise InputError(f"{table.name} is empty. Give the FRONT table of a finished study.")
    family = next(family for family in FAMILIES if table.find(family.front_marker))
    found = {name: own for name in ("solution", *FIGURE_COLUMNS, *STUDY_COLUMNS) if (own := table.find(name))}
    # A shapefile cuts resilience_deviation to resilience, so each name finds the other's column.
    found.pop("resilience" if "resilience_deviation" in family.usual_objectives else "resilience_deviation", None)
    names = _objective_names(family, table.rows[0].text(table.find("objectives")).split(), set(found))
    for column in map(table.require, names):
        for row in table.rows:
            table.required_number(row, column)
    columns = {
        name: np.array([table.number(row, column) for row in table.rows], float) for name, column in found.items()
    }
    numbers = (
        [solution_number(table, row, found["solution"]) for row in table.rows]
        if "solution" in found
        else range(1, len(table.rows) + 1)
    )
    return Front(table.name, family, names, {**columns, "solution": np.array(numbers, float)})


def _objective_names(family: Family, stated: list[str], present: set[str]) -> tuple[str, ...]:
    """A front of designs states only what it trades cost against. One made elsewhere may hold Todini's index."""
    if stated := [name for name in stated if name in FIGURE_COLUMNS]:
        return (*["cost"] * (stated[0] in MAXIMISED), *stated)
    if family.usual_objectives[1] not in present and "resilience" in present:
        return family.usual_objectives[0], "resilience"
    return family.usual_objectives


def choose_solution(solutions: Solutions, front: Front | None, settings: ExtractSettings) -> int:
    if front and front.family != solutions.family:
        raise InputError(
            f"{front.name} and SOLUTIONS come from different kinds of study. Give the two tables of one study."
        )
    if settings.rule == BY_NUMBER or (settings.rule == KNEE and settings.solution is not None):
        if settings.solution is None:
            raise InputError("The rule is by number, but SOLUTION is empty. Give the number of a row of the front.")
        return settings.solution
    if front:
        return front.choose(settings.rule, settings.budget)
    if settings.rule != KNEE or solutions.recommended is None:
        raise InputError("This rule needs the FRONT table. Give it, or set SOLUTION to a number.")
    return solutions.recommended
