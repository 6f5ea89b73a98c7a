"""The standard that every solution of a study must meet, and the exact check against it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from ..analysis.limits import Basis, Breach, Limit, breaches_of, limits_for
from ..analysis.trial import Schedule, Trial
from ..core.phrases import joined
from ..network.elements import Network
from ..network.model import freeze
from ..runtime.feedback import Feedback
from ..solutions.interventions import Intervention, apply

Kind = TypeVar("Kind", bound=Limit)


class Standard(NamedTuple):
    network: Network  # the one that solutions are applied to
    basis: Basis
    limits: list[Limit]

    @classmethod
    def of(cls, network: Network, basis: Basis) -> Standard:
        # The user's feedback stays behind, since a standard may travel to other machines.
        return cls(network, basis._replace(feedback=Feedback()), limits_for(basis))

    @property
    def today(self) -> Trial:
        return self.basis.today

    @property
    def schedule(self) -> Schedule:
        return self.basis.today.schedule

    def limits_of(self, kind: type[Kind]) -> list[Kind]:
        return [limit for limit in self.limits if isinstance(limit, kind)]

    def trial(self, solution: Iterable[Intervention], cancelled: Callable[[], bool]) -> Trial:
        return Trial(freeze(apply(self.network, solution)), self.schedule, cancelled)

    def breaches(self, trial: Trial) -> list[Breach]:
        return breaches_of(trial, self.limits)

    def claim(self, subject: str) -> str:
        """The sentence that says what was checked, and for how long."""
        promises = joined(dict.fromkeys(limit.promise for limit in self.limits if limit.promise))
        return f"{subject} was run in EPANET {self.schedule.extent}, and keeps {promises}."
