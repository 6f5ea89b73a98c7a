"""The two hardest published sizing problems, given more time: Balerma for five minutes, and Exeter for ten."""

from __future__ import annotations

from . import fronts


def run(seconds: float = 300, seeds: int = 1, threads: int = 2) -> None:
    fronts.run(seconds, seeds, threads, ("BIN",))
    fronts.run(2 * seconds, seeds, threads, ("EXN",))
