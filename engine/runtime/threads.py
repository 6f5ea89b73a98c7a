"""Threads for compiled code. Processes are no option: inside QGIS, Python's executable is QGIS itself."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    def __init__(self, threads: int = 0) -> None:
        """Zero threads means one for each core."""
        self.count = threads or core_count()
        self._pool = ThreadPoolExecutor(self.count, thread_name_prefix="mainsmith")

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Each call sees the caller's context, which holds the units that messages are written in."""
        if self.count == 1:
            return list(map(function, items))
        context = copy_context()
        return list(self._pool.map(lambda item: context.copy().run(function, item), items))

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)


class Reusable(Generic[Item]):
    """Things that are slow to make and serve one thread at a time. Whichever thread comes next takes an idle one."""

    def __init__(self) -> None:
        self._idle: list[Item] = []

    def __reduce__(self) -> tuple:
        """Another machine makes its own."""
        return type(self), ()

    @contextmanager
    def borrow(self, make: Callable[[], Item]) -> Iterator[Item]:
        """One that was in use when an error was raised is not lent again."""
        try:
            item = self._idle.pop()
        except IndexError:
            item = make()
        yield item
        self._idle.append(item)
