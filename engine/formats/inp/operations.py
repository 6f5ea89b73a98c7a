"""The sections of an INP file that have no geometry, to and from `Operations`."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ...network.elements import Operations, Statement
from ...network.geometry import Point
from ...network.statements import references
from ...network.units import FLOW_UNITS, HEADLOSS_FORMULAS, PRESSURE_UNITS, Units
from ...runtime.feedback import Feedback
from .controls import read_controls, read_rules
from .restating import FileOptions
from .words import (
    Sections,
    clock_words,
    is_number,
    keyword,
    note_surplus,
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


def read_operations(sections: Sections, feedback: Feedback, default_units: str) -> tuple[Operations, FileOptions]:
    options = _read_options(sections["OPTIONS"], feedback)
    flow = options.pop("UNITS", default_units)
    units = Units(
        "LPS" if flow == "CMS" else flow,
        options.pop("HEADLOSS", "H-W"),
        float(options.pop("EMITTER EXPONENT", 0.5)),
    )
    stated = FileOptions(
        float(options.pop("DEMAND MULTIPLIER", 1)),
        options.pop("PATTERN", "1"),
        flow == "CMS",
        options.pop("PRESSURE", ""),
    )
    patterns: dict[str, list[float]] = {}
    for line in sections["PATTERNS"]:
        factors = (number_at(line, at, "multiplier") for at in range(1, len(line.words)))
        patterns.setdefault(line.words[0], []).extend(factors)
    curves: dict[str, list[Point]] = {}
    for line in sections["CURVES"]:
        curves.setdefault(line.words[0], []).append((number_at(line, 1, "x value"), number_at(line, 2, "y value")))
        note_surplus(line, 3 if is_number(word_at(line, 3)) else 4, feedback)  # EPANET 2.3 adds the curve's kind
    statements = {section: sections[section] for section in OTHER_STATEMENTS}
    statements["CONTROLS"] = list(read_controls(sections["CONTROLS"], feedback))
    statements["RULES"] = list(read_rules(sections["RULES"], feedback))
    times = _read_times(sections["TIMES"], options, feedback)
    patterns = {name: factors or [1.0] for name, factors in patterns.items()}
    return Operations(units, options, times, patterns, curves, statements), stated


def _read_options(lines: list[Statement], feedback: Feedback) -> dict[str, str]:
    options = {}
    for line in lines:
        first, second = line.words[0].upper(), word_at(line, 1).upper()
        if not second:
            feedback.assume(f"{line.place}: the option {line.words[0][:40]} has no value, and is not used.")
        elif first.startswith("BACK") or second.startswith("BACK"):
            if line.words[-1].upper() != "YES":
                feedback.assume(
                    f"{line.place}: EPANET 2.2 has no option against backflow, so it is left out of files. No "
                    "study lets an emitter draw water in."
                )
        elif first.startswith("UNIT"):
            options["UNITS"] = keyword(second, [*FLOW_UNITS, "CMS", "SI"]) or refuse(line, "the flow unit is unknown")
            if options["UNITS"] == "SI":
                options["UNITS"] = "LPS"
                feedback.assume(f"{line.place}: UNITS SI is read as LPS, as EPANET does.")
        elif first.startswith("HEADL"):
            options["HEADLOSS"] = keyword(second, HEADLOSS_FORMULAS) or refuse(line, "write H-W, D-W or C-M")
        elif first.startswith("PRES") and not second.startswith("EXP"):
            options["PRESSURE"] = keyword(second, PRESSURE_UNITS, 3) or refuse(
                line, "write PSI, KPA, BAR, METERS or FEET"
            )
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
            note_surplus(line, at + 1, feedback)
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
