"""Reading users' text in any usual encoding, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError
from ..runtime.feedback import Feedback
from .encodings import AS_WINDOWS, WESTERN, codec_name, likely_encoding

MAX_FILE_BYTES = 250_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class WriteError(InputError):
    def __init__(self, target: object, reason: str) -> None:
        super().__init__(f"Cannot write {target}: {reason}. Choose another place.")
        self.reason = reason


class Text(NamedTuple):
    lines: list[str]
    encoding: str  # in which to write its words again


def read_text(path: Path, feedback: Feedback, encoding: str = "") -> Text:
    """The encoding is detected unless it is given."""
    try:
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise InputError(
                f"{path.name} holds {size / 1e6:,.0f} MB, and the limit is {MAX_FILE_BYTES / 1e6:.0f} MB. "
                "Check that it is the right file, or split the network."
            )
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    text, encoding = _decode(data, path.name, feedback, encoding and codec_name(encoding))
    text = text.replace("\0", " ").replace("\x1a", " ").replace("\ufeff", "")
    lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    return Text(lines, "utf-8" if encoding.startswith("utf") else encoding)


def _decode(data: bytes, name: str, feedback: Feedback, given: str) -> tuple[str, str]:
    encoding = given or next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:400]
    for zeros, others, unmarked in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if encoding == "utf-8" and zeros.count(0) > len(zeros) / 2 > others.count(0):
            encoding = unmarked
    try:
        return data.decode(encoding), encoding
    except UnicodeDecodeError as error:
        place = f"{name}, line {len(data[: error.start + 1].splitlines())}"
        if given:
            raise InputError(f"{place} is not in the encoding {given}. Correct ENCODING, or leave it empty.") from None
    lines = data.splitlines(keepends=True)
    in_unicode = [_is_unicode(line) for line in lines if not line.isascii()]
    encoding = likely_encoding(b"".join(line for line in lines if not _is_unicode(line)))
    feedback.assume(
        f"{place}: the text is not Unicode, so it is read as {encoding.replace('cp125', 'Windows-125')}. If names look "
        "wrong, save the file as UTF-8, or set ENCODING for an INP file."
    )
    # One stray byte must not garble the rest of a UTF-8 file, but a line of Chinese may pass for UTF-8 by chance.
    is_mixed = encoding == WESTERN or sum(in_unicode) >= len(in_unicode) / 2
    if is_mixed and any(in_unicode):
        return "".join(line.decode("utf-8" if _is_unicode(line) else encoding, AS_WINDOWS) for line in lines), "utf-8"
    return data.decode(encoding, AS_WINDOWS), encoding


def _is_unicode(line: bytes) -> bool:
    with suppress(UnicodeDecodeError):
        line.decode()
        return True
    return False


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    """Replace `path` only once the new file is complete."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(text.encode(encoding, "replace" if encoding == "utf-8" else AS_WINDOWS))
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError(path, error.strerror or str(error)) from error
