"""A ledger in state format 2. A column is its distinct values and a number for each row, or the listing's bytes."""

import struct
from collections import defaultdict
from dataclasses import replace
from functools import cache
from io import BytesIO
from itertools import count
from typing import Any

from pydantic import TypeAdapter

from consumer.codec.chains import read_column
from consumer.join.state import Ledger
from consumer.messages.columns import is_uniform, look_up
from consumer.messages.encoded import Encoded
from consumer.messages.restatement import Contracts, Restatement

_Packed = tuple[Ledger, int, dict[str, str]]
"""The ledger with its columns cut down, the number of rows, and the form of each column that is not whole."""

_NUMBERED, _AVRO = "numbered", "avro:"
_IDS = ("series_id", "series_isin")


@cache
def _adapter() -> TypeAdapter[_Packed]:
    return TypeAdapter(_Packed)


def pack_ledger(ledger: Ledger) -> bytes:
    """One line of JSON, and then a block for each column that is numbered or in Avro, after its length in 4 bytes."""
    table, forms, blocks = ledger.standing, {}, []
    assert table
    columns: dict[str, list[Any]] = {}
    for name, column in (whole := table.columns()).items():
        if name.startswith("after.") and column is whole[twin := name.replace("after.", "before.")]:
            columns[name], forms[name] = [], twin
        elif isinstance(column, Encoded):
            columns[name], forms[name] = [], _AVRO + column.field
            blocks.append(b"".join(column.cells))
        elif is_uniform(column):
            columns[name] = column[:1]
        elif name.endswith(_IDS):
            columns[name] = column
        else:
            numbers = defaultdict[Any, int](count().__next__)
            blocks.append(struct.pack(f"<{len(column)}I", *look_up(numbers, column)))
            columns[name], forms[name] = list(numbers), _NUMBERED
    text = _adapter().dump_json((replace(ledger, standing=_with(table, columns)), len(table), forms))
    return b"".join([text, b"\n", *(len(block).to_bytes(4) + block for block in blocks)])


def unpack_ledger(packed: bytes) -> Ledger:
    stream = BytesIO(packed)
    ledger, rows, forms = _adapter().validate_json(stream.readline())
    assert ledger.standing
    columns: dict[str, list[Any]] = {}
    for name, column in ledger.standing.columns().items():
        if (form := forms.get(name)) is None:
            columns[name] = column * (rows // len(column))
        elif form in columns:
            columns[name] = columns[form]
        elif (block := stream.read(int.from_bytes(stream.read(4)))) and form == _NUMBERED:
            columns[name] = list(map(column.__getitem__, struct.unpack(f"<{rows}I", block)))
        else:
            columns[name] = read_column(form.removeprefix(_AVRO), block)
    return replace(ledger, standing=_with(ledger.standing, columns))


def _with(table: Restatement, columns: dict[str, list[Any]]) -> Restatement:
    sides = {
        side: Contracts(**{name: columns[f"{side}.{name}"] for name in vars(table.before)})
        for side in ("before", "after")
    }
    own: dict[str, Any] = {name: column for name, column in columns.items() if "." not in name}
    return replace(table, **own, before=sides["before"], after=sides["after"])
