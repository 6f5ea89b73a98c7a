"""Controls and rules: bring them to one spelling, and find the flows inside them."""

from __future__ import annotations

from ...network.elements import Statement
from ...network.statements import NODE_WORDS
from .words import clock_words, is_number, keyword, number_at, refuse, seconds_at, time_text, word_at

_LINK_WORDS = ("LINK", "PIPE", "PUMP", "VALVE")
_STATES = ("OPEN", "CLOSED", "ACTIVE")
_ATTRIBUTES = "DEMAND HEAD GRADE LEVEL PRESSURE FLOW STATUS SETTING POWER TIME CLOCKTIME FILLTIME DRAINTIME".split()
_RELATIONS = ("=", "<>", "<=", ">=", "<", ">", "IS", "NOT", "BELOW", "ABOVE")


def tidy_control(statement: Statement) -> Statement:
    words = statement.words
    if len(words) < 6:
        refuse(statement, "a control reads LINK id status IF NODE id ABOVE value, or LINK id status AT TIME time")
    if not (action := keyword(words[2], _STATES)):
        number_at(statement, 2, "setting")
    start = ("LINK", words[1], action or words[2])
    if keyword(words[4], ["TIME"]):
        return statement._replace(words=(*start, "AT", "TIME", time_text(seconds_at(statement, 5))))
    if keyword(words[4], ["CLOCKTIME"]):
        return statement._replace(words=(*start, "AT", "CLOCKTIME", *clock_words(seconds_at(statement, 5))))
    side = keyword(word_at(statement, 6), ["ABOVE", "BELOW"]) or refuse(statement, "ABOVE or BELOW is missing")
    number_at(statement, 7, "level")
    return statement._replace(words=(*start, "IF", "NODE", words[5], side, words[7]))


def tidy_rule_line(statement: Statement) -> Statement:
    words = statement.words
    clause = keyword(words[0], ("RULE", "IF", "AND", "OR", "THEN", "ELSE", "PRIORITY"))
    if clause is None or len(words) < 2:
        refuse(statement, "a line of a rule starts with RULE, IF, AND, OR, THEN, ELSE or PRIORITY, and goes on")
    if clause == "PRIORITY":
        number_at(statement, 1, "priority")
    if clause in ("RULE", "PRIORITY"):
        return statement._replace(words=(clause, words[1]))
    kind = keyword(words[1], (*NODE_WORDS, *_LINK_WORDS, "SYSTEM")) or refuse(statement, f"'{words[1]}' is no object")
    subject = (kind,) if kind == "SYSTEM" else (kind, word_at(statement, 2))
    at = 1 + len(subject)
    attribute = keyword(word_at(statement, at), _ATTRIBUTES)
    relation = keyword(word_at(statement, at + 1), _RELATIONS)
    if attribute is None or relation is None:
        refuse(statement, "a clause reads object, id, attribute, relation, value")
    value: tuple[str, ...]
    if attribute == "CLOCKTIME":
        value = clock_words(seconds_at(statement, at + 2))
    elif attribute == "TIME":
        value = (time_text(seconds_at(statement, at + 2)),)
    elif state := keyword(word_at(statement, at + 2), _STATES):
        value = (state,)
    else:
        number_at(statement, at + 2, "value")
        value = (words[at + 2],)
    return statement._replace(words=(clause, *subject, attribute, relation, *value))


def holds_flow(section: str, words: tuple[str, ...], flow_valves: set[str]) -> int | None:
    """The position of a flow in a control or rule, if it has one."""
    if section == "CONTROLS":
        return 2 if words[1] in flow_valves and is_number(words[2]) else None
    if section == "RULES" and len(words) > 4 and is_number(words[-1]):
        if words[-3] in ("FLOW", "DEMAND") or (words[-3] == "SETTING" and words[2] in flow_valves):
            return len(words) - 1
    return None
