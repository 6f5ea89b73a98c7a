"""Sizing a network of 14,831 links with all of its 10,551 hydrants held."""

from __future__ import annotations

from .designs import tabulate
from .fire import HELD


def run(seconds: float = 420, seeds: int = 1, threads: int = 2) -> None:
    tabulate(["BWSN_Network_2"], HELD, seconds, seeds, threads)
