"""Controls and rules, brought to one spelling."""

from __future__ import annotations

from collections.abc import Iterator

from ...network.elements import Statement
from ...network.statements import NODE_WORDS
from ...runtime.feedback import Feedback
from .words import clock_words, is_number, keyword, note_surplus, number_at, refuse, seconds_at, time_text, word_at

_LINK_WORDS = ("LINK", "PIPE", "PUMP", "VALVE")
_STATES = ("OPEN", "CLOSED", "ACTIVE")
_ATTRIBUTES = "DEMAND HEAD GRADE LEVEL PRESSURE FLOW STATUS SETTING POWER TIME CLOCKTIME FILLTIME DRAINTIME".split()
_RELATIONS = ("=", "<>", "<=", ">=", "<", ">", "IS", "NOT", "BELOW", "ABOVE")
_CLAUSES = ("RULE", "IF", "AND", "OR", "THEN", "ELSE", "PRIORITY", "DISABLED")


def read_controls(lines: list[Statement], feedback: Feedback) -> Iterator[Statement]:
    for line in lines:
        if line.words[-1].upper() == "DISABLED":
            feedback.assume(f"{line.place}: the disabled control is left out.")
        else:
            yield _tidy_control(line, feedback)


def _tidy_control(statement: Statement, feedback: Feedback) -> Statement:
    words = statement.words
    if len(words) < 6:
        refuse(statement, "a control reads LINK id status IF NODE id ABOVE value, or LINK id status AT TIME time")
    if not (action := keyword(words[2], _STATES)):
        number_at(statement, 2, "setting")
    start = ("LINK", words[1], action or words[2])
    if clock := keyword(words[4], ["TIME", "CLOCKTIME"]):
        seconds = seconds_at(statement, 5)
        note_surplus(statement, 7, feedback)
        time = clock_words(seconds) if clock == "CLOCKTIME" else (time_text(seconds),)
        return statement._replace(words=(*start, "AT", clock, *time))
    side = keyword(word_at(statement, 6), ["ABOVE", "BELOW"]) or refuse(statement, "ABOVE or BELOW is missing")
    number_at(statement, 7, "level")
    note_surplus(statement, 8, feedback)
    return statement._replace(words=(*start, "IF", "NODE", words[5], side, words[7]))


def read_rules(lines: list[Statement], feedback: Feedback) -> Iterator[Statement]:
    """A clause to a line, however the rules were laid out."""
    rules: list[list[Statement]] = []
    for clause in (_tidy_clause(part, feedback) for line in lines for part in _clauses(line)):
        if clause.words[0] == "RULE":
            rules.append([])
        elif not rules:
            refuse(clause, "a rule starts with RULE and its name")
        rules[-1].append(clause)
    for rule in rules:
        starts = {clause.words[0] for clause in rule}
        if "DISABLED" in starts or len(rule) == 1:
            feedback.assume(f"{rule[0].place}: the {'empty' if len(rule) == 1 else 'disabled'} rule is left out.")
        elif not {"IF", "THEN"} <= starts:
            refuse(rule[0], "a rule needs both IF and THEN")
        else:
            yield from rule


def _clauses(line: Statement) -> Iterator[Statement]:
    words = line.words
    while words:
        # An ID may itself be a word such as OR, so the next clause is looked for only past this one's own words.
        least = {"RULE": 2, "PRIORITY": 2, "DISABLED": 1}.get(keyword(words[0], _CLAUSES) or "", 5)
        end = next((at for at in range(least, len(words)) if words[at].upper() in _CLAUSES), len(words))
        yield line._replace(words=words[:end])
        words = words[end:]


def _tidy_clause(statement: Statement, feedback: Feedback) -> Statement:
    words = statement.words
    clause = keyword(words[0], _CLAUSES)
    if clause == "DISABLED":
        return statement._replace(words=(clause,))
    if clause is None or len(words) < 2:
        refuse(statement, "a line of a rule starts with RULE, IF, AND, OR, THEN, ELSE or PRIORITY, and goes on")
    if clause == "PRIORITY":
        number_at(statement, 1, "priority")
    if clause in ("RULE", "PRIORITY"):
        note_surplus(statement, 2, feedback)
        return statement._replace(words=(clause, words[1]))
    kind = keyword(words[1], (*NODE_WORDS, *_LINK_WORDS, "SYSTEM")) or refuse(statement, f"'{words[1]}' is no object")
    subject = (kind,) if kind == "SYSTEM" else (kind, word_at(statement, 2))
    at = 1 + len(subject)
    attribute = keyword(word_at(statement, at), _ATTRIBUTES)
    relation = keyword(word_at(statement, at + 1), _RELATIONS)
    if attribute is None or relation is None:
        refuse(statement, "a clause reads object, id, attribute, relation, value")
    if attribute in ("TIME", "CLOCKTIME"):
        # On the 24-hour clock, since 24:00 has no AM or PM, and WNTR misreads both from 12:00 to 12:59.
        value, at = time_text(seconds_at(statement, at + 2)), at + 1
    elif not is_number(value := word_at(statement, at + 2)):
        value = keyword(value, _STATES) or refuse(statement, f"the value '{value[:40]}' is not a number or a status")
    else:
        number_at(statement, at + 2, "value")
    note_surplus(statement, at + 3, feedback)
    return statement._replace(words=(clause, *subject, attribute, relation, value))
