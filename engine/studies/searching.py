"""What every search does around its method: the budget, progress, and a front small enough to hand over."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..core.settings import SearchSettings
from ..runtime.budget import Budget
from ..runtime.feedback import Feedback

Part = TypeVar("Part")

SEARCH_SHARE = 0.95
LEAST_CONFIRMING_S = 20.0
STATUS_EVERY_S = 0.5
# After a cancel, only as many solutions are confirmed and written as fit in a moment.
ROWS_AFTER_CANCEL = 12_000


class Progress:
    def __init__(self, settings: SearchSettings, feedback: Feedback, describe: Callable[[], str]) -> None:
        self.budget = Budget(settings.time_limit, settings.evaluations, feedback.cancelled)
        self.feedback, self.describe = feedback, describe
        self._next_status = 0.0

    def goes_on(self) -> bool:
        """Report progress; return whether there is budget left."""
        status = ""
        if time.monotonic() >= self._next_status:
            status, self._next_status = self.describe(), time.monotonic() + STATUS_EVERY_S
        self.feedback.progress(SEARCH_SHARE * self.budget.fraction, status)
        return not self.budget.spent


def front_size(settings: SearchSettings, feedback: Feedback, rows_per_solution: int) -> int:
    if feedback.cancelled():
        return min(settings.front_size, max(2, ROWS_AFTER_CANCEL // rows_per_solution))
    return settings.front_size


def confirm_in_turn(
    count: int,
    at_once: int,
    confirm: Callable[[np.ndarray], Part],
    settings: SearchSettings,
    feedback: Feedback,
    rows_per_solution: int,
) -> tuple[np.ndarray, list[Part]]:
    """Confirm a sorted front, ends and middle first, so that stopping early still leaves an even spread.

    It stops early on a cancel, or where EPANET is so slow that confirming would outlast the search.
    """
    order = np.argsort([-(row & -row) if 0 < row < count - 1 else -np.inf for row in range(count)], kind="stable")
    deadline = time.monotonic() + (np.inf if settings.evaluations else max(settings.time_limit / 2, LEAST_CONFIRMING_S))
    parts, done = [], 0
    while done < min(count, front_size(settings, feedback, rows_per_solution)):
        parts.append(confirm(order[done : done + at_once]))
        done = min(done + at_once, count)
        feedback.progress(SEARCH_SHARE + 0.04 * done / count)
        if time.monotonic() > deadline and done < count:
            feedback.assume(
                f"EPANET is slow on this network, so only {done:,} of {count:,} solutions were confirmed and reported."
            )
            break
    return order[: min(done, front_size(settings, feedback, rows_per_solution))], parts
