"""What all limits share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...core.phrases import counted
from ...core.quantities import NUMBER, Quantity
from ...formats.tables.element_rules import PressureLimits
from ...network.fittings import Fitting
from ...network.geometry import Point, part_of
from ...runtime.feedback import Feedback
from ..scenarios import Scenario
from ..trial import Schedule, Trial


class Basis(NamedTuple):
    """All that a limit may be made from."""

    settings: Any
    today: Trial  # or, where today's sizes are placeholders, the trial of a design that stands in for them
    is_today_real: bool
    pressure: PressureLimits
    hydrants: list[Fitting] | None
    feedback: Feedback
    new_pipes: np.ndarray  # (links,) those whose size is being chosen
    has_rated_pipes: bool = False

    def setting(self, name: str) -> Any:
        """None in a study that does not offer it."""
        return getattr(self.settings, name, None)


class Breach(NamedTuple):
    """One row for each place that breaks a limit, worst first. Values are in the limit's quantity."""

    limit: Limit
    place: np.ndarray
    excess: np.ndarray
    value: np.ndarray
    condition: np.ndarray
    step: np.ndarray

    def scenario(self, row: int, trial: Trial) -> Scenario:
        return trial.scenario(int(self.condition[row]), int(self.step[row]))


class Limit:
    name: ClassVar[str]
    noun: ClassVar[str] = "junction"  # what its places are; they are links if this is "pipe", and otherwise nodes
    quantity: ClassVar[Quantity] = NUMBER
    remedy: ClassVar[str] = ""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule

    @classmethod
    def asked_for(cls, basis: Basis) -> Iterator[Limit]:
        """Nothing, if the settings and the network do not call for this limit."""
        raise NotImplementedError

    @property
    def promise(self) -> str:
        """What a solution that passes is known to keep, as words that can follow `keeps`."""
        return f"the {self.name}"

    def breach(self, trial: Trial) -> Breach | None:
        raise NotImplementedError

    def account(self, breach: Breach, row: int, trial: Trial) -> str:
        """What happens at one place, as words that can follow its name."""
        return f"has {self.quantity.text(breach.value[row])} {breach.scenario(row, trial).when}"

    def summary(self, breach: Breach, trial: Trial) -> str:
        return (
            f"The {self.name} fails at {counted(len(breach.place), self.noun)}, worst at "
            f"'{self.place_name(breach.place[0])}' by {self.quantity.text(breach.excess[0])}: it "
            f"{self.account(breach, 0, trial)}."
        )

    def place_name(self, place: int) -> str:
        network = self.schedule.model.network
        return network.links[place].id if self.noun == "pipe" else network.nodes[place].id

    def place_point(self, place: int) -> Point | None:
        network = self.schedule.model.network
        if self.noun != "pipe":
            return network.nodes[place].point
        return part_of(path, 0.5, 0.5)[0] if (path := network.path(network.links[place])) else None

    def breach_at(self, place: np.ndarray, excess: np.ndarray, *details: Any) -> Breach | None:
        """Keep the places with an excess above zero. `details` are the other columns, or one value for each."""
        if not len(rows := np.flatnonzero(excess > 0)):
            return None
        rows = rows[np.argsort(-excess[rows], kind="stable")]
        return Breach(self, *(np.broadcast_to(column, len(place))[rows] for column in (place, excess, *details)))
