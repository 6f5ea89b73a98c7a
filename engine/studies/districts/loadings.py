"""The few steady moments on which plans are screened in place of a whole run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...hydraulics.backends import fastest_solver
from ...hydraulics.batch import Solver, SteadyStates, Variants
from ...network.model import DAY_S
from ...runtime.feedback import Feedback
from .baseline import Moment, deviation_weights
from .problem import DmaProblem

# The peak, the night and two moments between rank plans as the whole day does. A small network can afford more.
FEWEST_LOADINGS, LINKS_IN_ALL_LOADINGS = 4, 1000
SAME_FLOWS = 1e-3  # moments whose flows differ by less than this share are one


class Heads(NamedTuple):
    """What compiled code needs to judge heads under one loading. Arrays run over nodes."""

    today: np.ndarray
    least: np.ndarray  # raised by as much as the node falls lower at the moments that this one stands for
    least_regulated: np.ndarray
    weight: np.ndarray  # in the resilience deviation
    elevation: np.ndarray
    leakage_exponent: float
    share: float  # of the day


class Loading(NamedTuple):
    seconds: float  # of the day that it stands for
    solver: Solver
    today: SteadyStates  # by that solver, so that a plan's effect holds no difference between solvers
    heads: Heads


def screen_loadings(problem: DmaProblem, feedback: Feedback) -> list[Loading]:
    """The peak comes first."""
    baseline = problem.baseline
    loadings: list[Loading] = []
    heads = np.array([moment.head for moment in baseline.moments])
    seconds = np.array([moment.seconds for moment in baseline.moments])
    most = max(FEWEST_LOADINGS, LINKS_IN_ALL_LOADINGS // baseline.model.base.links)
    chosen, group = _typical(baseline.moments, most)
    for number, index in enumerate(chosen):
        moment, is_own = baseline.moments[index], group == number
        solver = fastest_solver(problem.standard.today.snapshot_at(moment.time_s), feedback, patient=False)
        today = solver.solve(Variants())
        if not today.converged[0] and loadings:
            loadings[0] = loadings[0]._replace(seconds=loadings[0].seconds + seconds[is_own].sum())
            continue
        head, lowest = today.head[0], heads[is_own].min(axis=0)
        # The loading under which a node is lowest on the first day also answers for the rest of the run.
        lowest = np.where(lowest <= heads.min(axis=0), baseline.lowest_head, lowest)
        judged = Heads(
            head,
            problem.least_head + head - lowest,
            problem.least_regulated_head,
            deviation_weights(moment, problem.required_head),
            solver.snapshot.elevation,
            float(solver.snapshot.emitter_exponent),
            float(seconds[is_own].sum() / DAY_S),
        )
        loadings.append(Loading(float(seconds[is_own].sum()), solver, today, judged))
    return loadings


def _typical(moments: list[Moment], most: int) -> tuple[list[int], np.ndarray]:
    """The peak and the moments whose flows differ most from it, and for each moment the most similar of these."""
    flows = np.array([moment.flow for moment in moments])
    chosen, distances = [0], [np.abs(flows - flows[0]).sum(axis=1)]
    while len(chosen) < most and np.min(distances, axis=0).max() > SAME_FLOWS * np.abs(flows[0]).sum():
        chosen.append(int(np.min(distances, axis=0).argmax()))
        distances.append(np.abs(flows - flows[chosen[-1]]).sum(axis=1))
    return chosen, np.argmin(distances, axis=0)
