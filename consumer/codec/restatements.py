"""Encodes a product's series events. An Avro record is its fields end to end, and series share most of theirs."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import repeat
from typing import Any

from consumer.codec.schemas import schema_of, write
from consumer.messages.restatement import Restatement

_REMEMBERED = 20_000


class _Cells(dict[Any, bytes]):
    """The encoding of each value of one field, as fastavro gives it."""

    def __init__(self, schema: Any) -> None:
        self.schema = schema

    def __missing__(self, value: Any) -> bytes:
        if len(self) >= _REMEMBERED:
            self.clear()
        cell = self[value] = write(self.schema, value)
        return cell


_LONGS = _Cells("long")


def encode_restatement(restatement: Restatement, prefix: bytes) -> list[bytes]:
    """One value per series, each starting with `prefix`."""
    shared, columns = restatement.shared(), restatement.columns() | {"event_id": restatement.event_ids()}
    pieces: list[Iterable[bytes]] = []
    constant = prefix
    for name, cells in _fields().items():
        column = [shared[name]] if name in shared else columns[name]
        if column[0] is column[-1] and column.count(column[0]) == len(column):
            constant += cells[column[0]]
            continue
        all_have_text = cells.schema == ["null", "string"] and all(column)
        if all_have_text:
            constant += _LONGS[1]  # the union's branch
        if constant:
            pieces.append(repeat(constant, len(restatement)))
            constant = b""
        if all_have_text or cells.schema == "string":  # the ids and ISINs, of which no two are alike
            texts = list(map(str.encode, column))
            pieces += [map(_LONGS.__getitem__, map(len, texts)), texts]
        else:
            pieces.append(map(cells.__getitem__, column))
    return list(map(b"".join, zip(*pieces, repeat(constant, len(restatement)), strict=True)))


@cache
def _fields() -> dict[str, _Cells]:
    return {name: _Cells(schema) for name, schema in _leaves(schema_of(Restatement.TOPIC).expanded)}


def _leaves(record: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    for field in record["fields"]:
        if isinstance(field["type"], dict) and field["type"]["type"] == "record":
            yield from _leaves(field["type"], f"{path}{field['name']}.")
        else:
            yield path + field["name"], field["type"]
