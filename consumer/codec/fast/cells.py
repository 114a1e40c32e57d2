"""Reads Avro with regular expressions. A cell is one field's bytes, and each distinct cell is validated once."""

import re
from collections.abc import Sequence
from functools import cache
from types import GenericAlias
from typing import Annotated, Any

from pydantic import FailFast, TypeAdapter

from consumer.codec.schemas import Layout, layout_of, read, write
from consumer.messages.columns import look_up
from consumer.messages.values import Model

STRING_LENGTHS, _DECIMALS = (*range(12, 64), *range(11, 0, -1)), (5, 6, 4, 7, 3, 2, 1, 8, 9, 10)
"""In bytes, the likelier first."""

_REMEMBERED = 50_000
"""Distinct values per field. Strikes, sizes, dates and prices lie on a grid, so records share most of them."""


class FieldReader:
    """It raises `ValueError` or `OverflowError` for a value that the model's field does not take."""

    def __init__(self, model: type[Model], field: dict[str, Any]) -> None:
        self.name, self.pattern = field["name"], pattern_of(layout_of(field["type"]))
        self.known: dict[bytes, Any] = {}
        self._model, self._array = model, {"type": "array", "items": field["type"]}

    def values(self, cells: list[bytes]) -> list[Any]:
        try:
            return look_up(self.known, cells)
        except KeyError:
            known = self.known = self.known if len(self.known) < _REMEMBERED else {}
            new = list(set(cells).difference(known))
            known.update(zip(new, self.decode(new), strict=True))
            return look_up(known, cells)

    def decode(self, cells: list[bytes]) -> list[Any]:
        """Without remembering them."""
        as_array = write("long", len(cells)) + b"".join(cells) + b"\0"
        return validator(self._model, self.name).validate_python(read(self._array, as_array))


class RecordReader:
    """For a close, or a listing's fields before its series. No rule of theirs spans two fields."""

    def __init__(self, model: type[Model], fields: Sequence[dict[str, Any]]) -> None:
        self._readers = [FieldReader(model, field) for field in fields]
        self._pattern = compiled("".join(f"({reader.pattern})" for reader in self._readers))

    def read(self, body: bytes) -> tuple[dict[str, Any], int] | None:
        """The valid fields, and where they end. On anything unusual it gives None, and the plain path decides."""
        if not (found := self._pattern.match(body)):
            return None
        cells = zip(self._readers, found.groups(), strict=True)
        try:
            fields = {r.name: r.known.get(cell) or r.values([cell])[0] for r, cell in cells}
        except (ValueError, OverflowError):
            return None
        return fields, found.end()


def compiled(pattern: str) -> re.Pattern[bytes]:
    return re.compile(pattern.encode(), re.DOTALL)


@cache
def validator(model: type[Model], name: str) -> TypeAdapter[list[Any]]:
    """Of a list of one field's values."""
    column: Any = Annotated[GenericAlias(list, model.model_fields[name].rebuild_annotation()), FailFast()]
    return TypeAdapter(column)


def pattern_of(layout: Layout) -> str:
    """A regular expression for the usual encodings of a value. A number below 64 takes one byte: its double."""
    match layout.type:
        case "null":
            return ""
        case "record":  # a deliverable, which is rare
            return "(?!)"
        case "boolean":
            return r"[\x00\x01]"
        case "int" | "long":
            return r"[\x80-\xff]{0,8}+[\x00-\x7f]"
        case "enum":
            tails = dict.fromkeys(range(len(layout.symbols)), "")
        case "union":
            tails = dict(enumerate(map(pattern_of, layout.parts)))
        case _:  # a string or a decimal: its length, then as many bytes. Ten bytes cannot exceed the precision.
            tails = {length: f".{{{length}}}+" for length in (STRING_LENGTHS if layout.type == "string" else _DECIMALS)}
    return "(?:" + "|".join(rf"\x{2 * number:02x}{tail}" for number, tail in tails.items()) + ")"
