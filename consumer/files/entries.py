"""A message as a file has it, and what can be wrong with it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from consumer.messages.errors import Location
from consumer.messages.inputs import AnyInput

Progress = Callable[[Sequence[Any], str], Iterable[Any]]
"""Passes the items on, and may show how far it has come under the given label."""


class Problem(NamedTuple):
    path: Path
    line: int | None
    message: str

    def __str__(self) -> str:
        return f"{self.path}:{self.line}: {self.message}" if self.line else f"{self.path}: {self.message}"


class InvalidFiles(Exception):
    def __init__(self, problems: list[Problem]) -> None:
        super().__init__("\n".join(map(str, problems)))
        self.problems = problems


@dataclass
class Entry:
    model: type[AnyInput]
    fields: dict[str, Any]
    line_of: Callable[[Location], int | None]
    place: Location | None = None
    """Where the entry lies in its document. A table has no such paths: there, a line and a column say it all."""


def field_name(written: object) -> str:
    """`Open Interest` and `open-interest` both mean `open_interest`."""
    return "_".join(str(written).lower().replace("-", " ").split())
