"""The largest published sizing problem: 567 optional pipes, with valves and cost classes."""

from __future__ import annotations

from . import fronts


def run(seconds: float = 600, seeds: int = 1, threads: int = 2) -> None:
    fronts.run(seconds, seeds, threads, ("EXN",))
