"""How much a file may hold. Each limit is checked before the memory is spent, and docs/inputs.md states them."""

from collections.abc import Iterable, Iterator
from io import BufferedIOBase
from pathlib import Path
from typing import IO, Any

from consumer.files.entries import InvalidFiles, Problem

MOST_BYTES = 2**28
MOST_TOML_BYTES = 2**20
MOST_MEMBERS = 10_000
MOST_LINES = 5_000_000
MOST_LINE_LENGTH = 1_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 50_000_000
MOST_WORKBOOK_CELLS = 20_000_000
MOST_INPUT_ROWS = 1_048_576
MOST_MESSAGES = 200_000
MOST_JSON_VALUES = 5_000_000
MOST_YAML_VALUES = 1_000_000
MOST_DEPTH = 50
MOST_FIGURE_LENGTH = 100
"""Of a number or a date, as it is written."""
MOST_FAULTS = 1_000


class OverLimit(ValueError):
    """For a reader that does not know its file's path."""


def over(most: int, what: str) -> str:
    return f"has over {most:,} {what}, which is the limit"


def check_limit(path: Path, count: int, most: int, what: str, line: int | None = None) -> None:
    if count > most:
        raise InvalidFiles([Problem(path, line, over(most, what))])


def chunks_of(path: Path, file: IO[bytes] | BufferedIOBase, most: int = MOST_BYTES) -> Iterator[bytes]:
    """A pipe has no size to ask for, and an archive may understate it."""
    size = 0
    while chunk := file.read(2**20):
        check_limit(path, size := size + len(chunk), most, "bytes")
        yield chunk


def json_values(text: str) -> int:
    """At least as many as it holds, without parsing it."""
    return sum(map(text.count, ",[{"))


def check_depth(document: object) -> None:
    level: list[Any] = [document]
    for _ in range(MOST_DEPTH + 1):
        if not (level := [inner for outer in level for inner in _inside(outer) if isinstance(inner, dict | list)]):
            return
    raise OverLimit("is nested too deeply")


def _inside(value: object) -> Iterable[object]:
    return value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
