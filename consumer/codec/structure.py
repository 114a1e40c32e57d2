"""Checks bytes against a schema before fastavro reads them.

fastavro trusts its input. It ignores trailing bytes, takes index -1 for the last symbol, reads no bytes as a decimal
zero, rounds a decimal that is too long, and allocates whatever an array's header claims.
"""

from datetime import date

from consumer.codec.schemas import Layout
from consumer.messages.chain import MAX_SERIES
from consumer.messages.errors import Fault, Reason, Refusal

MAX_ITEMS = MAX_SERIES
"""In one array or map. All those of a record together may hold twice as many."""

_FIXED_SIZES = {"null": 0, "float": 4, "double": 8}
_DAYS = range(1 - date(1970, 1, 1).toordinal(), date.max.toordinal() - date(1970, 1, 1).toordinal() + 1)


def check(layout: Layout, body: bytes, whole: bool = True) -> None:
    """Raise `Refusal`, naming the field, unless the bytes are one such value or, if not `whole`, start with one."""
    cursor = Cursor(body)
    cursor.skip(layout)
    if whole and (rest := len(body) - cursor.at):
        raise cursor.refusal(f"{rest} bytes follow the end of the record")


class Cursor:
    def __init__(self, body: bytes) -> None:
        self.body, self.at = body, 0
        self._path: list[str | int] = []
        self._items = 0

    def refusal(self, message: str, reason: Reason = "UNREADABLE") -> Refusal:
        remedy = "; write it with the schema that its header names" if reason == "UNREADABLE" else ""
        return Refusal(reason, f"{Fault(tuple(self._path), message)}{remedy}")

    def skip(self, layout: Layout) -> None:
        match layout.type:
            case "union":
                self.skip(layout.parts[self._index(len(layout.parts))])
            case "int" | "long":
                number = self.long()
                if layout.logical_type == "date" and number not in _DAYS:
                    raise self.refusal(f"day {number} after 1970-01-01 is not a date", "INVALID")
            case "string":
                self._string()
            case "bytes" | "fixed":
                digits = self._take(layout.size or self.long())
                if layout.logical_type == "decimal":
                    self._decimal(digits, layout.precision)
            case "boolean":
                if self._take(1) > b"\x01":
                    raise self.refusal("is neither true nor false")
            case "enum":
                self._index(len(layout.symbols))
            case "record":
                for name, part in zip(layout.names, layout.parts, strict=True):
                    self._path.append(name)
                    self.skip(part)
                    self._path.pop()
            case "array" | "map":
                self._blocks(layout)
            case kind if kind in _FIXED_SIZES:
                self._take(_FIXED_SIZES[kind])
            case _:
                raise self.refusal("has a recursive type")

    def long(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte = self._take(1)[0]
            number |= (byte & 0x7F) << shift
            if byte < 0x80 and number < 2**64:
                return (number >> 1) ^ -(number & 1)
        raise self.refusal("is a number of more than 64 bits")

    def _take(self, count: int) -> bytes:
        if not 0 <= count <= len(self.body) - self.at:
            raise self.refusal("the record ends too early" if count > 0 else "has a negative length")
        self.at += count
        return self.body[self.at - count : self.at]

    def _index(self, choices: int) -> int:
        if not 0 <= (index := self.long()) < choices:
            raise self.refusal(f"index {index} is not one of its {choices} choices")
        return index

    def _string(self) -> None:
        try:
            self._take(self.long()).decode()
        except UnicodeDecodeError:
            raise self.refusal("is not UTF-8") from None

    def _decimal(self, digits: bytes, precision: int) -> None:
        if not digits:
            raise self.refusal("is a decimal of no bytes")
        if abs(int.from_bytes(digits, signed=True)) >= 10**precision:
            raise self.refusal(f"has more than {precision} digits", "INVALID")

    def _blocks(self, layout: Layout) -> None:
        seen = 0
        while count := self.long():
            if count < 0:  # the block's size in bytes follows
                count = -count
                self.long()
            self._items += count
            if seen + count > MAX_ITEMS or self._items > 2 * MAX_ITEMS:
                raise self.refusal(f"claims {seen + count:,} items, and the limit is {MAX_ITEMS:,}", "TOO_LARGE")
            for row in range(seen, seen + count):
                self._path.append(row)
                if layout.type == "map":
                    self._string()
                self.skip(layout.parts[0])
                self._path.pop()
            seen += count
