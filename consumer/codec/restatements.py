"""Encodes a product's series events. An Avro record is its fields end to end, and series share most of theirs."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import groupby, repeat
from typing import Any

from consumer.codec.schemas import versions_of, write
from consumer.messages.restatement import Restatement
from consumer.messages.values import Model

_REMEMBERED = 20_000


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
    shared, columns = restatement.shared(), restatement.columns() | {"event_id": restatement.event_ids()}
    pieces: list[Iterable[bytes]] = []
    constant, encoded = prefix, dict[int, tuple[list[bytes], list[bytes]]]()
    for name, cells in _fields(version).items():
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
            if id(column) not in encoded:  # they are mostly the same before and after
                texts = list(map(str.encode, column))
                encoded[id(column)] = list(map(_LONGS.__getitem__, map(len, texts))), texts
            pieces += encoded[id(column)]
        else:
            pieces.append(map(cells.__getitem__, column))
    return list(map(b"".join, zip(*pieces, repeat(constant, len(restatement)), strict=True)))


@cache
def _fields(version: int) -> dict[str, _Cells]:
    return {name: _Cells(schema) for name, schema in _leaves(versions_of(Restatement.TOPIC)[version].expanded)}


def _leaves(record: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    for field in record["fields"]:
        if isinstance(field["type"], dict) and field["type"]["type"] == "record":
            yield from _leaves(field["type"], f"{path}{field['name']}.")
        else:
            yield path + field["name"], field["type"]
