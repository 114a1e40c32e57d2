"""Reads a listing's series column by column, decoding and validating each distinct value once."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from operator import itemgetter
from typing import Any, NamedTuple

from pydantic import ValidationError

from consumer.codec.fast.cells import FieldReader, RecordReader, compiled, pattern_of, validator
from consumer.codec.schemas import Layout, Schema, read, schema_of
from consumer.messages.chain import MAX_SERIES, Chain, Series
from consumer.messages.errors import Fault, Refusal, faults_of
from consumer.messages.fast.lazy_columns import Encoded, Joined
from consumer.messages.inputs import Listing
from consumer.messages.isins import are_isins

ISIN_START = b"\x02\x18"
"""The second branch of a union, and then a string of 12 bytes."""
AFTER_THE_LENGTH = itemgetter(slice(1, None))

_PLAIN, _LONG = re.compile(rb"[!-~]+"), compiled(pattern_of(Layout("long")))


class Head(NamedTuple):
    fields: dict[str, Any]
    """Those before the series. They are valid."""
    length: int
    """The number of series."""
    rows: bytes
    """All that follows."""


def validated_chain(rows: Sequence[dict[str, Any]]) -> Chain:
    """The plain path, from fastavro's rows. It stops at the first fault, however many series are wrong."""
    columns = {}
    for name, field in Series.model_fields.items():
        try:
            columns[name] = validator(Series, name).validate_python([row.get(name, field.default) for row in rows])
        except ValidationError as error:
            fault = next(faults_of(error))
            row, *within = fault.location
            raise Refusal("INVALID", str(Fault(("series", row, name, *within), fault.message))) from None
    return Chain(**columns)


def read_listing_fields(body: bytes, schema: Schema | None = None) -> dict[str, Any] | None:
    """The fast path, for our own schemas. On anything unusual it gives None, and the plain path decides."""
    reader = reader_of(schema or schema_of(Listing.TOPIC))
    if not (head := reader.head(body)) or not (split := split_rows(reader.row, head)):
        return None
    cells, rest = split
    if not reader.tail.fullmatch(rest):
        return None
    try:
        tail = read(reader.tail_schema, rest[1:]) if len(rest) > 1 else {}
        columns = {column.name: column.read(some) for column, some in zip(reader.columns, cells, strict=True)}
    except (ValueError, OverflowError):
        return None
    return {**head.fields, **tail, "series": Chain(**columns)}


def split_rows(row: re.Pattern[bytes], head: Head) -> tuple[list[list[bytes]], bytes] | None:
    """A column for each group of the pattern, and the bytes after the last series. None unless all series match."""
    # Splitting gives, for each series, the bytes skipped before it (there must be none) and then its groups.
    pieces, stride = row.split(head.rows, head.length), row.groups + 1
    rest = pieces.pop()
    if len(pieces) != stride * head.length or any(pieces[::stride]):
        return None
    return [pieces[at::stride] for at in range(1, stride)], rest


def column_from(field: str, joined: bytes) -> Encoded:
    """The column whose cells these are, end to end."""
    (column,) = (column for column in reader_of(schema_of(Listing.TOPIC)).columns if column.name == field)
    return Joined(field, partial(compiled(column.pattern).findall, joined), column.read)


class _Column(FieldReader):
    def read(self, cells: list[bytes]) -> list[Any]:
        if self.name == "series_id":  # no two are alike, and each is its length in one byte and then its text
            return _ids(cells)
        if _are_alike(cells):
            return self.values(cells[:1]) * len(cells)
        return (_isins(cells) or self.decode(cells)) if self.name == "series_isin" else self.values(cells)

    def put_off(self, cells: list[bytes]) -> Sequence[Any]:
        """Like `read`, for cells that are known to be valid."""
        return self.read(cells[:1]) * len(cells) if _are_alike(cells) else Encoded(self.name, cells, self.read)


def _are_alike(cells: list[bytes]) -> bool:
    return bool(cells) and cells[0] == cells[-1] and cells.count(cells[0]) == len(cells)


def _ids(cells: list[bytes]) -> list[str]:
    texts = list(map(AFTER_THE_LENGTH, cells))
    if _PLAIN.fullmatch(b"".join(texts)):
        return b"\n".join(texts).decode().split("\n")
    return validator(Series, "series_id").validate_python(list(map(bytes.decode, texts)))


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


class ListingReader:
    def __init__(self, schema: Schema) -> None:
        fields, at = schema.expanded["fields"], schema.layout.names.index("series")
        self._head = RecordReader(Listing, fields[:at])
        self.columns = [_Column(Series, field) for field in fields[at]["type"]["items"]["fields"]]
        self.row = compiled("".join(f"({column.pattern})" for column in self.columns))
        # The tail follows the zero with which the array of series ends.
        self.tail_schema = {**schema.parsed, "fields": fields[at + 1 :]}
        self.tail = compiled("".join([r"\x00", *map(pattern_of, schema.layout.parts[at + 1 :])]))

    def head(self, body: bytes) -> Head | None:
        if (found := self._head.read(body)) and (number := _LONG.match(body, found[1])):
            length = _long(number[0])
            return Head(found[0], length, body[number.end() :]) if 0 < length <= MAX_SERIES else None
        return None


reader_of = cache(ListingReader)


@lru_cache(maxsize=2**12)
def _long(cell: bytes) -> int:
    number: int = read("long", cell)
    return number
