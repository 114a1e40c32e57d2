"""A ledger in state format 2. A column is the listing's bytes, or its distinct values and which row has which."""

import struct
from collections import defaultdict
from dataclasses import replace
from functools import cache
from io import BytesIO
from itertools import count
from typing import Any

from pydantic import TypeAdapter

from consumer.codec.chains import column_from
from consumer.join.records import Ledger
from consumer.messages.columns import is_uniform, look_up
from consumer.messages.fast.lazy_columns import Derived, Encoded
from consumer.messages.restatement import Contracts, Restatement

_Packed = tuple[Ledger, int, dict[str, str]]
"""The ledger with its columns cut down, the number of rows, and the form of each column that is not whole."""

_NUMBERED, _AVRO, _DERIVED = "numbered", "avro:", "from:"
_IDS = ("series_id", "series_isin")


@cache
def _adapter() -> TypeAdapter[_Packed]:
    return TypeAdapter(_Packed)


def pack_ledger(ledger: Ledger) -> bytes:
    """One line of JSON, and then a block for each column that is numbered or in Avro, after its length in 4 bytes."""
    table, forms, blocks = ledger.standing, {}, []
    assert table
    columns: dict[str, list[Any]] = {}
    whole = table.columns()
    sources = {id(column.cells): name for name, column in reversed(whole.items()) if isinstance(column, Encoded)}
    for name, column in whole.items():
        if name.startswith("after.") and column is whole[twin := name.replace("after.", "before.")]:
            columns[name], forms[name] = [], twin
        elif isinstance(column, Encoded):
            columns[name], forms[name] = [], _AVRO + column.field
            blocks.append(b"".join(column.cells))
        elif isinstance(column, Derived) and (source := sources.get(id(column.cells))):
            columns[name], forms[name] = list(column.distinct.values()), _DERIVED + source
        elif is_uniform(column):
            columns[name] = column[:1]
        elif name.endswith(_IDS):
            columns[name] = list(column)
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
    columns: dict[str, Any] = ledger.standing.columns()
    for name, column in columns.items():
        if (form := forms.get(name)) is None:
            columns[name] = column * (rows // len(column))
        elif form == _NUMBERED:
            columns[name] = list(map(column.__getitem__, struct.unpack(f"<{rows}I", _block(stream))))
        elif form.startswith(_AVRO):
            columns[name] = column_from(form.removeprefix(_AVRO), _block(stream))
    for name, form in forms.items():
        if form.startswith(_DERIVED):
            cells = columns[form.removeprefix(_DERIVED)].cells
            columns[name] = Derived(cells, dict(zip(dict.fromkeys(cells), columns[name], strict=True)))
        elif form in columns:
            columns[name] = columns[form]
    return replace(ledger, standing=_with(ledger.standing, columns))


def with_plain_columns(ledger: Ledger) -> Ledger:
    """For state format 1, which has no form for a lazy column."""
    table = ledger.standing
    return replace(ledger, standing=table and _with(table, {n: list(column) for n, column in table.columns().items()}))


def _block(stream: BytesIO) -> bytes:
    return stream.read(int.from_bytes(stream.read(4)))


def _with(table: Restatement, columns: dict[str, list[Any]]) -> Restatement:
    sides = {
        side: Contracts(**{name: columns[f"{side}.{name}"] for name in vars(table.before)})
        for side in ("before", "after")
    }
    own: dict[str, Any] = {name: column for name, column in columns.items() if "." not in name}
    return replace(table, **own, before=sides["before"], after=sides["after"])
