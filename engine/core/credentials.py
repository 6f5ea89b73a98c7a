"""Keeping passwords and keys out of whatever a user may paste or send on."""

from __future__ import annotations

import re

_NAMED = re.compile(
    r"""\b((?:ssl)?password|passwd|pwd|(?:access_?)?token|api_?key|(?:client_)?secret|sig(?:nature)?)(\s*=\s*)"""
    r"""('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\{[^}]*\}|[^\s&;|<]+)""",
    re.IGNORECASE,
)
_IN_ADDRESS = re.compile(r"(://[^\s/:@]*:)[^\s/]*@")


def without_credentials(text: str) -> str:
    return _IN_ADDRESS.sub(r"\1***@", _NAMED.sub(r"\1\2***", text))
