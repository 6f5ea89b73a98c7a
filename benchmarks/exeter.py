"""The largest published sizing problem: 567 optional pipes, with valves and cost classes."""

from __future__ import annotations

from .measuring import header, row
from .peers import ours, shown


def run(seconds: float = 600) -> None:
    score = ours("EXN", {"time_limit": seconds, "front_size": 600})
    header("Network", "Time", "Hypervolume ratio; matched", "Least cost over the best-known", "Infeasible")
    row("EXN", f"{seconds:g} s", shown(score), score["least_cost_ratio"], score["infeasible"])
