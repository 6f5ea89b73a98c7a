"""The tables of a sizing study."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.tables import Table, from_records, texts
from ...solutions.fronts import TODAY_COLUMNS
from ...solutions.interventions.pipes import Keep, Reline
from ..search import Verdict
from .catalogue import Size
from .menu import Menu
from .problem import SizingProblem

OPTIONAL_COLUMNS = ("inner_diameter_mm", "max_pressure_m")


def front_table(problem: SizingProblem, passed: Sequence[Verdict], chosen: int, today: dict[str, float]) -> Table:
    count = len(passed)
    return {
        "solution": np.arange(1, count + 1),
        **{name: np.array([verdict.figures[name] for verdict in passed]) for name in passed[0].figures},
        "objectives": texts([" ".join(problem.benefits)] * count),
        "recommended": (np.arange(count) == chosen).astype(int),
        **{column: np.full(count, today[name]) for name, column in TODAY_COLUMNS.items() if today},
    }


def design_rows(menu: Menu, designs: np.ndarray, chosen: int) -> Table:
    """A row for each pipe of each design. Only the offers that some design takes are made into interventions."""
    options = designs[:, [pipe.gene for pipe in menu.pipes]] + menu.cost.shape[1] * np.arange(len(menu.pipes))
    taken, row = np.unique(options.ravel(), return_inverse=True)
    places = (divmod(option, menu.cost.shape[1]) for option in taken.tolist())
    works = [menu.pipes[pipe].offers[option].intervention(menu.pipes[pipe].pipe) for pipe, option in places]
    numbers = {
        name: np.array([getattr(item, name) for item in works], float)
        for name in ("diameter_mm", "roughness", "cost", *OPTIONAL_COLUMNS)
    }
    solution = np.arange(1, len(designs) + 1).repeat(len(menu.pipes))
    return {
        "solution": solution,
        "pipe": texts(item.pipe for item in works)[row],
        "diameter_mm": numbers["diameter_mm"][row],
        "roughness": numbers["roughness"][row],
        "action": texts(item.word for item in works)[row],
        "cost": numbers["cost"][row],
        "knee": (solution == chosen + 1).astype(int),
        **{name: numbers[name][row] for name in OPTIONAL_COLUMNS if np.isfinite(numbers[name]).any()},
    }


def bill_of_quantities(menu: Menu, design: np.ndarray) -> Table:
    lengths: dict[Size, list[float]] = {}
    for pipe, gene, offers in menu.pipes:
        kind, size = offers[design[gene]]
        if size.diameter_mm and kind is not Keep:
            lengths.setdefault(size._replace(label="relined") if kind is Reline else size, []).append(
                pipe.length_m or 0
            )
    lines = [
        {**size._asdict(), "pipes": len(parts), "length_m": sum(parts), "cost": sum(parts) * size.cost_per_m}
        for size, parts in sorted(lengths.items(), key=lambda item: item[0][:2])
    ]
    return from_records(
        lines, {"diameter_mm": float, "label": str, "pipes": int, "length_m": float, "cost_per_m": float, "cost": float}
    )
