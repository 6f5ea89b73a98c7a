"""The EPANET 2.2 library that WNTR ships, called in memory. Values are in the open file's units."""

from __future__ import annotations

import ctypes
import locale
import os
import re
import threading
import weakref
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...runtime.compiler import step
from .binary import load_epanet
from .scratch import native_path, scratch_folder

# The toolkit's codes.
BASE_DEMAND, EMITTER, HEAD, QUALITY = 1, 3, 10, 12
DIAMETER, ROUGHNESS, MINOR_LOSS, INITIAL_STATUS, INITIAL_SETTING = 0, 2, 3, 4, 5
FLOW, SETTING, POWER, LINK_STATE = 8, 12, 13, 16
DURATION, QUALITY_STEP, REPORT_STEP, REPORT_START = 0, 2, 5, 6
ACCURACY, QUALITY_TOLERANCE, ITERATIONS = 1, 2, 0
NO_QUALITY, AGE = 0, 2
CHECK_VALVE_PIPE, PLAIN_PIPE = 0, 1
FIRST_ERROR = 100
MOST_TRIALS = 200  # EPANET's own default
KEEP_FLOWS, RESET_FLOWS = 0, 10

_OPENING = threading.Lock()  # EPANET's parser keeps its place in a global variable.
_DECIMAL = re.compile(r"(?<![\w:.])(\d*)\.(\d*)(?:[eE]([+-]?\d+))?(?![\w:])")


class EpanetError(InputError):
    """EPANET refuses the model. The message holds its own words."""


@cache
def library() -> ctypes.CDLL:
    loaded = load_epanet()
    address, integer = ctypes.c_size_t, ctypes.c_int
    loaded.EN_getnodevalue.argtypes = loaded.EN_getlinkvalue.argtypes = (address, integer, integer, address)
    loaded.EN_setnodevalue.argtypes = loaded.EN_setlinkvalue.argtypes = (address, integer, integer, ctypes.c_double)
    loaded.EN_initH.argtypes, loaded.EN_runH.argtypes = (address, integer), (address, address)
    return loaded


def without_decimal_points(text: str) -> str:
    """Write 1.25 as 125e-2. EPANET reads numbers in the process's locale, and this form is the same in all."""
    return _DECIMAL.sub(lambda m: f"{m[1]}{m[2]}e{int(m[3] or 0) - len(m[2])}", text)


@step
def read_values(function: Any, handle: int, indices: np.ndarray, code: int, out: np.ndarray) -> None:
    address = out.ctypes.data
    for position in range(len(indices)):
        function(handle, int(indices[position]), code, address + 8 * position)


@step
def balances(solve: Any, statistic: Any, handle: int, clock: np.ndarray, scratch: np.ndarray) -> bool:
    """Solve the present step. One that needs more than its trials is unbalanced or unstable.

    The trials are counted, since EPANET's warning of that gives way to any other, such as of negative pressure.
    """
    code = solve(handle, clock.ctypes.data)
    statistic(handle, ITERATIONS, scratch.ctypes.data)
    return code < FIRST_ERROR and scratch[0] <= MOST_TRIALS


@cache
def callable_from_compiled(name: str, *kinds: Any) -> Any:
    """A toolkit function of a project's handle and of `kinds`, which by default are one address."""
    prototype = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_size_t, *kinds or [ctypes.c_size_t])
    return prototype(("EN_" + name, library()))


def statistic_reader() -> Any:
    return callable_from_compiled("getstatistic", ctypes.c_int, ctypes.c_size_t)


def _release(handle: ctypes.c_void_p) -> None:
    library().EN_closeQ(handle)
    library().EN_closeH(handle)
    library().EN_close(handle)
    library().EN_deleteproject(handle)


class Project:
    """An open model whose nodes are named N0, N1... and links L0, L1... Use it from one thread at a time."""

    def __init__(self, text: str, nodes: int, links: int) -> None:
        self.library = library()
        self._pointer = ctypes.c_void_p()
        with _OPENING, scratch_folder() as folder:
            path = folder / "model.inp"
            reads_points = locale.localeconv()["decimal_point"] == "."
            path.write_text(text if reads_points else without_decimal_points(text), encoding="ascii")
            self.library.EN_createproject(ctypes.byref(self._pointer))
            if self.library.EN_open(self._pointer, native_path(path), os.fsencode(os.devnull), b"") > FIRST_ERROR:
                self.library.EN_deleteproject(self._pointer)
                raise EpanetError(self._complaint(path))
        self.handle = self._pointer.value or 0
        weakref.finalize(self, _release, self._pointer).atexit = False
        self.call("setreport", b"MESSAGES NO")
        self.node_indices = np.array([self._index("node", f"N{index}") for index in range(nodes)])
        self.link_indices = np.array([self._index("link", f"L{index}") for index in range(links)])
        self.call("openH")

    def _complaint(self, path: Path) -> str:
        """Open the file once more, this time with a report to read."""
        pointer, report = ctypes.c_void_p(), path.with_suffix(".rpt")
        self.library.EN_createproject(ctypes.byref(pointer))
        code = self.library.EN_open(pointer, native_path(path), native_path(report), b"")
        self.library.EN_close(pointer)
        self.library.EN_deleteproject(pointer)
        found = re.search(r"Error \d+.*\n.*", report.read_text(errors="replace") if report.exists() else "")
        return " ".join(found[0].split()) if found else f"Error {code}"

    def _index(self, kind: str, name: str) -> int:
        index = ctypes.c_int()
        self.call(f"get{kind}index", name.encode(), ctypes.byref(index))
        return index.value

    def call(self, function: str, *arguments: Any) -> int:
        converted = (ctypes.c_double(value) if isinstance(value, float) else value for value in arguments)
        code = getattr(self.library, "EN_" + function)(self._pointer, *converted)
        if code > FIRST_ERROR:
            message = ctypes.create_string_buffer(256)
            self.library.EN_geterror(code, message, 255)
            raise EpanetError(message.value.decode("latin-1"))
        return code

    def set_link(self, link: int, code: int, value: float) -> None:
        self.library.EN_setlinkvalue(self.handle, int(self.link_indices[link]), code, value)

    def set_check_valve(self, link: int, in_service: bool) -> None:
        """EPANET will not close a check valve, so it becomes a plain pipe for as long as it is shut."""
        self.call("closeH")
        self.call("setlinktype", ctypes.byref(ctypes.c_int(self.link_indices[link])), PLAIN_PIPE, 0)
        self.set_link(link, INITIAL_STATUS, float(in_service))
        if in_service:
            self.call("setlinktype", ctypes.byref(ctypes.c_int(self.link_indices[link])), CHECK_VALVE_PIPE, 0)
        self.call("openH")
        self.start()

    def start(self, flows: int = RESET_FLOWS) -> None:
        self.library.EN_initH(self.handle, flows)
