"""A start for the search for the least cost: the network opened into trees, which a linear programme sizes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...network.snapshot import CLOSED
from .lp_hybrid import obstacles_to_trees
from .problem import SizingProblem
from .screen import Screen
from .tree_sizing import TreeProgramme
from .trees import decompositions

MOST_LINKS = 3000  # finding the trees takes a second here, and grows faster than the network


def tree_start(problem: SizingProblem, screen: Screen, cancelled: Callable[[], bool]) -> np.ndarray | None:
    """It lays trunk mains where annealing would take long to find them, but may miss a limit by a little."""
    peak = screen.moments[0].snapshot
    if problem.menu.model.has_memory or peak.links > MOST_LINKS or obstacles_to_trees(problem):
        return None
    forests = decompositions(peak, np.flatnonzero(peak.status != CLOSED), cancelled)
    sized = (TreeProgramme(screen, problem.indices.required_head, forest).design(1.0, 0.0) for forest in forests)
    designs = [screen.snapped(design) for design in sized if design is not None]
    return designs[problem.menu.cost_of(np.array(designs)).argmin()] if designs else None
