"""Validates a listing without building its series, for the thousands of shares that have no action.

One regular expression accepts the series that are plainly valid. For anything else it gives None, and the full reader
decides. So it may be stricter than the models, and must never be more lenient.
"""

import re
from datetime import date
from decimal import Decimal
from functools import cache
from operator import itemgetter
from typing import Any

from pydantic import ValidationError

from consumer.codec.chains import ISIN_START, STRING_LENGTHS, reader_of
from consumer.codec.schemas import read, schema_of
from consumer.messages.chain import MAX_SERIES, Chain, Series
from consumer.messages.inputs import Listing
from consumer.messages.isins import are_isins
from consumer.messages.values import FIRST_DAY, LAST_DAY

_ID = "(?>" + "|".join(rf"\x{2 * size:02x}[!-~][ -~]{{{size - 1}}}" for size in STRING_LENGTHS) + ")(?<! )"
_ISIN = rf"(?:{ISIN_START.decode()}(.{{12}})|\x00)"
_EVEN = "".join(rf"\x{byte:02x}" for byte in range(0, 128, 2))
_EVEN_AND_MORE = "".join(rf"\x{byte:02x}" for byte in range(128, 256, 2))
_EXPIRY = rf"[{_EVEN_AND_MORE}][\x80-\xff][\x01-\x09]"
"""A day from 1992 to 2194. Avro writes a number that is not negative as its double, seven bits at a time."""
_POSITIVE = (
    "(?>"
    + "|".join(rf"\x{2 * size:02x}(?:[\x01-\x7f].|\x00[\x80-\xff]).{{{size - 2}}}" for size in (5, 6, 4, 7, 8, 9, 3, 2))
    + ")"
)
"""A decimal above 0. In nine bytes it has at most 12 digits before the point."""
_COUNT = rf"(?:[{_EVEN}]|[{_EVEN_AND_MORE}][\x80-\xff]{{0,3}}+[\x01-\x7f])"
_PRICE = rf"(?:\x02(?:{_POSITIVE}|\x02\x00)|\x00)"


@cache
def _rows(is_option: bool) -> re.Pattern[bytes]:
    """Its groups are a series' id, its ISIN, and whether it is a LEPO."""
    right_and_strike, lepo = (rf"\x02[\x02\x04]\x02{_POSITIVE}", r"[\x00\x01]") if is_option else (r"\x00\x00", r"\x00")
    rest = rf"{_POSITIVE}[{_EVEN}]{_COUNT}{_PRICE}[\x00\x01]"
    return re.compile(rf"({_ID}){_ISIN}{_EXPIRY}{right_and_strike}{rest}({lepo})".encode(), re.DOTALL)


@cache
def _reader() -> Any:
    return reader_of(schema_of(Listing.TOPIC))


def skim_head(body: bytes) -> dict[str, Any] | None:
    """The listing's own fields, unchecked. In place of its series there are their number and where they start."""
    reader = _reader()
    try:
        return read(reader.head_schema, body) | {"start": head.end()} if (head := reader.head.match(body)) else None
    except (ValueError, OverflowError):
        return None


def skim_listing(body: bytes, head: dict[str, Any]) -> Listing | None:
    """With one series that stands in for its own. It is alike in whether open interest and LEPOs live on."""
    fields = dict(head)
    start, count, is_option = fields.pop("start"), fields["series"], fields["type"] == "OPTION"
    pieces = _rows(is_option).split(body[start:], count) if 0 < count <= MAX_SERIES else [b""]
    if pieces.pop() != b"\0" or len(pieces) != 4 * count or any(pieces[::4]):
        return None
    if len(set(pieces[1::4])) < count or not are_isins(b"".join(filter(None, pieces[2::4]))):
        return None
    fields["series"] = _stand_in(is_option, *_outline(body, start, fields["date"], b"\1" in pieces[3::4]))
    try:
        return Listing.model_validate(fields)
    except ValidationError:
        return None


def _outline(body: bytes, start: int, day: date, may_have_lepos: bool) -> tuple[bool, bool]:
    """It mostly ends at one of the first series."""
    has_open_interest = has_lepos = False
    for row in _reader().row.finditer(body, start):
        expiry, open_interest, lepo = _CELLS(row)
        if ((open_interest != b"\0" and not has_open_interest) or lepo != b"\0") and _day(expiry) > day:
            has_open_interest, has_lepos = has_open_interest or open_interest != b"\0", has_lepos or lepo != b"\0"
            if has_open_interest and has_lepos == may_have_lepos:
                break
    return has_open_interest, has_lepos


_CELLS = itemgetter(*(list(Series.model_fields).index(name) + 1 for name in ("expiry", "open_interest", "lepo")))


@cache
def _day(cell: bytes) -> date:
    return date.fromordinal(FIRST_DAY.toordinal() + read("int", cell))


@cache
def _stand_in(is_option: bool, has_open_interest: bool, has_lepos: bool) -> Chain:
    terms = {"right": "CALL", "strike": Decimal(1)} if is_option else {}
    fixed = {"series_id": "stand-in", "expiry": LAST_DAY, "contract_size": Decimal(1)}
    return Chain.of(
        [Series.model_validate(fixed | terms | {"open_interest": int(has_open_interest), "lepo": has_lepos})]
    )
