"""The `mainsmith` command."""

from __future__ import annotations

import argparse
import os
import shutil
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .core.credentials import without_credentials
from .core.errors import Cancelled, InputError, MainsmithError, NoSolutionError
from .core.quantities import typed_units
from .core.settings import Option, options_of
from .core.version import VERSION
from .formats.result_folders import refuse_unfit_folder
from .runtime.feedback import Feedback
from .studies.districts.settings import SectorizeSettings
from .studies.reliability.settings import AssessSettings
from .studies.sizing.settings import DesignSettings

COMMANDS = {
    "design": (DesignSettings, "size pipes: cost against resilience"),
    "sectorize": (SectorizeSettings, "split the network into district metered areas"),
    "assess": (AssessSettings, "assess supply during shutdowns and fires"),
}
FAILED, BAD_INPUT, NO_SOLUTION, INTERRUPTED = 1, 2, 3, 130
BAR_WIDTH = 24
PLACEHOLDERS = {"number": "X", "integer": "N", "choice": "NAME", "text": "TEXT"}


class Terminal(Feedback):
    """Writes to standard error: a bar on a terminal, and a line for each tenth elsewhere."""

    def __init__(self) -> None:
        self.interrupted, self._status, self._shown = False, "", ""

    def info(self, message: str) -> None:
        print(("\r\x1b[K" if sys.stderr.isatty() else "") + without_credentials(message), file=sys.stderr)

    def warn(self, message: str) -> None:
        self.info(f"Note: {message}")

    def progress(self, fraction: float, status: str = "") -> None:
        self._status = status or self._status
        line = f"[{'#' * round(BAR_WIDTH * fraction):-<{BAR_WIDTH}}] {fraction:4.0%} {self._status}"
        shown = line if sys.stderr.isatty() else str(int(10 * fraction))
        if shown != self._shown and sys.stderr.isatty():
            print("\r\x1b[K" + line[: shutil.get_terminal_size().columns - 1], end="", file=sys.stderr, flush=True)
        elif shown != self._shown:
            print(line, file=sys.stderr)
        self._shown = shown

    def cancelled(self) -> bool:
        return self.interrupted

    def interrupt(self, *_: object) -> None:
        """The first Ctrl-C keeps what was found; a second ends the program at once."""
        self.interrupted = True
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mainsmith",
        description="Studies of a water network in an EPANET file.",
        epilog="Exit codes: 0 done, 1 failed, 2 bad input, 3 nothing feasible, 130 interrupted (results so far kept).",
    )
    parser.add_argument("--version", action="version", version=f"mainsmith {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (settings, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, argument_default=argparse.SUPPRESS)
        command.add_argument("inp", type=Path, help="the EPANET input file")
        command.add_argument(
            "--out", type=Path, required=True, metavar="DIR", help="the folder for the tables and the report"
        )
        for setting, default, option in options_of(settings):
            _add_flag(command, setting, default, option)
    return parser


def _add_flag(command: argparse.ArgumentParser, setting: str, default: Any, option: Option) -> None:
    """Numbers and choices stay text here. The settings read them, as they do for Python."""
    sentences = [f"{option.label}.", option.help]
    if option.choices:
        sentences.append(f"One of: {', '.join(f'{name} ({at})' for at, name in enumerate(option.choice_names))}.")
    if len(units := typed_units(option.quantity)) > 1:
        sentences.append(f"It may end in a unit: {', '.join(units)}.")
    if default not in (None, "") and option.kind != "flag":
        sentences.append(f"Default: {option.choice_names[default] if option.choices else default}.")
    flag, text = "--" + setting.replace("_", "-"), " ".join(sentences).replace("%", "%%").replace("³", "3")
    if option.kind == "flag":
        command.add_argument(flag, action="store_true", help=text)
    elif option.kind in PLACEHOLDERS:
        command.add_argument(flag, metavar=PLACEHOLDERS[option.kind], help=text)
    else:
        command.add_argument(flag, type=Path, metavar="FILE", help=text)


def _refuse_unfit_folder(folder: Path, inputs: list[Path], command: str) -> None:
    tables = {
        "design": "front designs quantities",
        "sectorize": "front boundaries membership closure_frequency dmas",
        "assess": "indicators segments hydrants nodes",
    }
    names = ("solution.inp", "report.html", *(f"{table}.csv" for table in tables[command].split()))
    refuse_unfit_folder(folder, names, inputs)


def main(arguments: Sequence[str] | None = None) -> int:
    settings = vars(make_parser().parse_args(arguments))
    inputs = [value for name, value in settings.items() if isinstance(value, Path) and name != "out"]
    command = settings.pop("command")
    inp = settings.pop("inp")
    folder = settings.pop("out")
    terminal = Terminal()
    usual = signal.signal(signal.SIGINT, terminal.interrupt)
    try:
        _refuse_unfit_folder(folder, inputs, command)
        from . import api

        result = getattr(api, command)(inp, terminal, **settings)
        api.save(result, folder)
    except MainsmithError as error:
        terminal.info(f"Error: {error}")
        return {InputError: BAD_INPUT, NoSolutionError: NO_SOLUTION, Cancelled: INTERRUPTED}.get(type(error), FAILED)
    finally:
        signal.signal(signal.SIGINT, usual)
    terminal.info(
        ("Interrupted; what was found so far is" if result.cancelled else "Results are") + f" in {folder}{os.sep}"
    )
    print(result.finding)
    return INTERRUPTED if result.cancelled else 0


if __name__ == "__main__":
    sys.exit(main())
