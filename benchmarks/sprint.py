"""A few seconds of the recommended search against sixty times as long of NSGA-II."""

from __future__ import annotations

from .measuring import header, in_parallel, row
from .peers import comparator, ours, shown

NETWORKS = ("MOD", "BIN")


def run(seconds: float = 5) -> None:
    header("Network", f"Recommended, {seconds:g} s", f"NSGA-II on the kernel, {60 * seconds:g} s")
    quick = [ours(name, {"time_limit": seconds, "front_size": 2000}) for name in NETWORKS]
    for name, score, slow in zip(
        NETWORKS, quick, in_parallel(comparator, [("ours", name, 60 * seconds) for name in NETWORKS])
    ):
        row(name, shown(score), shown(slow))
