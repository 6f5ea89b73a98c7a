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
def _cache_folder(module: Path) -> str:
    """numba notices a change only in a function's own file, so the folder is named after all that it may use."""
    digest = hashlib.sha256(__name__.encode())
    for path in reachable_sources(module):
        digest.update(path.read_bytes())
    try:
        folder = _cache_home() / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "writable").touch()  # `tempfile` would retry for hours in a folder that Windows protects
    except (OSError, RuntimeError):
        return tempfile.mkdtemp(prefix="mainsmith-")
    return str(folder)


def _compile(function: Function, **options: Any) -> Function:
    if numba is None:
        return function
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(Path(function.__code__.co_filename))
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = usual


def compiled(function: Function) -> Function:
    """For functions that Python calls. They may not allocate arrays, which spares all reference counting."""
    return _compile(function, _nrt=False)


def step(function: Function) -> Function:
    """For the parts of a compiled function."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """For the small parts of an inner loop."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)
