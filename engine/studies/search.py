"""What a study gives the driver: a search on a cheap screen, and an exact check of any one candidate."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..analysis.limits import Breach
from ..analysis.trial import Trial
from ..runtime.budget import Budget
from ..runtime.threads import Workers

Candidate = TypeVar("Candidate")


class Verdict(NamedTuple):
    """The exact check of one candidate. It passed if it has objectives."""

    candidate: Any
    objectives: np.ndarray | None = None  # all minimised; the first is a cost
    figures: Mapping[str, Any] = {}  # what the study will report of it
    breaches: Sequence[Breach] = ()
    trial: Trial | None = None  # to learn from; the driver does not keep it
    shortfall: float = 0.0  # how far it breaks the study's own rules, such as a budget

    @property
    def has_passed(self) -> bool:
        return self.objectives is not None


class Search(Generic[Candidate]):
    """Making one should be quick, since one is made on every machine of a cluster. Slow work belongs in `steps`."""

    noun = "solution"
    learns_while_closing = False  # worth it where checks are so slow that one failure should spare its like

    def key(self, candidate: Candidate) -> Hashable:
        """The same for two candidates only if they are the same solution."""
        raise NotImplementedError

    def safe_candidates(self) -> Sequence[Candidate]:
        """A few that are likely to pass. They are checked first, so that even a cancelled study has an answer."""
        return ()

    def steps(self, budget: Budget, workers: Workers) -> Iterator[object]:
        """Get ready, which may take long, and return the steps of the search. Each adds to `budget.used`."""
        raise NotImplementedError

    def front(self) -> tuple[Sequence[Candidate], np.ndarray]:
        """The best candidates that pass the screen, cheapest first, and their objectives on it."""
        raise NotImplementedError

    def conclude(self, cancelled: Callable[[], bool]) -> None:
        """Last work on the front, once the budget is spent."""

    def nearest_misses(self) -> Sequence[Candidate]:
        """What to check while nothing passes the screen."""
        return ()

    def examine(self, candidate: Candidate, cancelled: Callable[[], bool]) -> Verdict:
        """Several threads call this at once."""
        raise NotImplementedError

    def learn(self, verdicts: Sequence[Verdict]) -> None:
        """Change the screen, between two steps, so that it turns down the like of those that failed."""

    def finds(self) -> Any:
        """What a search on another machine needs to carry on from here."""
        raise NotImplementedError

    def adopt(self, finds: Any) -> None:
        raise NotImplementedError

    def describe(self) -> str:
        """A few words on the front so far."""
        return ""
