"""The cheap test that a search puts each design through: a few steady moments, with bounds for the limits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from ...analysis.limits.bounds import Bounds, bounded_values, sign_of
from ...analysis.scenarios import Scenario
from ...core.caching import cached_property
from ...hydraulics.backends import fastest_solver
from ...hydraulics.batch import Solver, SteadyStates, Variants
from ...network.snapshot import Snapshot, side_by_side
from ...runtime.feedback import Feedback
from .menu import Menu

# A design's total violation is in metres of head. These count as much as a metre does.
VELOCITY_WEIGHT = 10.0  # 0.1 m/s
DROP_WEIGHT = 5.0  # a head loss that is a fifth too high
OUTFLOW_WEIGHT = 100.0  # a hundredth of the peak demand
NO_VIOLATION = 1e-3  # a search's own solves are a little less exact

# By the snapshots that they solve. A screen that keeps a solver alive keeps those alive too.
_SOLVERS: WeakValueDictionary[tuple[int, ...], Solver] = WeakValueDictionary()


class Moment(NamedTuple):
    scenario: Scenario
    snapshot: Snapshot
    bounds: Bounds


@dataclass(frozen=True)
class Screen:
    """The first moment is the peak. Each gene may take the options that are `allowed`, from `floor` to `ceiling`."""

    menu: Menu
    moments: tuple[Moment, ...]
    allowed: np.ndarray  # (genes, options)
    floor: np.ndarray  # (genes,)
    ceiling: np.ndarray  # gives way to either floor
    fire_floor: np.ndarray  # a design that keeps every hydrant

    def __getstate__(self) -> dict:
        return {name: value for name, value in vars(self).items() if name != "solver"}

    @cached_property
    def snapshot(self) -> Snapshot:
        return side_by_side([moment.snapshot for moment in self.moments])

    @cached_property
    def bounds(self) -> Bounds:
        return Bounds.join([moment.bounds for moment in self.moments])

    @cached_property
    def solver(self) -> Solver:
        """Screens that differ only in their bounds share one, since its lanes take much time and memory."""
        key = tuple(id(moment.snapshot) for moment in self.moments)
        if (solver := _SOLVERS.get(key)) is None:
            solver = _SOLVERS[key] = fastest_solver(self.snapshot, Feedback())
        return solver

    @cached_property
    def choosable(self) -> np.ndarray:
        """(genes, options)"""
        option = np.arange(self.allowed.shape[1])
        least = _next_allowed(self.allowed)[np.arange(self.menu.genes), np.maximum(self.floor, self.fire_floor)]
        return self.allowed & (option >= least[:, None]) & (option <= np.maximum(self.ceiling, least)[:, None])

    @cached_property
    def weights(self) -> dict[str, np.ndarray | float]:
        """Of each bound that is in force."""
        outflow = OUTFLOW_WEIGHT / self.moments[0].snapshot.demand.clip(min=0).sum()
        by_kind = {
            "head": 1.0,
            "outflow": outflow,
            "velocity": VELOCITY_WEIGHT,
            "drop": DROP_WEIGHT / self.bounds.most_drop,
        }
        return {name: by_kind[name.split("_")[1]] for name in Bounds._fields}

    def snapped(self, designs: np.ndarray) -> np.ndarray:
        """With each option moved to the next that may be chosen."""
        return self._snap_table[np.arange(self.menu.genes), designs]

    @cached_property
    def _snap_table(self) -> np.ndarray:
        return _next_allowed(self.choosable)

    def variants(self, designs: np.ndarray) -> Variants:
        return self.menu.variants(designs, self.snapshot, self._origin)

    @property
    def _origin(self) -> np.ndarray:
        return np.tile(np.arange(self.menu.model.base.links), len(self.moments))

    def values(self, bound: str, variants: Variants, solved: SteadyStates) -> np.ndarray:
        """(designs, places of all moments)"""
        is_laid = self.snapshot.is_pipe if variants.closed is None else self.snapshot.is_pipe & ~variants.closed
        return bounded_values(bound, self.snapshot, solved.head, solved.flow, variants.diameter, is_laid)

    def violation(self, variants: Variants, solved: SteadyStates) -> np.ndarray:
        total = np.zeros(variants.count)
        for name, bound in self.bounds._asdict().items():
            if np.isfinite(bound).any():
                with np.errstate(invalid="ignore", over="ignore"):
                    excess = np.fmax(sign_of(name) * (self.values(name, variants, solved) - bound), 0)
                    total += (self.weights[name] * excess).sum(axis=1)
        return total

    def passes(self, design: np.ndarray) -> bool:
        solved = self.solver.solve(variants := self.variants(design[None]))
        return np.array_equal(self.snapped(design), design) and self.violation(variants, solved)[0] < NO_VIOLATION

    def values_of(self, design: np.ndarray) -> Bounds:
        """Each field has the shape (moments, places). All are NaN if the design cannot be solved."""
        solved = self.solver.solve(variants := self.variants(design[None]))
        known = 1.0 if solved.converged[0] else np.nan
        values = (known * self.values(name, variants, solved) for name in Bounds._fields)
        return Bounds(*(each.reshape(len(self.moments), -1) for each in values))


def _next_allowed(allowed: np.ndarray) -> np.ndarray:
    """For each option, the first allowed one from there up, or else the highest."""
    option = np.arange(allowed.shape[1])
    highest = np.where(allowed, option, 0).max(axis=1, keepdims=True)
    return np.minimum.accumulate(np.where(allowed, option, highest)[:, ::-1], axis=1)[:, ::-1].astype(np.uint8)
