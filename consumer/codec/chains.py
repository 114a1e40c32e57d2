"""Reads a listing's series column by column, decoding and validating each distinct value once."""

import re
from collections.abc import Sequence
from functools import cache
from operator import itemgetter
from types import GenericAlias
from typing import Annotated, Any

from pydantic import FailFast, TypeAdapter, ValidationError

from consumer.codec.schemas import Layout, Schema, layout_of, read, schema_of, write
from consumer.messages.chain import MAX_SERIES, Chain, Series
from consumer.messages.errors import Fault, Refusal, faults_of
from consumer.messages.inputs import Listing
from consumer.messages.isins import are_isins

ISIN_START = b"\x02\x18"
"""The second branch of a union, and then a string of 12 bytes."""
_REMEMBERED = 50_000
"""Distinct values per column. Strikes, sizes, expiries and prices lie on a grid, so listings share most of them."""

_AFTER_THE_LENGTH, _PLAIN = itemgetter(slice(1, None)), re.compile(rb"[!-~]+")

STRING_LENGTHS, _DECIMALS = (*range(12, 64), *range(11, 0, -1)), (5, 6, 4, 7, 3, 2, 1, 8, 9, 10)
"""In bytes, the likelier first."""


def validated_chain(rows: Sequence[dict[str, Any]]) -> Chain:
    """The plain path, from fastavro's rows. It stops at the first fault, however many series are wrong."""
    columns = {}
    for name, field in Series.model_fields.items():
        try:
            columns[name] = _validator(name).validate_python([row.get(name, field.default) for row in rows])
        except ValidationError as error:
            fault = next(faults_of(error))
            row, *within = fault.location
            raise Refusal("INVALID", str(Fault(("series", row, name, *within), fault.message))) from None
    return Chain(**columns)


def read_listing_fields(body: bytes, schema: Schema | None = None) -> dict[str, Any] | None:
    """The fast path, for our own schemas. On anything unusual it gives None, and the plain path decides."""
    reader = reader_of(schema or schema_of(Listing.TOPIC))
    if not (head := reader.head.match(body)):
        return None
    try:
        fields = read(reader.head_schema, body)
        if not 0 < (count := fields["series"]) <= MAX_SERIES:
            return None
        # Splitting gives, for each series, the bytes skipped before it (there must be none) and then its cells.
        pieces, stride = reader.row.split(body[head.end() :], count), len(reader.columns) + 1
        rest = pieces.pop()
        if len(pieces) != count * stride or any(pieces[::stride]) or not reader.tail.fullmatch(rest):
            return None
        if len(rest) > 1:
            fields |= read(reader.tail_schema, rest[1:])
        columns = {column.name: column.read(pieces[at::stride]) for at, column in enumerate(reader.columns, 1)}
    except (ValueError, OverflowError):
        return None
    return {**fields, "series": Chain(**columns)}


class _Column:
    def __init__(self, name: str, schema: Any) -> None:
        self.name = name
        self._array = {"type": "array", "items": schema}
        self._known: dict[bytes, Any] = {}
        self._last: tuple[list[bytes], list[Any]] = [], []

    def read(self, cells: list[bytes]) -> list[Any]:
        """The checks read a product's listings one after the other, and most columns do not change from day to day."""
        last = self._last
        if cells != last[0]:
            last = self._last = cells, self._read(cells)
        return last[1]

    def _read(self, cells: list[bytes]) -> list[Any]:
        if self.name == "series_id":  # no two are alike, and each is its length in one byte and then its text
            return _ids(cells)
        if cells[0] == cells[-1] and cells.count(cells[0]) == len(cells):
            return self._look_up(cells[:1]) * len(cells)
        if self.name != "series_isin":
            return self._look_up(cells)
        return _isins(cells) or self._decode(cells)

    def _look_up(self, cells: list[bytes]) -> list[Any]:
        try:
            return list(map(self._known.__getitem__, cells))
        except KeyError:
            if len(self._known) >= _REMEMBERED:
                self._known = {}
            new = list(set(cells).difference(self._known))
            self._known.update(zip(new, self._decode(new), strict=True))
            return self._look_up(cells)

    def _decode(self, cells: list[bytes]) -> list[Any]:
        as_array = write("long", len(cells)) + b"".join(cells) + b"\0"
        return _validator(self.name).validate_python(read(self._array, as_array))


def _ids(cells: list[bytes]) -> list[str]:
    texts = list(map(_AFTER_THE_LENGTH, cells))
    if _PLAIN.fullmatch(b"".join(texts)):
        return b"\n".join(texts).decode().split("\n")
    return _validator("series_id").validate_python(list(map(bytes.decode, texts)))


def _isins(cells: list[bytes]) -> list[str] | None:
    """None unless every series has one, and all are valid."""
    joined = b"".join(cells)
    bare = joined.replace(ISIN_START, b"")
    if (
        (len(joined), len(bare)) == (14 * len(cells), 12 * len(cells))
        and joined[1::14] == ISIN_START[1:] * len(cells)
        and are_isins(bare)
    ):
        return joined.decode().split(ISIN_START.decode())[1:]
    return None


class _Reader:
    def __init__(self, schema: Schema) -> None:
        at = schema.layout.names.index("series")
        *head, series = schema.expanded["fields"][: at + 1]
        self.columns = [_Column(field["name"], field["type"]) for field in series["type"]["items"]["fields"]]
        # The head ends with the number of series, with which their array begins.
        self.head_schema = {**schema.parsed, "fields": [*head, {"name": "series", "type": "long"}]}
        self.head = re.compile("".join(map(pattern_of, layout_of(self.head_schema).parts)).encode(), re.DOTALL)
        # The tail follows the zero with which their array ends.
        self.tail_schema = {**schema.parsed, "fields": schema.expanded["fields"][at + 1 :]}
        self.tail = re.compile("".join([r"\x00", *map(pattern_of, schema.layout.parts[at + 1 :])]).encode(), re.DOTALL)
        cells = schema.layout.parts[at].parts[0].parts
        self.row = re.compile("".join(f"({pattern_of(cell)})" for cell in cells).encode(), re.DOTALL)


reader_of = cache(_Reader)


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
            tails = {length: f".{{{length}}}" for length in (STRING_LENGTHS if layout.type == "string" else _DECIMALS)}
    return "(?>" + "|".join(rf"\x{2 * number:02x}{tail}" for number, tail in tails.items()) + ")"


@cache
def _validator(name: str) -> TypeAdapter[list[Any]]:
    column: Any = Annotated[GenericAlias(list, Series.model_fields[name].rebuild_annotation()), FailFast()]
    return TypeAdapter(column)
