"""How the driver divides its time between searching and checking.

With a number of evaluations nothing here looks at the clock or the threads, so that the result can be repeated.
"""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from ..core.settings import SearchSettings
from ..runtime.budget import Budget
from ..runtime.feedback import Feedback

# A screen that has not been corrected wastes the search, so checks may take this share of it.
CHECKING_SHARE = 0.3
# Rounds of checks come this far apart, as shares of the budget.
CLOSEST_ROUNDS, CLOSEST_REPEATABLE_ROUNDS, FARTHEST_ROUNDS = 0.015, 0.04, 0.15
REPEATABLE_BATCH = 4
# Checking the final front may run over the time limit by this share of it, and take so much of the limit itself.
OVERTIME_SHARE, LEAST_OVERTIME_S, CLOSING_SHARE = 0.1, 5.0, 0.35
# It takes up to this share where there would otherwise be too few solutions to choose from.
LEAST_FRONT, MOST_CLOSING_SHARE = 30, 0.55
# Today's network is run before the clock starts, and the chosen solution after it stops. The user waits for those too.
RUNS_OFF_THE_CLOCK, MOST_OFF_THE_CLOCK = 3, 0.25
# Where that leaves this share of the limit unused, the search goes on for part of it, and checks take the rest.
LEAST_SHARE_TO_RESUME, RESUMED_SHARE = 0.08, 0.65
BATCH_S = 0.3  # long enough to keep every thread busy, and short enough to follow the verdicts
GRACE_AFTER_CANCEL_S = 0.5
STATUS_EVERY_S = 0.5
SEARCH_PROGRESS, CLOSING_PROGRESS = 0.85, 0.12


class Rounds:
    """When to test what a search has found: often while some finds fail, and ever more rarely if not."""

    def __init__(self, closest: float, farthest: float, first: float) -> None:
        """All are shares of the budget."""
        self.closest, self.farthest = closest, farthest
        self.interval = self.next = first

    def is_due(self, budget: Budget, share_of_time: float, seconds_taken: float) -> bool:
        has_time = budget.evaluations > 0 or seconds_taken <= share_of_time * budget.elapsed
        return has_time and budget.fraction >= self.next

    def note(self, budget: Budget, have_all_passed: bool) -> None:
        self.interval = min(max(2 * self.interval, self.closest), self.farthest) if have_all_passed else self.closest
        self.next = budget.fraction + self.interval


class Pace:
    def __init__(
        self, settings: SearchSettings, feedback: Feedback, threads: int, describe: Callable[[], str], will_close: bool
    ) -> None:
        self.settings, self.feedback, self.threads, self.describe = settings, feedback, threads, describe
        self.budget = Budget(settings.time_limit, settings.evaluations, feedback.cancelled)
        self.is_repeatable, self.will_close = settings.evaluations > 0, will_close
        closest = CLOSEST_REPEATABLE_ROUNDS if self.is_repeatable else CLOSEST_ROUNDS
        self.rounds = Rounds(closest, FARTHEST_ROUNDS, first=closest)
        self.checks, self.checking_s, self.checking_in_search_s = 0, 0.0, 0.0
        self._progress = 0.0  # it never goes back, though a search may be resumed
        self._next_status, self._cancelled_at, self._has_resumed = 0.0, np.inf, False

    def goes_on(self) -> bool:
        """Report progress, and return whether the search has budget left."""
        status = ""
        if time.monotonic() >= self._next_status:
            status, self._next_status = self.describe(), time.monotonic() + STATUS_EVERY_S
        self._report(SEARCH_PROGRESS * self.budget.fraction, status)
        return not self.budget.spent

    def is_check_due(self) -> bool:
        return self.rounds.is_due(self.budget, CHECKING_SHARE, self.checking_in_search_s)

    def note_round(self, have_all_passed: bool) -> None:
        self.rounds.note(self.budget, have_all_passed)

    def note_checks(self, count: int, seconds: float) -> None:
        """Where checks are slow, the search is ended early to leave time for the final ones."""
        self.checks, self.checking_s = self.checks + count, self.checking_s + seconds
        self.checking_in_search_s += seconds * (self.budget.used > 0)
        if self.will_close and self.budget.used and not self._has_resumed:
            spare_s = self._overtime_s - self._off_the_clock_s
            wanted_s = min(self.settings.front_size, SearchSettings.front_size) * self._seconds_each - spare_s
            limit_s = self.settings.time_limit
            for_a_few_s = LEAST_FRONT * self._seconds_each - spare_s
            most_s = np.clip(for_a_few_s, CLOSING_SHARE * limit_s, MOST_CLOSING_SHARE * limit_s)
            self.budget.seconds = limit_s - float(np.clip(wanted_s, 0, most_s))

    @property
    def round_batch(self) -> int:
        return self._batch(most_each=4)

    @property
    def closing_batch(self) -> int:
        return self._batch(most_each=32)

    def may_close(self, share_done: float, has_answer: bool) -> bool:
        """Whether there is time to check more of the final front. With no answer yet, there is more of it."""
        self._report(SEARCH_PROGRESS + CLOSING_PROGRESS * share_done, "Checking the front")
        overtime_s = self._overtime_s * max(
            self.settings.front_size / SearchSettings.front_size, 1 if has_answer else 2
        )
        end_s = self.settings.time_limit + overtime_s - has_answer * self._off_the_clock_s
        has_time = self.is_repeatable or self.budget.elapsed < end_s
        return has_time and not self.is_stopped()

    def resumes(self) -> bool:
        """Give the search more time, if closing has left enough."""
        limit_s, elapsed_s = self.settings.time_limit, self.budget.elapsed
        left_s = limit_s - self._off_the_clock_s - elapsed_s
        if self.is_repeatable or self.feedback.cancelled() or left_s < LEAST_SHARE_TO_RESUME * limit_s:
            return False
        self.budget.seconds, self._has_resumed = elapsed_s + RESUMED_SHARE * left_s, True
        self.note_round(have_all_passed=False)  # so that the next comes soon
        return True

    def is_stopped(self) -> bool:
        """Checks go on for a moment after a cancel, so that the latest finds can be reported."""
        if self.feedback.cancelled():
            self._cancelled_at = min(self._cancelled_at, time.monotonic())
        return time.monotonic() > self._cancelled_at + GRACE_AFTER_CANCEL_S

    def _report(self, progress: float, status: str) -> None:
        self._progress = max(progress, self._progress)
        self.feedback.progress(self._progress, status)

    @property
    def _overtime_s(self) -> float:
        return max(OVERTIME_SHARE * self.settings.time_limit, LEAST_OVERTIME_S)

    @property
    def _off_the_clock_s(self) -> float:
        runs_s = RUNS_OFF_THE_CLOCK * self._seconds_each * self.threads
        return min(runs_s, MOST_OFF_THE_CLOCK * self.settings.time_limit)

    @property
    def _seconds_each(self) -> float:
        """Of the clock, with every thread at work."""
        return self.checking_s / self.checks if self.checks else BATCH_S

    def _batch(self, most_each: int) -> int:
        if self.is_repeatable:
            return REPEATABLE_BATCH * -(-most_each // REPEATABLE_BATCH)
        return self.threads * int(np.clip(BATCH_S / self._seconds_each / self.threads, 1, most_each))
