"""Default settings against two NSGA-IIs. Each has one core and the same time."""

from __future__ import annotations

from .measuring import header, in_parallel, row
from .peers import contender

NETWORKS, CONTENDERS = ("HAN", "PES", "MOD", "BIN"), ("recommended", "nsga2", "pymoo")


def run(seconds: float = 60) -> None:
    header("Network", "Recommended", "NSGA-II on the kernel", "pymoo NSGA-II on EPANET")
    scores = in_parallel(contender, [(kind, name, seconds) for name in NETWORKS for kind in CONTENDERS])
    for name in NETWORKS:
        row(name, *(f"{next(scores)['hypervolume_ratio']:.3f}" for _ in CONTENDERS))
