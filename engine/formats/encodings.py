"""Which code page a text is in that is not Unicode.

A model may have only one such word among its numbers, which is too little for general detectors. So each code page is
scored by how much of the text it turns into usual letters of its own script.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable
from functools import partial

from ..core.errors import InputError

WESTERN = "cp1252"
# Windows reads the five bytes that its Western code page leaves out as the characters of the same numbers.
AS_WINDOWS = "mainsmith-as-windows"
_SIGNS = "°²³µºª·×±§£€©®–—‘’“”«»…\xa0№øØ"
_SAMPLE_BYTES = 20_000


def _as_windows(error: UnicodeError) -> tuple[str | bytes, int]:
    if isinstance(error, UnicodeDecodeError):
        return error.object[error.start : error.end].decode("latin-1"), error.end
    if isinstance(error, UnicodeEncodeError) and "\x80" <= error.object[error.start] <= "\x9f":
        return error.object[error.start].encode("latin-1"), error.start + 1
    raise error


codecs.register_error(AS_WINDOWS, _as_windows)


def codec_name(name: str) -> str:
    try:
        "".encode(name.strip())
    except (LookupError, ValueError):
        raise InputError(f"ENCODING is '{name}', which is not known. Give one such as utf-8, cp1251 or gbk.") from None
    return codecs.lookup(name.strip()).name


def can_encode(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding, AS_WINDOWS)
    except UnicodeError:
        return False
    return True


def _accented(letters: str, word: str) -> float:
    """Accented letters stand among plain ones, and seldom three in a row."""
    is_latin = re.search("[a-zA-Z]", word) and not re.search(r"[^\0-\x7f]{3}", word)
    return sum(char.lower() in letters for char in word) if is_latin or word in "àéèóí" else 0


def _alphabet(frequent: str, rare: str, word: str) -> float:
    """A word keeps to one alphabet, and has no capital after a small letter."""
    if re.search("[a-zA-Z]", word) or word[1:] not in (word[1:].lower(), word.upper()[1:]):
        return 0
    return sum(1 if char in frequent else 0.8 * (char in rare) for char in word.lower())


def _ideographs(encoding: str, first_bytes: bytes, word: str) -> float:
    """Each of these code pages keeps its everyday characters together."""
    pairs = (pair for char in word if len(pair := char.encode(encoding)) == 2)
    return sum(
        1.9 if pair[0] in first_bytes and (encoding not in ("gbk", "cp949") or pair[1] > 0xA0) else 0.6
        for pair in pairs
    )


def _span(first: int, last: int) -> bytes:
    return bytes(range(first, last + 1))


# Of two with the same score, the first counts.
_SCORES: dict[str, Callable[[str], float]] = {
    WESTERN: partial(_accented, "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ"),
    "cp1250": partial(_accented, "áäčďéěíľňóôřšťúůýžąćęłńśźżöőüűăâîşţđ"),
    "cp1254": partial(_accented, "çğıöşüâi̇"),
    "cp1251": partial(_alphabet, "оеаинтсрвлкмдпузбгія", "ыьчйхжшюцщэфъёїєґў"),
    "cp1253": partial(_alphabet, "αοιετσςνηυρπκμλάέήίόύώωδγ", "χθφβξζψϊ"),
    "gbk": partial(_ideographs, "gbk", _span(0xB0, 0xD7)),
    "cp949": partial(_ideographs, "cp949", _span(0xB0, 0xC8)),
    "cp932": partial(_ideographs, "cp932", _span(0x81, 0x98)),
    "cp950": partial(_ideographs, "cp950", _span(0xA4, 0xC6)),
}
_KOREAN_EVIDENCE = 8  # Korean fits within Chinese, but Chinese seldom has this many characters that all fit Korean


def likely_encoding(data: bytes) -> str:
    lines = dict.fromkeys(line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(list(lines)[: _SAMPLE_BYTES // 40])
    scores = {}
    for encoding, score in _SCORES.items():
        try:
            text = sample.decode(encoding)
        except UnicodeDecodeError:
            continue
        signs = len(re.findall(rf"(?<![^\0-\x7f])[{_SIGNS}](?![^\0-\x7f])", text))
        words = re.findall(r"[^\W\d_]+", re.sub(f"[{_SIGNS}]", " ", text))
        scores[encoding] = signs + sum(score(word) for word in words if not word.isascii())
        if encoding == "cp949" and len(set(re.findall("[가-힣]", text))) >= _KOREAN_EVIDENCE:
            scores[encoding] *= 1.001
    return max(scores, key=scores.__getitem__, default=WESTERN)
