"""What every search does around its method: the budget, progress, and a front small enough to hand over."""

from __future__ import annotations

import time
from collections.abc import Callable

from .feedback import Feedback
from .search.budget import Budget
from .settings import SearchSettings

SEARCH_SHARE = 0.95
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
