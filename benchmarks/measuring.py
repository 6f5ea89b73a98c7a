"""Timing, memory, separate processes and tables."""

from __future__ import annotations

import multiprocessing
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from ..engine.runtime.threads import core_count


def header(*titles: str) -> None:
    print("\n| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|", flush=True)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def timed(work: Callable[..., Any], *arguments: Any, **settings: Any) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(*arguments, **settings), time.perf_counter() - started


def best_time(work: Callable[..., Any], *arguments: Any, repeats: int = 3) -> float:
    return min(timed(work, *arguments)[1] for _ in range(repeats))


def in_parallel(function: Callable[..., Any], cases: Iterable[tuple], processes: int = 0) -> Iterator[Any]:
    """One case on each core, in new processes."""
    with ProcessPoolExecutor(processes or core_count(), multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(function, *zip(*cases))


def _with_memory(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = function(*arguments)
    # getrusage would count the peak of the process that started this one.
    return result, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def alone(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the peak memory in MB of a new process that did nothing else."""
    return list(in_parallel(_with_memory, [(function, *arguments)], processes=1))[0]
