"""Trying numba where a crash can do no harm.

It has been reported to crash QGIS on some Linux systems, and a signed macOS program may be killed for running code
that it compiled. Both depend on QGIS's own process, so the trial runs in a copy of that process where there can be one.
"""

from __future__ import annotations

import os
import signal
import sys
import time
import warnings

from .. import dependencies

PATIENCE_S = 60  # the trial takes two seconds; a copy can hang on a lock that another thread held


def compile_something() -> None:
    import numba

    numba.njit(lambda number: number + 1)(1)


def kernel_survives() -> bool | None:
    """None if the trial told nothing."""
    if sys.platform == "win32":
        return dependencies.runs_cleanly("import numba; numba.njit(lambda number: number + 1)(1)", PATIENCE_S)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about the hang that PATIENCE_S allows for
            copy = os.fork()
    except OSError:
        return None
    if copy == 0:
        _try_and_exit()
    return _ended_well(copy)


def _try_and_exit() -> None:
    status = 1
    try:
        # Otherwise QGIS would report the copy's crash as its own.
        for fatal in (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE):
            signal.signal(fatal, signal.SIG_DFL)
        compile_something()
        status = 0
    finally:
        os._exit(status)


def _ended_well(process: int) -> bool | None:
    deadline = time.monotonic() + PATIENCE_S
    try:
        while time.monotonic() < deadline:
            ended, status = os.waitpid(process, os.WNOHANG)
            if ended:
                return status == 0
            time.sleep(0.02)
        os.kill(process, signal.SIGKILL)
        os.waitpid(process, 0)
    except OSError:
        return None
    return None
