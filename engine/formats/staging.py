"""Replacing a set of files whole or not at all, and never at the cost of an input or of the result."""

from __future__ import annotations

import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

from ..core.errors import InputError
from .text_files import WriteError

T = TypeVar("T")
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".qpj", ".sbn", ".sbx")
_FAMILIES = {".shp": _SHAPEFILE, ".dbf": _SHAPEFILE, ".tab": (".tab", ".dat", ".map", ".id"), ".gml": (".gml", ".xsd")}
_JOURNALS = ("-wal", "-shm", "-journal")


def family(path: Path) -> list[Path]:
    """A file, and those that make one data set with it."""
    suffix = path.suffix.lower()
    if suffix in (".gpkg", ".sqlite"):
        return [path, *(path.with_name(path.name + ending) for ending in _JOURNALS)]
    others = (ending for ending in _FAMILIES.get(suffix, ()) if ending != suffix)
    return [path, *(path.with_suffix(ending.upper() if path.suffix.isupper() else ending) for ending in others)]


def is_same_file(first: Path, second: Path) -> bool:
    """Through links, and whatever the letter case on systems that ignore it."""
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def share_a_file(first: Path, second: Path) -> bool:
    return any(is_same_file(one, other) for one in family(first) for other in family(second))


def new_folder(parent: Path, prefix: str) -> Path:
    """Not by `tempfile`, which retries for hours in a folder that Windows protects, and hides its files from others."""
    folder = parent / f"{prefix}{secrets.token_hex(4)}"
    folder.mkdir()
    return folder


def refuse_unwritable(path: Path, replaces_it: bool = True) -> None:
    """Find out before a study what would stop its result from being written. Nothing is left behind."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    try:
        new_folder(next(filter(os.path.lexists, path.absolute().parents), path.parent), ".mainsmith-").rmdir()
    except OSError as error:
        raise InputError(f"Cannot write to {path.parent}: {error.strerror}. Choose another folder.") from error
    for file in filter(Path.is_file, family(path)):
        if not os.access(file, os.W_OK):
            raise InputError(f"Cannot replace {file}: it is read-only. Choose another name.")
        try:
            if replaces_it:
                os.replace(file, file)  # changes nothing, but Windows refuses it for a file that is open
        except OSError as error:
            raise InputError(
                f"Cannot replace {file}: {error.strerror}. Close it, or remove its layer from QGIS, or choose another "
                "name."
            ) from error


class Staging:
    """Files are written beside their destinations, and put in place together. `inputs` says who reads each file."""

    def __init__(self, inputs: Mapping[Path, str]) -> None:
        self.inputs = inputs
        self._folders: dict[Path, Path] = {}
        self._refuge: Path | None = None
        self._failure = ""

    def write(self, path: Path, write: Callable[[Path], T]) -> T:
        """If that fails, the file is written to the refuge, and `put_in_place` says so."""
        try:
            if path.parent not in self._folders:
                path.parent.mkdir(parents=True, exist_ok=True)
                self._folders[path.parent] = new_folder(path.parent, ".mainsmith-")
            return write(self._folders[path.parent] / path.name)
        except (OSError, WriteError) as error:
            for part in family(self._folders[path.parent] / path.name) if path.parent in self._folders else ():
                with suppress(OSError):
                    part.unlink()
            return self.write_to_refuge(path.name, write, f"Cannot write {path}: {_reason(error)}")

    def write_to_refuge(self, name: str, write: Callable[[Path], T], failure: str) -> T:
        self._failure = self._failure or failure
        try:
            return write(self._refuge_folder() / name)
        except (OSError, WriteError) as error:
            raise InputError(f"{self._failure}. Nothing was replaced. Choose another place.") from error

    def put_in_place(self, first: Callable[[ExitStack], None] | None = None, also_kept: str = "") -> None:
        """`first` may replace other things, and adds to the stack how to undo that. `also_kept` is for the error."""
        if not self._failure:
            try:
                with ExitStack() as undo:
                    if first:
                        first(undo)
                    for folder, staged in self._folders.items():
                        self._swap(folder, staged, undo)
                    undo.pop_all()
                return
            except OSError as error:
                names = (Path(name).name for name in (error.filename, error.filename2) if name)
                self._failure = f"Cannot replace {next(names, 'an output')}: {_reason(error)}"
            except WriteError as error:
                self._failure = error.reason
        raise InputError(f"{self._failure}. The earlier outputs are as they were.{self._rescue()}{also_kept}")

    def _swap(self, folder: Path, staged: Path, undo: ExitStack) -> None:
        new = sorted(staged.iterdir())
        old = list(filter(Path.is_file, dict.fromkeys(part for file in new for part in family(folder / file.name))))
        for file in old:
            if reader := next((who for path, who in self.inputs.items() if share_a_file(path, file)), None):
                raise WriteError(file, f"{file.name} is also {reader}, and is not overwritten")
        earlier = new_folder(staged, ".earlier-")
        for file in old:
            os.replace(file, earlier / file.name)
            undo.callback(self._put_back, earlier / file.name, file)
        for file in new:
            os.replace(file, folder / file.name)
            undo.callback(os.replace, folder / file.name, file)

    def _put_back(self, kept: Path, file: Path) -> None:
        try:
            os.replace(kept, file)
        except OSError as error:
            self._folders.pop(file.parent, None)  # so that it is not discarded
            raise InputError(
                f"Cannot put {file} back: {error.strerror}. The earlier files are in {kept.parent}, and the new ones "
                "in the folder above it."
            ) from error

    def _rescue(self) -> str:
        files = [file for staged in self._folders.values() for file in staged.glob("*") if file.is_file()]
        try:
            for file in files:
                target = self._refuge_folder() / file.name
                shutil.copyfile(
                    file, target.with_name(f"{file.parent.name[-4:]}-{file.name}") if target.exists() else target
                )
        except OSError:
            places, self._folders = list(self._folders.values()), {}
            return f" The new files are in {' and '.join(map(str, filter(None, [*places, self._refuge])))}."
        return f" The new files are in {self._refuge}." if self._refuge else ""

    def _refuge_folder(self) -> Path:
        for parent in _other_places() if self._refuge is None else ():
            with suppress(OSError):
                self._refuge = new_folder(parent, time.strftime("mainsmith-results-%Y%m%d-%H%M-"))
                break
        if self._refuge is None:
            raise OSError("no other folder takes files")
        return self._refuge

    def discard(self) -> None:
        for staged in self._folders.values():
            shutil.rmtree(staged, ignore_errors=True)


def _other_places() -> Iterator[Path]:
    """Not QGIS's own temporary folder, which it empties when it ends."""
    yield Path(tempfile.gettempdir())
    yield Path.home()


def _reason(error: OSError | WriteError) -> str:
    return error.reason if isinstance(error, WriteError) else error.strerror or str(error)
