"""Default settings against two NSGA-IIs given the same time."""

from __future__ import annotations

from .measuring import header, in_parallel, row
from .peers import comparator, ours, shown

NETWORKS = ("HAN", "FOS", "PES", "MOD", "BIN")


def run(seconds: float = 60) -> None:
    header("Network", "Recommended", "Infeasible", "NSGA-II on the kernel", "pymoo NSGA-II on EPANET")
    for name in NETWORKS:
        score = ours(name, {"time_limit": seconds})
        row(
            name,
            f"{score['hypervolume_ratio']:.3f}",
            score["infeasible"],
            *map(shown, in_parallel(comparator, [(kind, name, seconds) for kind in ("ours", "pymoo")])),
        )
