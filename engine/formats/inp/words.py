"""The words, numbers and times of an INP file, by EPANET's own rules."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NoReturn

from ...core.errors import InputError
from ...core.phrases import counted
from ...network.elements import Statement
from ...runtime.feedback import Feedback
from ..tables.user_table import LARGEST_NUMBER

SECTIONS = (
    "TITLE JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES CONTROLS RULES DEMANDS SOURCES EMITTERS LEAKAGE PATTERNS "
    "CURVES QUALITY STATUS ROUGHNESS ENERGY REACTIONS MIXING REPORT TIMES OPTIONS COORDINATES VERTICES LABELS "
    "BACKDROP TAGS END"
).split()
MOST_NOTES = 20
Sections = dict[str, list[Statement]]

_WORD = re.compile(r'"((?:[^"]|"")*)"?|(;.*)|([^\s;]+)')
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def split_words(line: str, place: str) -> Statement:
    if '"' not in line:
        text, _, comment = line.partition(";")
        return Statement(tuple(re.findall(r"[^ \t\f\v]+", text)) if text.strip() else (), place, comment.strip())
    words, comment = [], ""
    for match in _WORD.finditer(line):
        quoted, rest, bare = match.groups()
        if rest is not None:
            comment = rest[1:].strip()
        else:
            words.append(bare or quoted.replace('""', '"'))
    return Statement(tuple(words), place, comment)


def join_words(words: Iterable[str]) -> str:
    return " ".join('"' + word.replace('"', '""') + '"' if re.search(r'[\s;"]|^$', word) else word for word in words)


def split_sections(lines: Iterable[str], name: str, feedback: Feedback) -> Sections:
    sections: Sections = {section: [] for section in SECTIONS}
    current = None
    stray: list[Statement] = []
    comments, numbered = 0, enumerate(lines, 1)
    for number, line in numbered:
        place = f"{name}, line {number}"
        if number % 20_000 == 0:
            feedback.stop_if_cancelled()
        if line.lstrip().startswith(";"):
            comments += 1
        elif line.lstrip().startswith("["):
            heading, _, rest = line.strip()[1:].partition("]")
            heading = heading.strip().upper()
            note_surplus(split_words(rest, place), 0, feedback)
            current = next((section for section in SECTIONS if heading[:4] == section[:4]), None)
            if current == "END":
                break
            if current is None:
                feedback.assume(f"{place}: EPANET has no section [{heading[:40]}], so it is passed over.")
                current = "END"
        elif current == "TITLE":
            if line.strip():
                sections[current].append(Statement((line.strip(),), place))
        elif (statement := split_words(line, place)).words:
            (sections[current] if current else stray).append(statement)
    if not any(sections[section] for section in ("JUNCTIONS", "PIPES", "RESERVOIRS", "TANKS")):
        raise InputError(
            f"{name} is not an EPANET INP file: it has no [JUNCTIONS] or [PIPES] section with anything in it. "
            "Choose an .inp file; EPANET writes one with File > Export > Network."
        )
    if stray:
        feedback.assume(f"{stray[0].place}: text before the first section is passed over.")
    if after := next((number for number, line in numbered if line.partition(";")[0].strip()), None):
        feedback.assume(f"{name}, line {after}: all that follows [END] is passed over, as in EPANET.")
    for statement in sections["ROUGHNESS"][:1]:
        feedback.assume(f"{statement.place}: [ROUGHNESS] is passed over, as in EPANET. Roughness is that of [PIPES].")
    if comments:
        feedback.info(f"{name}: {counted(comments, 'line')} of comment will not be in a file written from it.")
    return sections


def note_surplus(statement: Statement, used: int, feedback: Feedback) -> None:
    """Say so if a line has more than its `used` words. Only the first few such lines are kept for the report."""
    if surplus := " ".join(statement.words[used:])[:60]:
        message = f"{statement.place}: '{surplus}' at the end of the line is passed over."
        (feedback.assume if len(feedback.assumptions) < MOST_NOTES else feedback.info)(message)


def refuse(statement: Statement, problem: str) -> NoReturn:
    raise InputError(f"{statement.place}: {problem}. Correct this line: {join_words(statement.words)[:120]}")


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def word_at(statement: Statement, index: int, default: str = "") -> str:
    return statement.words[index] if index < len(statement.words) else default


def number_at(statement: Statement, index: int, meaning: str, default: float | None = None) -> float:
    if index >= len(statement.words):
        return default if default is not None else refuse(statement, f"the {meaning} is missing")
    word = statement.words[index]
    if not is_number(word):
        hint = " (INP files use a decimal point)" if is_number(word.replace(",", ".")) else ""
        refuse(statement, f"the {meaning} '{word[:40]}' is not a number{hint}")
    if abs(float(word)) > LARGEST_NUMBER:
        refuse(statement, f"the {meaning} {word[:40]} is too large")
    return float(word)


def keyword(word: str, choices: Iterable[str], letters: int = 4) -> str | None:
    """The choice that `word` spells or abbreviates; EPANET reads only a keyword's first letters."""
    upper = word.upper()
    return next((choice for choice in choices if upper.startswith(choice[:letters])), None)


def seconds_at(statement: Statement, index: int) -> int:
    """Read `6`, `6:30`, `90 MIN` or `6:30 PM`."""
    value, unit = word_at(statement, index), word_at(statement, index + 1).upper()
    if joined := re.fullmatch(r"([\d:.]+)([AP]M)", value.upper()):
        value, unit = joined.groups()
    parts = value.split(":")
    if len(parts) > 3 or not all(is_number(part) and 0 <= float(part) < 1e9 for part in parts):
        refuse(statement, f"'{value[:40]}' is not a time")
    hours = sum(float(part) / 60**position for position, part in enumerate(parts))
    if unit in ("AM", "PM"):
        if hours >= 13:
            refuse(statement, f"{value} {unit} is not a clock time")
        hours = hours % 12 + 12 * (unit == "PM")
    elif unit:
        per_hour = {"SEC": 3600, "MIN": 60, "HOU": 1, "DAY": 1 / 24}.get(unit[:3])
        hours /= per_hour or refuse(statement, f"'{unit[:40]}' is not a unit of time")
    if hours > 500_000:
        refuse(statement, "the time is too long")
    return round(hours * 3600)


def time_text(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def clock_words(seconds: int) -> tuple[str, str]:
    half, within = divmod(seconds % 86_400, 43_200)
    return time_text(within + 43_200 * (within < 3600)), "PM" if half else "AM"


def number_text(value: float) -> str:
    return f"{value:.12g}"
