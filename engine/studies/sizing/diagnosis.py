"""Telling the user why no design met the limits, where they fail, and what would help there."""

from __future__ import annotations

import numpy as np

from ...analysis.choices import USUAL_FIRE_FLOW_LPS
from ...analysis.limits.fire import FireFlow
from ...analysis.limits.pressure import MinimumPressure
from ...core.errors import NoSolutionError
from ...core.phrases import counted, listing
from ...core.quantities import DIAMETER, FLOW, MONEY, PRESSURE, VELOCITY
from ...runtime.feedback import Feedback
from ...solutions.interventions.pipes import Reline
from ..failures import FailedPlaces, failed_places
from ..search import Verdict
from .problem import SizingProblem

# Utilities allow about this in a fire. Beyond it, a few metres of pipe use up all the pressure.
MOST_FIRE_VELOCITY = 4.0


def why_infeasible(problem: SizingProblem, miss: Verdict | None) -> NoSolutionError:
    if miss is None or miss.trial is None:
        return NoSolutionError(
            "No design was found that EPANET can solve. Run Check network, or give the search more time."
        )
    sentences = ["No feasible design was found. In the best attempt:"]
    for breach in miss.breaches:
        limit, remedy = breach.limit, breach.limit.remedy
        if isinstance(limit, MinimumPressure):
            remedy = _remedy_for_pressure(problem, limit, breach.place[0], int(breach.condition[0])) or remedy
        others = f"The others are {listing(map(limit.place_name, breach.place[1:]))}."
        sentences += [limit.summary(breach, miss.trial), f"{remedy}.", *[others] * (len(breach.place) > 1)]
    return FailedPlaces(" ".join(sentences), failed_places(miss.breaches, miss.trial))


def _remedy_for_pressure(problem: SizingProblem, limit: MinimumPressure, node: int, condition: int) -> str:
    """No pipe helps a node that lies too high for a network without pumps."""
    base = problem.menu.model.base
    lack = base.elevation[node] + limit.allowed[condition, node] - problem.indices.snapshot.head[base.is_source].max()
    if lack <= 0 or not base.is_pipe.all():
        return ""
    return (
        f"It lies {PRESSURE.text(lack)} too high for its source, so no pipe can help: it needs a booster pump or a "
        "higher source, or a limit of its own in NODE_RULES"
    )


def over_budget(problem: SizingProblem, least_cost: float) -> NoSolutionError:
    return NoSolutionError(
        f"No design within the budget of {MONEY.text(problem.budget)} meets the limits. The cheapest that was found "
        f"costs {MONEY.text(np.ceil(least_cost))}. Raise BUDGET to that, or give the search more time."
    )


def note_small_sizes(problem: SizingProblem, feedback: Feedback) -> None:
    menu, held = problem.menu, problem.standard.limits_of(FireFlow)
    flow = np.median(held[0].hydrants.required) if held and len(held[0].duty) else USUAL_FIRE_FLOW_LPS / 1000
    sizes = {
        offer.size for pipe in menu.pipes for offer in pipe.offers if offer.kind is not Reline and offer.size.cost_per_m
    }
    speed = {size.diameter_mm: flow / (np.pi / 4 * (size.bore_mm / 1000) ** 2) for size in sizes}
    if not (small := sorted(size for size in speed if speed[size] > MOST_FIRE_VELOCITY)):
        return
    effect = (
        "Such pipes are laid only where no hydrant depends on them"
        if held
        else "Fire flow is not held, so they may be laid anywhere"
    )
    feedback.assume(
        f"The catalogue's smallest size, {DIAMETER.text(small[0])}, is too small to carry a hydrant: "
        f"{FLOW.text(1000 * flow)} would run at {VELOCITY.text(speed[small[0]])} in it. {effect}. If you lay no "
        f"main so small, remove {counted(len(small), 'size')} from the catalogue's small end."
    )
