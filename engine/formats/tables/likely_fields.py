"""Fields whose names we do not know, but which look like one of ours by their name and their values."""

from __future__ import annotations

import re

from .field_names import LINK_FIELDS, Field
from .materials import usual_kind
from .user_table import UserTable, field_key

_SIZE, _KIND = re.compile("diam|dia$|size|durchm|nennw|calib"), re.compile("typ|tipo|natur")
# Such as a key to a table of sizes, or the material of a lining.
_OF_SOMETHING_ELSE = re.compile("id$|lining|liner|joint|casing|sleeve|^old|street")


def is_likely(key: str, field: Field) -> bool:
    return re.search(field.likely.replace(" ", "|"), key) is not None


def holds_sizes(table: UserTable, column: str) -> bool:
    key = field_key(column)
    if not _SIZE.search(key) or _OF_SOMETHING_ELSE.search(key) or "cod" in key:
        return False
    texts = _texts(table, column)
    return sum(any(map(str.isdigit, text)) for text in texts) > len(texts) / 2


def holds_materials(table: UserTable, column: str) -> bool:
    """A field of types must hold two materials, since one code alone, such as ST, can mean anything."""
    key = field_key(column)
    is_named = is_likely(key, LINK_FIELDS["material"])
    if not (is_named or _KIND.search(key)) or _OF_SOMETHING_ELSE.search(key):
        return False
    texts = _texts(table, column)
    kinds = list(filter(None, map(usual_kind, texts)))
    return len(kinds) >= len(texts) / 2 and len(set(kinds)) >= (1 if is_named else 2)


def _texts(table: UserTable, column: str) -> set[str]:
    return {row.text(column) for row in table.rows} - {""}
