"""Bytes to text, in whichever encoding an editor or a spreadsheet saved them."""

import codecs
import re
from pathlib import Path

from consumer.files.entries import InvalidFiles, Problem
from consumer.files.limits import MOST_BYTES, MOST_LINES, check_limit, chunks_of

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]")
"""Almost any bytes pass for Windows-1252. A run of high ones, or a pair as UTF-8 has them, means something else."""


def read_text(path: Path, encoding: str | None = None, most: int = MOST_BYTES) -> str:
    try:
        with path.open("rb") as file:
            raw = b"".join(chunks_of(path, file, most))
    except OSError as error:
        raise InvalidFiles([Problem(path, None, f"cannot be read: {error.strerror}")]) from None
    return text_of(path, raw, encoding)


def text_of(path: Path, raw: bytes, encoding: str | None = None) -> str:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")):
        raise InvalidFiles([Problem(path, None, "is an old workbook, a PDF or an archive; save it as CSV or YAML")])
    check_limit(path, max(raw.count(b"\n"), raw.count(b"\r")), MOST_LINES, "lines")
    candidates = [encoding] if encoding else _candidates(raw)
    for candidate in candidates:
        try:
            text = raw.decode(candidate)
        except UnicodeError:
            continue
        return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InvalidFiles(
        [Problem(path, None, f"is not {' or '.join(candidates)} text; save it as UTF-8, or name its --encoding")]
    )


def is_blank(text: str) -> bool:
    return not text or text.isspace()


def _candidates(raw: bytes) -> list[str]:
    if marked := [encoding for mark, encoding in _MARKS.items() if raw.startswith(mark)]:
        return marked[:1]
    if b"\0" in raw[:2]:  # a Latin letter in UTF-16 has one zero byte
        return ["utf-16-le" if raw[0] else "utf-16-be"]
    return ["utf-8"] if raw.isascii() or _NOT_WESTERN.search(raw) else ["utf-8", "windows-1252"]
