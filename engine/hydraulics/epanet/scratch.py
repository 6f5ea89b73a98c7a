"""Folders for EPANET's files. On Windows it opens only paths that the system's ANSI code page can spell."""

from __future__ import annotations

import ctypes
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.errors import MainsmithError

LONGEST_FOLDER = 220  # bytes; EPANET cuts a path at 259, and the file's name needs the rest


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty folder in which EPANET can open files. It is removed afterwards."""
    folder = _new_folder()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def native_path(path: Path) -> bytes:
    """A path in a scratch folder, as EPANET takes it."""
    return str(path).encode("mbcs") if sys.platform == "win32" else os.fsencode(path)


def _new_folder() -> Path:
    for parent in _temporary_folders():
        folder = Path(parent, f"mainsmith-{secrets.token_hex(6)}")
        try:
            if len(native_path(folder)) <= LONGEST_FOLDER:
                folder.mkdir(mode=0o700)  # `tempfile` would retry for hours in a folder that Windows protects
                return folder
        except (OSError, UnicodeEncodeError):
            continue
    variable = "TEMP" if sys.platform == "win32" else "TMPDIR"
    raise MainsmithError(
        f"EPANET cannot use the temporary folder {tempfile.gettempdir()}. Set the environment variable {variable} to "
        "a folder that you can write to, with a short name in English letters, and start again."
    )


def _temporary_folders() -> Iterator[str]:
    """The user's own comes first. The others are open to every user, and have plain names in every language."""
    yield tempfile.gettempdir()
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(1024)
        if ctypes.windll.kernel32.GetShortPathNameW(tempfile.gettempdir(), short, len(short)):
            yield short.value
        yield from filter(None, map(os.environ.get, ("ProgramData", "PUBLIC")))
    else:
        yield os.path.join(os.sep, "tmp")
