"""The report of a comparison of fronts."""

from __future__ import annotations

import re

import numpy as np

from ..core.columns import title
from ..optimize.metrics import attainment
from ..optimize.pareto import nondominated
from ..solutions.fronts import MAXIMISED
from ..studies.comparison.study import Comparison
from .charts import WIDE, Series, chart
from .colours import GREY, district_colour
from .page import document, facts, grid, note, section


def repeated_runs(names: list[str]) -> dict[str, list[str]]:
    """Group names that differ only in a last number. If no two do, all are taken as runs of one method."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(re.sub(r"[\W_]*\d+\W*$", "", name) or "All runs", []).append(name)
    return groups if len(groups) < len(names) else {"All runs": names}


def comparison_report(comparison: Comparison) -> str:
    names, points = comparison.objective_names, comparison.points
    groups, fronts, attained = repeated_runs(list(points)), [], []
    for axis, name in enumerate(names[1:], 1):
        sign = -1 if name in MAXIMISED else 1

        def series(values: np.ndarray, *looks: str, sign: int = sign) -> Series:
            return Series(values[:, 0], sign * values[:, 1], *looks)

        dots = [
            series(own[:, [0, axis]], front, district_colour(number))
            for number, (front, own) in enumerate(points.items(), 1)
        ]
        reference = comparison.reference[:, [0, axis]]
        fronts.append(
            chart(
                [series(reference[nondominated(reference)], "Reference", GREY, "steps"), *dots],
                title(names[0]),
                title(name),
                size=WIDE,
            )
        )
        steps = [
            series(level, group, district_colour(number), style)
            for number, (group, runs) in enumerate(groups.items(), 1)
            for level, style in zip(
                attainment([points[run][:, [0, axis]] for run in runs]), ("dashes", "steps", "dashes")
            )
        ]
        attained.append(
            chart(
                steps,
                title(names[0]),
                title(name),
                "The solid line is the median run; the dashed ones are the best and the worst.",
                WIDE,
            )
        )
    table = comparison.metrics
    measures = [name for name in table if not name.startswith("covers_")]
    return document(
        "Comparison of fronts",
        comparison.finding,
        section(
            "Inputs", facts([("Objectives", ", ".join(map(title, names))), ("Reference", comparison.reference_name)])
        ),
        section(
            "Metrics",
            grid(table, measures),
            note(
                "Objectives are scaled to the reference's ranges. A smaller distance is better; for the rest, "
                "larger is."
            ),
        ),
        section("The fronts", *fronts),
        section("Attainment over repeated runs", *attained),
        section(
            "Pairwise coverage",
            grid(table, [name for name in table if name not in measures[2:]]),
            note("The share of the column's front that the row's front equals or beats."),
        ),
    )
