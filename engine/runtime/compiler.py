"""Compile hot loops with numba where it is present and allowed; leave them as Python elsewhere."""

from __future__ import annotations

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

LANES = 16  # variants solved side by side
COMPILING = "Compiling the solver for this computer. This happens once, and is not taken from the time limit."
_RELATIVE_IMPORT = re.compile(r"^\s*from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _import_numba() -> Any:
    if os.environ.get("MAINSMITH_KERNEL", "").lower() in ("0", "off"):
        return None
    try:
        import numba
    except (ImportError, OSError):
        return None
    return numba


numba = _import_numba()
HAS_KERNEL = numba is not None


def _cache_home() -> Path:
    if named := os.environ.get("MAINSMITH_CACHE"):
        return Path(named)
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "mainsmith"
    return Path(
        os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "mainsmith"
    )


@cache
def _imported_by(path: Path) -> list[Path]:
    found = []
    for dots, module, names in _RELATIVE_IMPORT.findall(path.read_text(encoding="utf-8")):
        base = path.parents[len(dots) - 1].joinpath(*module.split("."))
        stems = [base, base / "__init__", *(base / name for name in re.findall(r"\w+", names))]
        found += [file for stem in stems if (file := stem.with_suffix(".py")).is_file()]
    return found


def reachable_sources(path: Path) -> list[Path]:
    """A module, and each module of ours that it imports, however indirectly."""
    reached = [path]
    for source in reached:
        reached += [other for other in dict.fromkeys(_imported_by(source)) if other not in reached]
    return reached


@cache
def _copy_in_cache(module: Path) -> str:
    """numba keeps compiled code beside a function's file, and notices a change in that file alone.

    So it is shown a copy, in a folder named after all that the module may use. Unchanged code is then not compiled
    again when the plugin is moved or upgraded.
    """
    digest = hashlib.sha256(__name__.encode())
    for path in reachable_sources(module):
        digest.update(path.read_bytes())
    try:
        return _copied(module, _cache_home() / digest.hexdigest()[:16])
    except (OSError, RuntimeError):
        return _copied(module, Path(tempfile.mkdtemp(prefix="mainsmith-")))


def _copied(module: Path, folder: Path) -> str:
    (folder / "__pycache__").mkdir(parents=True, exist_ok=True)
    (folder / "__pycache__" / "writable").touch()  # numba's own test would retry for hours where Windows protects it
    if not (copy := folder / module.name).exists():
        copy.write_bytes(module.read_bytes())
    return str(copy)


def _compile(function: Function, **options: Any) -> Function:
    if numba is None:
        return function
    code = function.__code__
    function.__code__ = code.replace(co_filename=_copy_in_cache(Path(code.co_filename)))
    return numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)


def compiled(function: Function) -> Function:
    """For functions that Python calls. They may not allocate arrays, which spares all reference counting."""
    return _compile(function, _nrt=False)


def step(function: Function) -> Function:
    """For the parts of a compiled function."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """For the small parts of an inner loop."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)
