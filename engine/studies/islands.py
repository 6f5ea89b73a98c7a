"""Searching on a cluster: each worker is an island, and the islands exchange their best solutions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..core.settings import SearchSettings
from ..runtime.cluster import (
    Cluster,
)
from ..runtime.feedback import Feedback
from .searching import Progress

# The share of the budget between exchanges. The first is long, since each island anneals from scratch.
EPOCHS = (0.4, 0.15, 0.15, 0.1, 0.1, 0.1)


def _island(shared: tuple, item: tuple, feedback: Feedback, threads: int) -> Any:
    search, problem, settings = shared
    changes, migrants = item
    return search(problem, replace(settings, scheduler="", threads=threads, **changes), feedback, migrants)


def run_islands(
    search: Callable[..., Any], problem: Any, settings: SearchSettings, progress: Progress, merge: Callable[[Any], Any]
) -> None:
    """Run `search(problem, settings, feedback, migrants)` on each worker, in epochs.

    `merge` takes an island's finds and returns the best so far, which every island of the next epoch starts from.
    """
    migrants, budget = None, progress.budget
    with Cluster(settings.scheduler, progress.feedback) as cluster:
        shared = cluster.share((search, problem, settings))
        budget.restart_clock()
        for epoch, share in enumerate(EPOCHS):
            islands = len(cluster.workers())
            if not islands or (migrants is not None and not progress.goes_on()) or progress.feedback.cancelled():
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
                return progress.goes_on() or (first and not progress.feedback.cancelled())

            for _, found in sorted(cluster.run(_island, shared, items, goes_on, pin=True), key=lambda pair: pair[0]):
                migrants = merge(found)
            budget.used += evaluations * islands
