"""A ledger in state format 2. Each column holds its distinct values once, and a number for each row."""

import sys
from array import array
from dataclasses import replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from consumer.join.state import Ledger
from consumer.messages.restatement import Contracts, Restatement

_Packed = tuple[Ledger, int, dict[str, str]]
"""The ledger with its columns cut down, the number of rows, and the form of each column that is not whole."""

_NUMBERED = "numbered"
_IDS = ("series_id", "series_isin")


@cache
def _adapter() -> TypeAdapter[_Packed]:
    return TypeAdapter(_Packed)


def pack_ledger(ledger: Ledger) -> bytes:
    """One line of JSON, and then the rows' numbers, column after column, as 4 bytes each."""
    table, forms, numbers = ledger.standing, {}, array("I")
    assert table
    columns, whole = {}, table.columns()
    for name, column in whole.items():
        if column[0] is column[-1] and column.count(column[0]) == len(column):
            columns[name] = column[:1]
        elif name.startswith("after.") and column is whole[twin := name.replace("after.", "before.")]:
            columns[name], forms[name] = column[:1], twin
        elif name.endswith(_IDS):
            columns[name] = column
        else:
            columns[name], forms[name] = list(dict.fromkeys(column)), _NUMBERED
            numbers.fromlist(list(map({value: at for at, value in enumerate(columns[name])}.__getitem__, column)))
    text = _adapter().dump_json((replace(ledger, standing=_with(table, columns)), len(table), forms))
    return text + b"\n" + _little_endian(numbers).tobytes()


def unpack_ledger(packed: bytes) -> Ledger:
    text, _, rest = packed.partition(b"\n")
    (ledger, count, forms), numbers = _adapter().validate_json(text), _little_endian(array("I", rest))
    assert ledger.standing
    columns: dict[str, list[Any]] = {}
    for name, column in ledger.standing.columns().items():
        if forms.get(name) == _NUMBERED:
            columns[name], numbers = list(map(column.__getitem__, numbers[:count])), numbers[count:]
        else:
            columns[name] = columns[forms[name]] if name in forms else column * (count // len(column))
    return replace(ledger, standing=_with(ledger.standing, columns))


def _with(table: Restatement, columns: dict[str, list[Any]]) -> Restatement:
    sides = {
        side: Contracts(**{name: columns[f"{side}.{name}"] for name in vars(table.before)})
        for side in ("before", "after")
    }
    own: dict[str, Any] = {name: column for name, column in columns.items() if "." not in name}
    return replace(table, **own, before=sides["before"], after=sides["after"])


def _little_endian(numbers: "array[int]") -> "array[int]":
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers
