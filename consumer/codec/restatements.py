"""Encodes a product's series events. An Avro record is its fields end to end, and series share most of theirs."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby, repeat
from typing import Any

from consumer.codec.chains import AFTER_THE_LENGTH
from consumer.codec.schemas import versions_of, write
from consumer.messages.columns import is_uniform, look_up
from consumer.messages.fast.lazy_columns import Derived, Encoded
from consumer.messages.restatement import Restatement
from consumer.messages.values import Model

_REMEMBERED = 20_000

_Piece = bytes | list[bytes]
"""A part of the events: the same for every series, or one for each."""


class _Cells(dict[Any, bytes]):
    """The encoding of each value of one field, as fastavro gives it."""

    def __init__(self, schema: Any) -> None:
        self.schema = schema

    def __missing__(self, value: Any) -> bytes:
        if len(self) >= _REMEMBERED:
            self.clear()
        cell = self[value] = write(self.schema, value.model_dump() if isinstance(value, Model) else value)
        return cell


_LONGS = _Cells("long")


def by_version(restatement: Restatement) -> Iterator[tuple[int, Restatement]]:
    """Its series in their order, in runs that share the oldest schema version that carries them whole."""
    heading, before, after = restatement.heading, restatement.before.deliverable, restatement.after.deliverable
    if heading.method != "RATIO" or heading.position_factor != 1 or heading.new_code:
        yield 1, restatement
    elif not any(before) and not any(after):
        yield 0, restatement
    else:
        for version, rows in groupby(range(len(restatement)), lambda row: int(bool(before[row] or after[row]))):
            yield version, restatement.take(list(rows))


def encode_restatement(restatement: Restatement, prefix: bytes, version: int = 0) -> list[bytes]:
    """One value per series, each starting with `prefix`. `version` is an index of `versions_of`."""
    pieces: list[Iterable[bytes]] = []
    shared = prefix
    for piece in _pieces(restatement, version):
        if isinstance(piece, bytes):
            shared += piece
        else:
            pieces += [repeat(shared, len(piece)), piece] if shared else [piece]
            shared = b""
    return list(map(b"".join, zip(*pieces, repeat(shared, len(restatement)), strict=True)))


def _pieces(restatement: Restatement, version: int) -> Iterator[_Piece]:
    shared, columns = restatement.shared(), restatement.columns()
    for name, cells in _fields(version).items():
        if name == "event_id":
            yield from _event_ids(restatement)
        elif name in shared:
            yield cells[shared[name]]
        elif isinstance(column := columns[name], Encoded):
            yield column.cells
        elif isinstance(column, Derived):
            yield look_up({cell: cells[value] for cell, value in column.distinct.items()}, column.cells)
        elif is_uniform(column):
            yield cells[column[0]]
        elif cells.schema in ("string", ["null", "string"]) and all(column):  # no two are alike
            yield from (b"" if cells.schema == "string" else _LONGS[1], *_strings(list(map(str.encode, column))))
        else:
            yield look_up(cells, column)


def _event_ids(restatement: Restatement) -> list[_Piece]:
    ids: Sequence[str] = restatement.before.series_id
    if not (isinstance(ids, Encoded) and is_uniform(restatement.revision)):
        return _strings(list(map(str.encode, restatement.event_ids())))
    stem, revision = f"{restatement.id_stem()}/".encode(), b"/%d" % restatement.revision[0]
    return _strings(list(map(AFTER_THE_LENGTH, ids.cells)), stem, revision)


def _strings(texts: list[bytes], before: bytes = b"", after: bytes = b"") -> list[_Piece]:
    """Avro writes a string as its length and then its text."""
    lengths = list(map(len, texts))
    starts = {length: _LONGS[length + len(before + after)] + before for length in set(lengths)}
    return [look_up(starts, lengths), texts, after]


@cache
def _fields(version: int) -> dict[str, _Cells]:
    return {name: _Cells(schema) for name, schema in _leaves(versions_of(Restatement.TOPIC)[version].expanded)}


def _leaves(record: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    for field in record["fields"]:
        if isinstance(field["type"], dict) and field["type"]["type"] == "record":
            yield from _leaves(field["type"], f"{path}{field['name']}.")
        else:
            yield path + field["name"], field["type"]
