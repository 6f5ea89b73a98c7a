"""How a study reports progress and learns that it should stop."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import TypeVar

from ..core.caching import cached_property
from ..core.errors import Cancelled

T = TypeVar("T")


class Feedback:
    """Silent and never cancelled. Subclass it to show progress, or to stop a study early."""

    @cached_property
    def assumptions(self) -> list[str]:
        return []

    @cached_property
    def _explained(self) -> set[str]:
        return {""}

    def info(self, message: str) -> None:
        """Take a line for the log."""

    def warn(self, message: str) -> None:
        """Take a line that the user should not miss."""

    def progress(self, fraction: float, status: str = "") -> None:
        """Take the share of the work that is done, and a few words on the result so far."""

    def cancelled(self) -> bool:
        """Return True to stop. It may be called from any thread."""
        return False

    def assume(self, message: str) -> None:
        """Log something that was decided for the user, and keep it for the report."""
        if message not in self.assumptions:
            self.assumptions.append(message)
            self.warn(message)

    def stop_if_cancelled(self) -> None:
        if self.cancelled():
            raise Cancelled

    def wait_for(self, work: Callable[[], T], if_slow: str = "") -> T:
        """Run work that cannot be interrupted, such as compiling, and walk away from it on cancel."""
        future: Future[T] = Future()

        def run() -> None:
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
        waits = 0
        while not wait([future], timeout=0.1).done:
            self.stop_if_cancelled()
            waits += 1
            if waits == 30 and if_slow not in self._explained:
                self._explained.add(if_slow)
                self.info(if_slow)
        return future.result()


class Muted(Feedback):
    """Says nothing, but stops when another feedback does."""

    def __init__(self, feedback: Feedback) -> None:
        self._feedback = feedback

    def cancelled(self) -> bool:
        return self._feedback.cancelled()
