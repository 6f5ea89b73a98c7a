"""A limit is a named rule that measures how far a trial breaks it, and says where and by how much."""

from __future__ import annotations

from ..trial import Trial
from .completion import Completion
from .fire import FireFlow
from .gradient import MaximumGradient
from .limit import Basis, Breach, Limit
from .pressure import MaximumPressure, MinimumPressure
from .pressure_class import PressureClass
from .supply import SourceCapacity
from .tanks import TankLevel, TankNotEmpty
from .velocity import MaximumVelocity, MinimumVelocity
from .water_age import WaterAge

__all__ = ["Basis", "Breach", "Limit", "breaches_of", "limits_for"]

# A trial goes on to the next stage only if it keeps every limit of this one. Later stages cost more, or mean
# nothing where an earlier one fails.
STAGES: tuple[tuple[type[Limit], ...], ...] = (
    (Completion,),
    (
        TankNotEmpty,
        TankLevel,
        MinimumPressure,
        MaximumPressure,
        MinimumVelocity,
        MaximumVelocity,
        MaximumGradient,
        PressureClass,
        SourceCapacity,
    ),
    (FireFlow,),
    (WaterAge,),
)


def limits_for(basis: Basis) -> list[Limit]:
    return [limit for stage in STAGES for kind in stage for limit in kind.asked_for(basis)]


def breaches_of(trial: Trial, limits: list[Limit]) -> list[Breach]:
    for stage in STAGES:
        if found := [breach for limit in limits if isinstance(limit, stage) and (breach := limit.breach(trial))]:
            return found
    return []
