"""The folder that `save` and the command write a result to."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.settings import options_of
from ..network.elements import Network
from .staging import Staging, is_same_file, refuse_unwritable


def files_read(network: Network, settings: Any) -> list[Path]:
    """The files that a study's network and tables came from."""
    tables = (name for name, _, option in options_of(settings) if option.kind != "text") if settings else ()
    values = [network.operations.file, *(getattr(settings, name) for name in tables)]
    return [Path(value) for value in values if isinstance(value, (str, os.PathLike)) and value]


def refuse_unfit_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Before a study: none of the files that it will write may be an input, open or protected."""
    paths = [folder / name for name in names]
    _refuse_inputs(paths, inputs)
    for path in paths:
        refuse_unwritable(path)


def write_folder(folder: Path, writers: Mapping[str, Callable[[Path], None]], inputs: Iterable[Path]) -> None:
    """Replace all the named files, or none."""
    _refuse_inputs([folder / name for name in writers], inputs)
    staging = Staging({})
    try:
        for name, write in writers.items():
            staging.write(folder / name, write)
        staging.put_in_place()
    finally:
        staging.discard()


def _refuse_inputs(outputs: list[Path], inputs: Iterable[Path]) -> None:
    for path in inputs:
        if any(is_same_file(path, output) for output in outputs):
            raise InputError(f"{path} is an input, and would be overwritten by a result. Choose another folder.")
