"""The `mainsmith` command."""

from __future__ import annotations

import argparse
import os
import shutil
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .core.credentials import without_credentials
from .core.errors import Cancelled, InputError, MainsmithError, NoSolutionError
from .core.settings import Option, PricedSettings, options_of
from .core.signatures import explanation
from .core.version import VERSION
from .formats.result_folders import refuse_unfit_folder
from .formats.tables.settings import FileSettings
from .runtime.feedback import Feedback, Muted
from .solutions.settings import ExtractSettings
from .studies.checking.settings import CheckSettings
from .studies.districts.settings import SectorizeSettings
from .studies.reliability.settings import AssessSettings
from .studies.sizing.settings import DesignSettings
from .studies.valves.settings import ValveSettings


class Command(NamedTuple):
    function: str  # in `api`
    settings: type
    summary: str
    files: str  # that it may write; a name without an ending is a table


_STUDY_FILES = "solution.inp report.html"
COMMANDS = {
    "check": Command("check", CheckSettings, "list every problem in a network", "problems report.html"),
    "design": Command(
        "design", DesignSettings, "size or renew pipes", f"front designs quantities works {_STUDY_FILES}"
    ),
    "sectorize": Command(
        "sectorize",
        SectorizeSettings,
        "split the network into district metered areas",
        f"front boundaries membership closure_frequency dmas stages {_STUDY_FILES}",
    ),
    "assess": Command(
        "assess",
        AssessSettings,
        "assess supply during shutdowns and fires",
        f"indicators segments hydrants nodes affected {_STUDY_FILES}",
    ),
    "valves": Command(
        "place_valves", ValveSettings, "place new isolation valves", f"front placements valves {_STUDY_FILES}"
    ),
    "extract": Command(
        "extract", ExtractSettings, "turn one solution into an EPANET file", "pipes nodes dmas valves solution.inp"
    ),
    "compare": Command("compare", PricedSettings, "measure fronts against each other", "metrics report.html"),
}
# Brief runs that between them call all the compiled code that the recommended methods use.
_SAFEGUARDS = {"fire_flow": 25, "max_age_increase": 24}
WARM_UPS: dict[str, dict[str, Any]] = {
    "assess": {"shutdown_hours": 4},
    "design": {"evaluations": 2000, "front_size": 2, **_SAFEGUARDS},
    "sectorize": {"evaluations": 500, "front_size": 2, "connections": 6000, "pressure_control": 2, **_SAFEGUARDS},
    "place_valves": {"evaluations": 500, "front_size": 2},
}
FAILED, BAD_INPUT, NO_SOLUTION, INTERRUPTED = 1, 2, 3, 130
EXIT_CODES = {InputError: BAD_INPUT, NoSolutionError: NO_SOLUTION, Cancelled: INTERRUPTED}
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
    for name, (_, settings, summary, *_) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, argument_default=argparse.SUPPRESS)
        if name == "compare":
            command.add_argument("fronts", type=Path, nargs="+", metavar="front", help="the front.csv of a study")
            command.add_argument("--reference", type=Path, metavar="FILE", help="the best front known")
        else:
            command.add_argument("network", type=Path, metavar="inp", help="the EPANET input file")
        command.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
        for kind in (settings,) if name == "compare" else (settings, FileSettings):
            for setting, default, option in options_of(kind):
                _add_flag(command, setting, default, option)
    commands.add_parser("compile", help="compile the solver now, so that the first study need not wait for it")
    return parser


def _add_flag(command: argparse.ArgumentParser, setting: str, default: Any, option: Option) -> None:
    """Numbers and choices stay text here. The settings read them, as they do for Python."""
    sentences = [explanation(option)]
    if default not in (None, "") and option.kind != "flag":
        sentences.append(f"Default: {option.choice_names[default] if option.choices else default}.")
    flag, text = "--" + setting.replace("_", "-"), " ".join(sentences).replace("%", "%%").replace("³", "3")
    if option.kind == "flag":
        command.add_argument(flag, action="store_true", help=text)
    elif option.kind in PLACEHOLDERS:
        command.add_argument(flag, metavar=PLACEHOLDERS[option.kind], help=text)
    else:
        command.add_argument(flag, type=Path, metavar="FILE", help=text)


def compile_solver(feedback: Feedback) -> None:
    from . import api
    from .network.miniature import miniature

    for done, (study, settings) in enumerate(WARM_UPS.items()):
        feedback.progress(done / len(WARM_UPS), "Compiling")
        getattr(api, study)(miniature(), Muted(feedback), threads=1, **settings)
    feedback.info("The solver is ready.")


def _run(command: Command, settings: dict[str, Any], terminal: Terminal) -> int:
    folder = settings.pop("out")
    inputs = [value for value in (*settings.values(), *settings.get("fronts", ())) if isinstance(value, Path)]
    names = [name if "." in name else f"{name}.csv" for name in command.files.split()]
    refuse_unfit_folder(folder, names, inputs)
    from . import api

    result = getattr(api, command.function)(feedback=terminal, **settings)
    api.save(result, folder)
    was_cancelled = getattr(result, "cancelled", False)
    terminal.info(
        ("Interrupted; what was found so far is" if was_cancelled else "Results are") + f" in {folder}{os.sep}"
    )
    print(result.finding)
    if was_cancelled:
        return INTERRUPTED
    return BAD_INPUT if command.function == "check" and result.figures["errors"] else 0


def main(arguments: Sequence[str] | None = None) -> int:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # Windows writes a pipe in a code page that lacks most letters
    settings = vars(make_parser().parse_args(arguments))
    name, terminal = settings.pop("command"), Terminal()
    usual = signal.signal(signal.SIGINT, terminal.interrupt)
    try:
        if name == "compile":
            compile_solver(terminal)
            return 0
        return _run(COMMANDS[name], settings, terminal)
    except MainsmithError as error:
        terminal.info(f"Error: {error}")
        return next((code for kind, code in EXIT_CODES.items() if isinstance(error, kind)), FAILED)
    finally:
        signal.signal(signal.SIGINT, usual)


if __name__ == "__main__":
    sys.exit(main())
