"""The kinds of solution that studies find, and the tables that hold each."""

from __future__ import annotations

from typing import NamedTuple

from .interventions import KINDS
from .interventions.boundaries import Boundary
from .interventions.isolation import AddValve
from .interventions.pipes import Lay
from .interventions.works import Intervention


class Family(NamedTuple):
    noun: str
    table: str  # the output that holds its interventions
    base: type[Intervention]
    marker: str  # a column that this table has, and that of no later family
    word_column: str  # names each row's kind; without it, every row is of the first kind
    front_marker: str  # likewise, for its FRONT
    usual_objectives: tuple[str, ...]  # of a front that does not name its own
    outlay: str  # the column of the front that a budget applies to
    has_row_zero: bool  # for the network as it stands

    @property
    def kinds(self) -> dict[str, type[Intervention]]:
        return {kind.word: kind for kind in KINDS if issubclass(kind, self.base)}


PLANS = Family(
    "plan",
    "BOUNDARIES",
    Boundary,
    marker="device",
    word_column="device",
    front_marker="total_cost",
    usual_objectives=("total_cost", "resilience_deviation"),
    outlay="investment",
    has_row_zero=True,
)
DESIGNS = Family(
    "design",
    "DESIGNS",
    Lay,
    marker="diameter_mm",
    word_column="action",
    front_marker="cost",
    usual_objectives=("cost", "network_resilience"),
    outlay="cost",
    has_row_zero=False,
)
PLACEMENTS = Family(
    "placement",
    "PLACEMENTS",
    AddValve,
    marker="node",
    word_column="",
    front_marker="mean_out_percent",
    usual_objectives=("cost", "mean_out_percent"),
    outlay="cost",
    has_row_zero=True,
)
FAMILIES = (PLANS, PLACEMENTS, DESIGNS)
