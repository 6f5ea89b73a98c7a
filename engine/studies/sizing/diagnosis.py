"""Telling the user why no design met the limits."""

from __future__ import annotations

import numpy as np

from ...analysis.indices import UNDEFINED
from ...core.phrases import counted
from .evaluation import Evaluator

REMEDIES = {
    "minimum pressure": "Lower MIN_PRESSURE, exempt the node, or add larger sizes to the catalogue",
    "maximum pressure": "Raise MAX_PRESSURE or that node's own limit",
    "minimum velocity": "Lower MIN_VELOCITY, keep that pipe, or add smaller sizes to the catalogue",
    "maximum velocity": "Raise MAX_VELOCITY, or add larger sizes to the catalogue",
}


def why_infeasible(evaluator: Evaluator, best_attempt: np.ndarray) -> str:
    problem = evaluator.problem
    head, _, velocity, converged = evaluator.solve(best_attempt[None])
    if not converged[0]:
        return "No design was found that EPANET can solve. Run Check network, or give the search more time."
    sentences = []
    for limit, (_, (excess,)) in evaluator.excesses(head, velocity).items():
        if excess.max() <= 0:
            continue
        worst = int(excess.argmax())
        if "pressure" in limit:
            noun = "junction"
            elements = problem.network.nodes
            unit = "m"
            value = head[0, worst] - problem.snapshot.elevation[worst]
        else:
            noun, elements, unit, value = "pipe", problem.network.links, "m/s", velocity[0, worst]  # type: ignore[assignment]
        loading, index = divmod(worst, len(elements))
        places = len(np.unique(np.flatnonzero(excess) % len(elements)))
        sentences.append(
            f"The {limit} fails at {counted(places, noun)}, worst at '{elements[index].id}' by {excess[worst]:.2f} "
            f"{unit}: it has {value:.2f} {unit} under '{problem.loading_names[loading]}'. {REMEDIES[limit]}."
        )
    account = " ".join(sentences) or f"It keeps the limits, but {UNDEFINED}. Lower MIN_PRESSURE, or search for longer."
    return f"No feasible design was found. In the best attempt: {account}"
