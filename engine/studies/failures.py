"""The places at which a study's best attempt failed, for the map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.limits import Breach
from ..analysis.trial import Trial
from ..core.errors import NoSolutionError
from ..core.tables import Table, from_records
from ..network.geometry import Point

MOST_PLACES = 2000  # of each limit; the worst come first


class Places(NamedTuple):
    table: Table
    points: list[Point | None]


class FailedPlaces(NoSolutionError):
    def __init__(self, message: str, places: Places | None = None) -> None:
        super().__init__(message)
        self.places = places


def failed_places(breaches: Sequence[Breach], trial: Trial) -> Places:
    rows = [(breach, row) for breach in breaches for row in range(min(len(breach.place), MOST_PLACES))]
    records = [
        {
            "id": breach.limit.place_name(breach.place[row]),
            "kind": breach.limit.noun,
            "limit": breach.limit.name,
            "problem": f"It {breach.limit.account(breach, row, trial)}.",
            "remedy": f"{breach.limit.remedy}.",
        }
        for breach, row in rows
    ]
    table = from_records(records, dict.fromkeys(("id", "kind", "limit", "problem", "remedy"), str))
    return Places(table, [breach.limit.place_point(breach.place[row]) for breach, row in rows])
