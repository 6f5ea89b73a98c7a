"""Sizing with a fire flow held at every customer's junction."""

from __future__ import annotations

from .designs import tabulate

NETWORKS, HELD = ("town", "modena", "KL", "ky4"), {"fire_flow": 16}


def run(seconds: float = 60, seeds: int = 3, threads: int = 2) -> None:
    tabulate(NETWORKS, HELD, seconds, seeds, threads)
