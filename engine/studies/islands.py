"""Searching on a cluster: each worker is an island, and the islands exchange their best solutions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..core.settings import SearchSettings
from ..runtime.cluster import Cluster
from ..runtime.feedback import Feedback
from .pace import Pace

# The share of the budget between exchanges. The first is long, since each island anneals from scratch.
EPOCHS = (0.4, 0.15, 0.15, 0.1, 0.1, 0.1)


def _island(shared: tuple, item: tuple, feedback: Feedback, threads: int) -> Any:
    explore, study, settings = shared
    changes, migrants = item
    return explore(study, replace(settings, scheduler="", threads=threads, **changes), feedback, migrants)


def run_islands(
    explore: Callable[..., Any], study: Any, settings: SearchSettings, pace: Pace, merge: Callable[[Any], Any]
) -> None:
    """Run `explore(study, settings, feedback, migrants)` on each worker, in epochs.

    `merge` takes an island's finds and returns the best so far, which every island of the next epoch starts from.
    """
    migrants, budget, feedback = None, pace.budget, pace.feedback
    with Cluster(settings.scheduler, feedback) as cluster:
        shared = cluster.share((explore, study, settings))
        budget.restart_clock()
        for epoch, share in enumerate(EPOCHS):
            islands = len(cluster.workers())
            if not islands or (migrants is not None and not pace.goes_on()) or feedback.cancelled():
                break
            evaluations = -(-round(settings.evaluations * share) // islands) if settings.evaluations else 0
            changes = {
                "time_limit": max(settings.time_limit * share, 0.01),
                "evaluations": max(evaluations, bool(settings.evaluations)),
            }
            items = [
                ({**changes, "seed": (settings.seed * 10 + epoch) * 10_000 + island}, migrants)
                for island in range(islands)
            ]

            def goes_on(first: bool = epoch == 0) -> bool:
                # A worker's first epoch may include compiling, so only a cancel cuts it short.
                return pace.goes_on() or (first and not feedback.cancelled())

            for _, found in sorted(cluster.run(_island, shared, items, goes_on, pin=True), key=lambda pair: pair[0]):
                migrants = merge(found)
            budget.used += evaluations * islands
    budget.end_clock()
