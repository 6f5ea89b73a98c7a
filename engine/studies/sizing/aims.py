"""What each chain is after. A slope is the worth of resilience, in units of the logarithm of cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .problem import SizingProblem
from .settings import WITH_LOOP_UNIFORMITY
from .shortlist import Shortlist

# The slopes that fronts are seen to have, from the cheap end to the top.
SLOPES, TOP_SLOPES, SLOPES_WITH_LOOPS, LOOP_WEIGHTS = (0.05, 1000.0), (20.0, 3000.0), (0.1, 30.0), (0.02, 20.0)
STEEP_SLOPE = 20.0  # beyond it, a move's effect on resilience outweighs its price
# The shares of the chains that seek the least cost alone, and that polish the front's two ends.
THRIFTY_SHARE, CHEAP_END_SHARE, TOP_END_SHARE = 1 / 16, 0.12, 0.08
NEIGHBOURHOOD = 0.03  # of the front's length: its cheap end, and the stretch over which a slope is taken
LOOPLESS_SHARE = 0.2


class Aim(NamedTuple):
    """(chains,) each. The slope is `kink` times steeper below the target resilience, and as much flatter above it."""

    slope: np.ndarray
    loop_weight: np.ndarray
    target: np.ndarray | float = 0.0
    kink: np.ndarray | float = 1.0


def spread_out(problem: SizingProblem, chains: int, rng: np.random.Generator) -> Aim:
    slope = SLOPES[0] * (SLOPES[1] / SLOPES[0]) ** ((np.arange(chains) + rng.random()) / chains)
    slope[: round(THRIFTY_SHARE * chains)] = 0
    return Aim(slope, _loop_weights(problem, slope, rng))


def along_the_front(
    shortlist: Shortlist, cost_floor: float, chains: int, rng: np.random.Generator
) -> tuple[np.ndarray, Aim]:
    """A design of the front for each chain, and an aim that holds the chain near it."""
    problem, archive = shortlist.problem, shortlist.archive
    front = archive.front()[: len(shortlist.front()) + 1]
    log_cost, resilience = np.log(archive.objectives[front, 0] + cost_floor), -archive.objectives[front, 1]
    if problem.objectives == WITH_LOOP_UNIFORMITY:
        chosen, slope = rng.integers(len(front), size=chains), log_uniform(rng, SLOPES_WITH_LOOPS, chains)
    else:
        chosen, slope = _places(log_cost, resilience, chains, rng)
    kink = 1 + rng.exponential(0.5, chains)
    return archive.designs[front[chosen]], Aim(slope, _loop_weights(problem, slope, rng), resilience[chosen], kink)


def _places(
    log_cost: np.ndarray, resilience: np.ndarray, chains: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of the front, and its slope at each."""
    last = len(log_cost) - 1
    along = np.cumsum(
        np.hypot(*(np.diff(values, prepend=values[0]) / (np.ptp(values) or 1) for values in (log_cost, resilience)))
    )
    draw = rng.random(chains)
    place = rng.random(chains) * along[-1] * np.where(draw < CHEAP_END_SHARE, NEIGHBOURHOOD, 1)
    chosen = np.searchsorted(along, place, side="right").clip(1, last) - rng.integers(2, size=chains)
    low = np.searchsorted(along, along[chosen] - NEIGHBOURHOOD).clip(max=last - 1)
    high = np.searchsorted(along, along[chosen] + NEIGHBOURHOOD).clip(low + 1, last)
    slope = (log_cost[high] - log_cost[low]) / (resilience[high] - resilience[low])
    at_top = draw > 1 - TOP_END_SHARE
    return np.where(at_top, last, chosen), np.where(at_top, log_uniform(rng, TOP_SLOPES, chains), slope)


def _loop_weights(problem: SizingProblem, slope: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if problem.objectives != WITH_LOOP_UNIFORMITY:
        return np.zeros(len(slope))
    weight = log_uniform(rng, LOOP_WEIGHTS, len(slope)) * np.sqrt(slope.clip(min=SLOPES_WITH_LOOPS[0]))
    return weight * (rng.random(len(slope)) > LOOPLESS_SHARE)


def heat(aim: Aim) -> np.ndarray:
    """Where resilience weighs heavily, so do the moves, and they need a higher temperature."""
    return np.maximum(aim.slope / STEEP_SLOPE, 1) ** 0.7


def log_uniform(rng: np.random.Generator, bounds: tuple[float, float], count: int) -> np.ndarray:
    return bounds[0] * (bounds[1] / bounds[0]) ** rng.random(count)
