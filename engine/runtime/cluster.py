"""Sharing a study among the workers of a Dask cluster.

Tasks keep no state between them, so the scheduler can run again whatever a lost worker was doing.
"""

from __future__ import annotations

import hashlib
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.phrases import counted
from .feedback import Feedback

CONNECT_TIMEOUT_S, POLL_S, PARTING_S, DESERTED_S = 5, 0.05, 0.7, 30
_PACKAGE = __name__.partition(".")[0]
_ASK_FINGERPRINT = f"__import__({__name__!r}, fromlist=['fingerprint']).fingerprint()"


@cache
def fingerprint() -> str:
    """Tells whether two machines run the same engine."""
    sources = (path.read_bytes().replace(b"\r\n", b"\n") for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return hashlib.sha256(b"".join(sorted(sources))).hexdigest()[:12]


class _RemoteFeedback(Feedback):
    def __init__(self, stop_name: str) -> None:
        from distributed import Event, get_client

        self._stop, self._stopped, self._next_look = Event(stop_name, get_client()), False, 0.0

    def cancelled(self) -> bool:
        if not self._stopped and time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + 0.2
            self._stopped = bool(self._stop.is_set())
        return self._stopped


def _keep(shared: Any) -> Any:
    return shared


class _Parcel:
    """Keeps Dask from looking inside a value for tasks of its own."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _run_task(task: Callable[..., Any], shared: _Parcel, stop_name: str, item: _Parcel) -> Any:
    from distributed import get_worker

    feedback = _RemoteFeedback(stop_name)
    feedback.stop_if_cancelled()
    return task(shared.content, item.content, feedback, get_worker().state.nthreads)


class Cluster:
    def __init__(self, address: str, feedback: Feedback) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                "SCHEDULER needs Dask. Install the package 'distributed', or leave SCHEDULER empty."
            ) from error
        self.address, self.feedback = address, feedback
        try:
            self.client = feedback.wait_for(
                lambda: distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
            )
        except (OSError, ValueError, TimeoutError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Check the address and that the scheduler is running, or "
                "leave SCHEDULER empty."
            ) from error
        self._stop = distributed.Event(f"mainsmith-stop-{uuid.uuid4().hex}", self.client)
        try:
            self._check_workers()
        except BaseException:
            self.client.close()
            raise
        feedback.info(f"Working on {counted(len(self.workers()), 'worker')} of the cluster at {address}.")

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self.client.close()

    def stop(self) -> None:
        if self.client.status == "running":
            self._stop.set()

    def workers(self) -> dict[str, int]:
        return self.client.nthreads()

    def _check_workers(self) -> None:
        # The question is sent as text, since a worker without Mainsmith could not unpack a function of ours.
        answers = self.feedback.wait_for(lambda: self.client.run(eval, _ASK_FINGERPRINT, on_error="return"))
        if not answers:
            raise InputError(
                f"The scheduler at {self.address} has no workers. Start one with: dask worker {self.address}"
            )
        for worker, answer in answers.items():
            if answer != fingerprint():
                found = (
                    f"cannot import {_PACKAGE}"
                    if isinstance(answer, Exception)
                    else "runs another version of Mainsmith"
                )
                raise InputError(
                    f"The worker at {worker} {found}. Install the same version there as here, and restart it."
                )

    def share(self, value: Any) -> Any:
        """Send a value once. The scheduler keeps it, and hands it to each worker that needs it."""
        return self.client.submit(_keep, _Parcel(value), pure=False)

    def run(
        self,
        task: Callable[..., Any],
        shared: Any,
        items: Sequence[Any],
        goes_on: Callable[[], bool],
        pin: bool = False,
    ) -> Iterator[tuple[int, Any]]:
        """Yield the position and result of `task(shared, item, feedback, threads)` for each item, as they finish."""
        places = list(self.workers()) if pin else []
        pending = {
            position: self.client.submit(
                _run_task,
                task,
                shared,
                self._stop.name,
                _Parcel(item),
                pure=False,
                **({"workers": [places[position % len(places)]], "allow_other_workers": True} if places else {}),
            )
            for position, item in enumerate(items)
        }
        give_up, staffed = float("inf"), time.monotonic()
        while pending and time.monotonic() < give_up:
            if self.client.status != "running" or time.monotonic() - staffed > DESERTED_S:
                self.feedback.assume(
                    f"The cluster at {self.address} was lost. The result holds what it had found by then."
                )
                break
            if give_up == float("inf") and not goes_on():
                self.stop()
                give_up = time.monotonic() + (PARTING_S if self.feedback.cancelled() else DESERTED_S)
            finished = [position for position, future in pending.items() if future.done()]
            if finished or self.workers():
                staffed = time.monotonic()
            for position in finished:
                future = pending.pop(position)
                if future.status == "finished" or give_up == float("inf"):
                    yield position, future.result()
            time.sleep(0 if finished else POLL_S)
        if self.client.status == "running":
            self.client.cancel(list(pending.values()))
