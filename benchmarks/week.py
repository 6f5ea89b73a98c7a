"""Sizing real models that have tanks, pumps and controls, with default settings."""

from __future__ import annotations

from .designs import tabulate

NETWORKS = ("Net3_trace", "ky4", "d-town", "BWSN_Network_1", "L-TOWN")


def run(seconds: float = 60, seeds: int = 3, threads: int = 2) -> None:
    tabulate(NETWORKS, {}, seconds, seeds, threads)
