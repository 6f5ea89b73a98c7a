"""Timing, memory, separate processes and tables."""

from __future__ import annotations

import multiprocessing
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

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


def over_seeds(
    function: Callable[[Any, dict[str, Any]], Any], cases: Sequence[Any], seconds: float, seeds: int, threads: int
) -> Iterator[tuple[Any, list[Any]]]:
    """Each case, with what `function(case, settings of the search)` gave for each seed. No two runs share a core."""
    searches = [{"time_limit": seconds, "seed": seed + 1, "threads": threads} for seed in range(seeds)]
    results = in_parallel(function, product(cases, searches), max(core_count() // threads, 1))
    for case in cases:
        yield case, [next(results) for _ in searches]


def spread(values: Iterable[float], form: str = ",.0f") -> str:
    """The median, and the range if there is one."""
    least, median, most = (format(value, form) for value in np.percentile(list(values), (0, 50, 100)))
    return median if least == most else f"{median} ({least} to {most})"


def verdict(faults: Iterable[Iterable[str]]) -> str:
    return ", ".join(fault for of_one_run in faults for fault in of_one_run) or "no fault"


def peak_memory_mb() -> float:
    """Of this process. `getrusage` would count that of the process that started it."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def _with_memory(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    return function(*arguments), peak_memory_mb()


def alone(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the peak memory in MB of a new process that did nothing else."""
    return list(in_parallel(_with_memory, [(function, *arguments)], processes=1))[0]
