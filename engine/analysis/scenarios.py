"""A scenario is a moment, and what differs in it. It holds the difference, and makes a snapshot only when asked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..formats.inp.words import time_text
from ..network.model import DAY_S, Model
from ..network.snapshot import Snapshot


@dataclass(frozen=True)
class Scenario:
    """Links are named by ID, so that a moment met in one solution can be laid over another."""

    time_s: int = 0
    name: str = ""
    # What a run had brought about by then.
    tank_heads: Mapping[int, float] = field(default_factory=dict)
    operation: Mapping[str, tuple[int, float]] = field(default_factory=dict)  # status and setting
    # What is asked on top of that.
    demand_factor: float = 1.0
    draws: Mapping[int, float] = field(default_factory=dict)  # m³/s by node
    min_pressure: float | None = None  # replaces every node's own minimum
    node_min_pressure: Mapping[int, float] = field(default_factory=dict)

    @property
    def when(self) -> str:
        """For a sentence."""
        return f"under '{self.name}'" if self.name else f"at {moment_text(self.time_s)}"

    def in_state_of(self, moment: Scenario) -> Scenario:
        return replace(self, tank_heads=moment.tank_heads, operation=moment.operation)

    def demand(self, model: Model) -> np.ndarray:
        demand = model.base_demands @ model.factors(self.time_s)
        demand[demand > 0] *= self.demand_factor
        demand[list(self.draws)] += list(self.draws.values())
        return demand

    def snapshot(self, model: Model) -> Snapshot:
        snapshot = model.at(self.time_s)
        tanks = list(self.tank_heads)
        snapshot.head[tanks] = np.clip(
            list(self.tank_heads.values()), snapshot.lowest_head[tanks], snapshot.highest_head[tanks]
        )
        for name, (status, setting) in self.operation.items():
            if (link := model.network.link_index.get(name)) is not None:
                snapshot.status[link], snapshot.setting[link] = status, setting
        return replace(snapshot, demand=self.demand(model))


def moment_text(time_s: int) -> str:
    """As in `7:30`, or `7:30 on day 2`, counted from the start of the run."""
    day, within = divmod(int(time_s), DAY_S)
    return time_text(within)[:-3] + (f" on day {day + 1}" if day else "")
