"""The recommended search against the best-known fronts: medians of five seeds."""

from __future__ import annotations

import numpy as np

from .measuring import header, row
from .peers import ours

NETWORKS = ("PES", "BLA", "NYT", "TLN", "HAN", "FOS", "MOD", "BIN")
SEEDS, FRONT_SIZE = range(1, 6), 3000


def run(seconds: float = 60) -> None:
    compare(NETWORKS, seconds, FRONT_SIZE)


def compare(networks: tuple[str, ...], seconds: float, front_size: int) -> None:
    header(
        "Network",
        "Hypervolume ratio",
        "Best-known points equalled or beaten",
        "Least cost",
        "Over the best-known",
        "Infeasible",
    )
    for name in networks:
        scores = [ours(name, {"time_limit": seconds, "seed": seed, "front_size": front_size}) for seed in SEEDS]
        volume, matched, cost, ratio = (
            np.median([score[key] for score in scores])
            for key in ("hypervolume_ratio", "matched", "least_cost", "least_cost_ratio")
        )
        row(
            name,
            f"{volume:.4f}",
            f"{100 * matched:.1f} %",
            f"{cost:,.0f}",
            f"{ratio:.4f}",
            sum(score["infeasible"] for score in scores),
        )
