"""The sections of an INP file that have no geometry, to and from `Operations`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...network.elements import Operations, Statement
from ...network.geometry import Point
from ...network.statements import references
from ...network.units import FLOW_UNITS, HEADLOSS_FORMULAS, Units
from ...runtime.feedback import Feedback
from .controls import tidy_control, tidy_rule_line
from .words import (
    Sections,
    clock_words,
    is_number,
    keyword,
    number_at,
    number_text,
    refuse,
    seconds_at,
    time_text,
    word_at,
)

OTHER_STATEMENTS = ("TITLE", "ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "REPORT", "LABELS", "BACKDROP")

# The first letters that EPANET looks for, and the option's full name. The value is the line's last word.
_NUMERIC_OPTIONS = {
    "SPEC": "SPECIFIC GRAVITY",
    "VISC": "VISCOSITY",
    "DIFF": "DIFFUSIVITY",
    "TRIAL": "TRIALS",
    "ACCU": "ACCURACY",
    "TOLER": "TOLERANCE",
    "CHECKFREQ": "CHECKFREQ",
    "MAXCHECK": "MAXCHECK",
    "DAMPLIMIT": "DAMPLIMIT",
    "HEADERROR": "HEADERROR",
    "FLOWCHANGE": "FLOWCHANGE",
    "HTOL": "HTOL",
    "QTOL": "QTOL",
    "RQTOL": "RQTOL",
    "MINI": "MINIMUM PRESSURE",
    "REQ": "REQUIRED PRESSURE",
    "PRES": "PRESSURE EXPONENT",
    "EMIT": "EMITTER EXPONENT",
    "DEMAND": "DEMAND MULTIPLIER",
}
_POSITIVE_OPTIONS = ("SPECIFIC GRAVITY", "VISCOSITY", "TRIALS", "ACCURACY", "EMITTER EXPONENT")
_TIMES = {
    "DURA": "DURATION",
    "HYDR": "HYDRAULIC TIMESTEP",
    "QUAL": "QUALITY TIMESTEP",
    "RULE": "RULE TIMESTEP",
    "PATT TIME": "PATTERN TIMESTEP",
    "PATT STAR": "PATTERN START",
    "REPO TIME": "REPORT TIMESTEP",
    "REPO STAR": "REPORT START",
    "STAR": "START CLOCKTIME",
}


class DemandOptions(NamedTuple):
    """Options that are folded into the nodes, so that a node's fields tell its whole demand."""

    multiplier: float
    default_pattern: str
    cubic_metres_per_second: bool


def read_operations(sections: Sections, feedback: Feedback, default_units: str) -> tuple[Operations, DemandOptions]:
    options = _read_options(sections["OPTIONS"], feedback)
    flow = options.pop("UNITS", default_units)
    units = Units(
        "LPS" if flow == "CMS" else flow,
        options.pop("HEADLOSS", "H-W"),
        options.pop("PRESSURE", "") == "KPA",
        float(options.pop("EMITTER EXPONENT", 0.5)),
    )
    demand = DemandOptions(float(options.pop("DEMAND MULTIPLIER", 1)), options.pop("PATTERN", "1"), flow == "CMS")
    patterns: dict[str, list[float]] = {}
    for line in sections["PATTERNS"]:
        factors = (number_at(line, at, "multiplier") for at in range(1, len(line.words)))
        patterns.setdefault(line.words[0], []).extend(factors)
    curves: dict[str, list[Point]] = {}
    for line in sections["CURVES"]:
        curves.setdefault(line.words[0], []).append((number_at(line, 1, "x value"), number_at(line, 2, "y value")))
    statements = {section: sections[section] for section in OTHER_STATEMENTS}
    statements["CONTROLS"] = [tidy_control(line) for line in _enabled(sections["CONTROLS"], feedback)]
    statements["RULES"] = [tidy_rule_line(line) for line in _enabled_rules(sections["RULES"], feedback)]
    times = _read_times(sections["TIMES"], options, feedback)
    patterns = {name: factors or [1.0] for name, factors in patterns.items()}
    return Operations(units, options, times, patterns, curves, statements), demand


def _enabled(controls: list[Statement], feedback: Feedback) -> Iterator[Statement]:
    for line in controls:
        if line.words[-1].upper() == "DISABLED":
            feedback.assume(f"{line.place}: the disabled control is left out.")
        else:
            yield line


def _enabled_rules(lines: list[Statement], feedback: Feedback) -> list[Statement]:
    kept: list[Statement] = []
    rule_start = 0
    for line in lines:
        if keyword(line.words[0], ["RULE"]):
            rule_start = len(kept)
        if line.words[0].upper() == "DISABLED":
            feedback.assume(f"{line.place}: the disabled rule is left out.")
            del kept[rule_start:]
        else:
            kept.append(line)
    return kept


def _read_options(lines: list[Statement], feedback: Feedback) -> dict[str, str]:
    options = {}
    for line in lines:
        first, second = line.words[0].upper(), word_at(line, 1).upper()
        if not second:
            continue
        if first.startswith("UNIT"):
            options["UNITS"] = keyword(second, [*FLOW_UNITS, "CMS", "SI"]) or refuse(line, "the flow unit is unknown")
            if options["UNITS"] == "SI":
                options["UNITS"] = "LPS"
                feedback.assume(f"{line.place}: UNITS SI is read as LPS, as EPANET does.")
        elif first.startswith("HEADL"):
            options["HEADLOSS"] = keyword(second, HEADLOSS_FORMULAS) or refuse(line, "write H-W, D-W or C-M")
        elif first.startswith("PRES") and not second.startswith("EXP"):
            options["PRESSURE"] = keyword(second, ("PSI", "KPA", "METERS")) or refuse(line, "write PSI, KPA or METERS")
        elif first.startswith("PATT"):
            options["PATTERN"] = line.words[1]
        elif first.startswith("DEMAND") and second.startswith("MODEL"):
            options["DEMAND MODEL"] = keyword(word_at(line, 2), ("DDA", "PDA")) or refuse(line, "write DDA or PDA")
        elif first.startswith("UNBA"):
            trials = f" {int(float(line.words[2]))}" if is_number(word_at(line, 2)[:6]) else ""
            options["UNBALANCED"] = "CONTINUE" + trials if second.startswith("CONT") else "STOP"
        elif first.startswith("QUAL"):
            options["QUALITY"] = " ".join(line.words[1:3])
        elif start := keyword(first, _NUMERIC_OPTIONS, letters=10):
            name = _NUMERIC_OPTIONS[start]
            at = min(len(name.split()), len(line.words) - 1)
            value = number_at(line, at, name.lower())
            if value < 0 or (value == 0 and name in _POSITIVE_OPTIONS) or (name == "EMITTER EXPONENT" and value > 10):
                refuse(line, f"the {name.lower()} is out of range")
            options[name] = line.words[at]
        else:
            feedback.assume(f"{line.place}: the option {line.words[0][:40]} is not used.")
    return options


def _read_times(lines: list[Statement], options: dict[str, str], feedback: Feedback) -> dict[str, int]:
    times = {}
    for line in lines:
        first = line.words[0].upper()[:4]
        name = _TIMES.get(first) or _TIMES.get(f"{first} {word_at(line, 1).upper()[:4]}")
        value_at = next((at for at, word in enumerate(line.words) if word[:1] in tuple("0123456789.-+")), None)
        if first == "STAT":
            options["STATISTIC"] = keyword(line.words[-1], ("AVERAGED", "MINIMUM", "MAXIMUM", "RANGE")) or "NONE"
        elif name:
            times[name] = seconds_at(line, value_at or refuse(line, "the time is missing"))
        else:
            feedback.assume(f"{line.place}: the time option {line.words[0][:40]} is not used.")
    return {name: seconds for name, seconds in times.items() if seconds or "TIMESTEP" not in name}


def operation_lines(
    operations: Operations, rename: Callable[[str, str], str], sections: tuple[str, ...]
) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each line's section and words. `rename(kind, id)` gives the name to write for an ID."""
    units = operations.units
    yield "OPTIONS", ("UNITS", units.flow_name)
    yield "OPTIONS", ("HEADLOSS", units.headloss)
    yield "OPTIONS", ("EMITTER", "EXPONENT", number_text(units.emitter_exponent))
    if units.kilopascals:
        yield "OPTIONS", ("PRESSURE", "KPA")
    for name, value in operations.options.items():
        words = value.split()
        if name == "QUALITY" and words[0].upper() == "TRACE":
            words = ["TRACE", rename("node", value.partition(" ")[2])]
        if name != "QUALITY" or "QUALITY" in sections:
            yield "TIMES" if name == "STATISTIC" else "OPTIONS", (*name.split(), *words)
    for name, seconds in operations.times.items():
        yield "TIMES", (*name.split(), *(clock_words(seconds) if name == "START CLOCKTIME" else [time_text(seconds)]))
    for name, factors in operations.patterns.items():
        for first in range(0, len(factors), 8):
            yield "PATTERNS", (rename("pattern", name), *map(number_text, factors[first : first + 8]))
    for name, points in operations.curves.items():
        for point in points:
            yield "CURVES", (rename("curve", name), *map(number_text, point))
    for section in sections:
        for statement in operations.statements.get(section, ()):
            words = list(statement.words)
            for at, kind in references(section, statement.words):
                words[at] = rename(kind, words[at])
            yield section, tuple(words)
