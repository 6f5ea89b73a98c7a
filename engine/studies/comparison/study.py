"""Compare stored fronts with a reference, or with the best of all of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.phrases import counted
from ...core.tables import Table, texts
from ...network.elements import unused_id
from ...optimize import metrics
from ...optimize.pareto import nondominated
from ...solutions.fronts import Front


@dataclass(frozen=True)
class Comparison:
    finding: str
    metrics: Table
    coverage: np.ndarray  # (fronts, fronts): the share of the column's front that the row's equals or beats
    objective_names: tuple[str, ...]
    points: dict[str, np.ndarray]  # by front, with every objective minimised
    reference: np.ndarray
    reference_name: str


def compare(fronts: list[Front], reference: Front | None = None) -> Comparison:
    if len(fronts) < 2 and not (fronts and reference):
        raise InputError("Give two or more fronts in FRONTS, or one and a REFERENCE.")
    everyone = [*fronts, reference] if reference else fronts
    for front in everyone:
        if front.family != fronts[0].family:
            raise InputError(
                f"{front.name} is a front of {front.family.noun}s, and {fronts[0].name} one of "
                f"{fronts[0].family.noun}s. Compare fronts of one kind."
            )
    wanted = (front.objective_names for front in (everyone[::-1] if reference else everyone))
    names = next((names for names in wanted if all(_has(front, names) for front in everyone)), None)
    if names is None:
        raise InputError(
            f"The fronts share no objectives: {fronts[0].name} has {', '.join(fronts[0].objective_names)}. Compare "
            "fronts that do."
        )
    points: dict[str, np.ndarray] = {}
    for front in fronts:
        points[unused_id(front.name, points)] = _points(front, names)
    best = (
        _points(reference, names) if reference else (merged := np.vstack(list(points.values())))[nondominated(merged)]
    )
    coverage = np.array([[metrics.coverage(first, second) for second in points.values()] for first in points.values()])
    measures = {
        "generational_distance": metrics.generational_distance,
        "diversity": metrics.diversity,
        "hypervolume_ratio": metrics.hypervolume_ratio,
        "reference_coverage": metrics.coverage,
    }
    table = {
        "number": np.arange(1, len(points) + 1),
        "front": texts(points),
        "solutions": np.array([len(own) for own in points.values()]),
    }
    table |= {name: np.array([measure(own, best) for own in points.values()]) for name, measure in measures.items()}
    table |= {f"covers_{number}": column for number, column in enumerate(coverage.T, 1)}
    winner = int(table["hypervolume_ratio"].argmax())
    against = reference.name if reference else "the merged front"
    finding = (
        f"Of {counted(len(points), 'front')}, {table['front'][winner]} has the largest hypervolume: "
        f"{table['hypervolume_ratio'][winner]:.3f} of that of {against}."
    )
    return Comparison(finding, table, coverage, names, points, best, against)


def _has(front: Front, names: tuple[str, ...]) -> bool:
    return all(name in front.columns and np.isfinite(front.columns[name]).all() for name in names)


def _points(front: Front, names: tuple[str, ...]) -> np.ndarray:
    points = front.objectives(names)[front.candidates()]
    return points[nondominated(points)]
