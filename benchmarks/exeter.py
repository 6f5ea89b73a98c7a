"""The largest published sizing problem: 567 optional pipes, with valves and cost classes."""

from __future__ import annotations

from .fronts import compare


def run(seconds: float = 600) -> None:
    compare(("EXN",), seconds, front_size=600)
