"""Reading users' text in any usual encoding, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import os
import uuid
from contextlib import suppress
from pathlib import Path

from ..core.errors import InputError
from ..runtime.feedback import Feedback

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


def read_lines(path: Path, feedback: Feedback) -> list[str]:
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
    text = _decode(data, path.name, feedback).replace("\0", " ").replace("\x1a", " ").replace("\ufeff", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _decode(data: bytes, name: str, feedback: Feedback) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:400]
    for zeros, others, unmarked in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if encoding == "utf-8" and zeros.count(0) > len(zeros) / 2 > others.count(0):
            encoding = unmarked
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        feedback.assume(
            f"{name}, line {line}: the text is not Unicode, so it is read as Windows-1252. "
            "If names look wrong, save the file as UTF-8."
        )
    return "".join(map(_decode_line, data.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    """Line by line, so that one stray byte does not garble the rest of a UTF-8 file."""
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            return line.decode(encoding)
    return line.decode("latin-1")


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    """Replace `path` only once the new file is complete."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(text.encode(encoding, errors="replace"))
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError(path, error.strerror or str(error)) from error
