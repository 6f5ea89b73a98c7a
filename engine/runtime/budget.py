"""How much of a search's time or evaluations is spent."""

from __future__ import annotations

import time
from collections.abc import Callable


class Budget:
    """A number of evaluations replaces the time limit, and makes a search repeatable."""

    def __init__(self, seconds: float, evaluations: int = 0, cancelled: Callable[[], bool] = lambda: False) -> None:
        self.seconds, self.evaluations, self.cancelled = seconds, evaluations, cancelled
        self.used = 0
        self.started = time.monotonic()

    def restart_clock(self) -> None:
        self.started = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def fraction(self) -> float:
        return min(self.used / self.evaluations if self.evaluations else self.elapsed / self.seconds, 1.0)

    @property
    def spent(self) -> bool:
        return self.fraction >= 1 or self.cancelled()

    def allow(self, wanted: int) -> int:
        """How many of `wanted` further evaluations fit."""
        return min(wanted, max(self.evaluations - self.used, 0)) if self.evaluations else wanted

    def end_clock(self) -> None:
        """Count no more than the time limit as spent, where waiting for other machines took longer."""
        self.started = max(self.started, time.monotonic() - self.seconds)
