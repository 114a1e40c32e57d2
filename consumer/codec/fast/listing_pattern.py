"""Validates a listing without building its series. Most shares have no action, and an action needs few of the values.

One regular expression accepts the series that are plainly valid. For anything else it gives None, and the full reader
decides. So it may be stricter than the models, and must never be more lenient.
"""

import re
from datetime import date
from functools import cache
from hashlib import sha256
from operator import itemgetter
from typing import Any, NamedTuple

from consumer.codec.chains import ISIN_START, Head, ListingReader, reader_of, split_rows
from consumer.codec.fast.cells import STRING_LENGTHS, compiled
from consumer.codec.schemas import read, schema_of
from consumer.messages.chain import Chain, Series
from consumer.messages.inputs import Listing
from consumer.messages.isins import are_isins
from consumer.messages.values import FIRST_DAY

# Avro writes a number that is not negative as its double, seven bits at a time. A length is such a number.
_EVEN, _EVEN_AND_MORE = ("".join(rf"\x{byte:02x}" for byte in range(first, first + 128, 2)) for first in (0, 128))
_ID = "(?:" + "|".join(rf"\x{2 * size:02x}[!-~][ -~]{{{size - 1}}}+" for size in STRING_LENGTHS) + ")(?<! )"
_ISIN = rf"(?:{ISIN_START.decode()}.{{12}}+|\x00)"
_EXPIRY = rf"[{_EVEN_AND_MORE}][\x80-\xff][\x01-\x09]"
"""A day from 1992 to 2194."""
_ABOVE_ZERO = "|".join(
    rf"\x{2 * size:02x}{start}{'.' * (size - 2)}"
    for size in (5, 6, 4, 7, 8, 9, 3, 2)
    for start in (r"[\x01-\x7f].", r"\x00[\x80-\xff]")
)
"""A decimal in as few bytes as it can be. In nine bytes it has at most 12 digits before the point."""
_COUNT = rf"(?:[{_EVEN_AND_MORE}][\x80-\xff]{{0,3}}+[\x01-\x7f]|[{_EVEN}])"
_PRICE = rf"(?:\x02(?:{_ABOVE_ZERO}|\x02\x00)|\x00)"
_FLAG = r"[\x00\x01]"

_CELLS = itemgetter(*(list(Series.model_fields).index(name) + 1 for name in ("expiry", "open_interest", "lepo")))
_MOST_PRODUCTS = 200_000
_LAST_DIGESTS: dict[tuple[str, str, str], str] = {}
"""By ISIN, venue and product, that of the last listing whose ids and ISINs were found valid."""


class Outline(NamedTuple):
    """What `ListingRecord` says of the series that outlive the listing's date."""

    has_open_interest: bool
    has_lepos: bool
    digest: str
    rows: list[bytes]
    """Each series' lasting fields. They are not stored."""


def read_head(body: bytes) -> Head | None:
    return _reader().head(body)


def match_outline(head: Head) -> Outline | None:
    if not (found := _match(head, by_cell=False)):
        return None
    digest, (rows, lepos) = found
    may_have_lepos, has_open_interest, has_lepos = b"\1" in lepos, False, False
    for row in _reader().row.finditer(head.rows):  # it mostly ends at one of the first series
        expiry, open_interest, lepo = _CELLS(row)
        if ((open_interest != b"\0" and not has_open_interest) or lepo != b"\0") and _day(expiry) > head.fields["date"]:
            has_open_interest, has_lepos = has_open_interest or open_interest != b"\0", has_lepos or lepo != b"\0"
            if has_open_interest and has_lepos == may_have_lepos:
                break
    return Outline(has_open_interest, has_lepos, digest, rows)


def match_listing(head: Head) -> tuple[Listing, str] | None:
    """The listing, with its columns still `Encoded`, and its digest."""
    return (_lazy_listing(head, found[1][1:]), found[0]) if (found := _match(head, by_cell=True)) else None


def reopen_listing(body: bytes) -> Listing | None:
    """Likewise for a listing from the state, whose ids and ISINs were checked when it came."""
    if (head := read_head(body)) and (groups := _groups(head, by_cell=True)):
        return _lazy_listing(head, groups[1:])
    return None


def lasting_rows(head: Head) -> list[bytes] | None:
    """Of a listing from the state."""
    return groups[0] if (groups := _groups(head, by_cell=False)) else None


def rows_held_after(head: Head, day: date) -> list[bytes]:
    """The `lasting_rows` that have open interest and expire after `day`."""
    groups = _groups(head, by_cell=True)
    assert groups
    expiries, open_interests, _ = _CELLS(groups)
    series = zip(groups[0], expiries, open_interests, strict=True)
    return [row for row, expiry, open_interest in series if open_interest != b"\0" and _day(expiry) > day]


def _lazy_listing(head: Head, cells: list[list[bytes]]) -> Listing:
    columns: dict[str, Any] = {c.name: c.put_off(some) for c, some in zip(_reader().columns, cells, strict=True)}
    return Listing.model_construct(**head.fields, series=Chain(**columns))


def _groups(head: Head, by_cell: bool) -> list[list[bytes]] | None:
    patterns = _patterns(head.fields["type"] == "OPTION")
    split = split_rows(patterns.by_cell if by_cell else patterns.whole, head)
    return split[0] if split and split[1] == b"\0" else None


def _match(head: Head, by_cell: bool) -> tuple[str, list[list[bytes]]] | None:
    """The digest of the series' lasting fields, which are those from the id to the version. And all the groups."""
    if not (groups := _groups(head, by_cell)):
        return None
    fields, lasting = head.fields, b"".join(groups[0])
    product, digest = (fields["isin"], fields["venue"], fields["product"]), sha256(lasting).hexdigest()[:32]
    if _LAST_DIGESTS.get(product) != digest:
        names = _patterns(fields["type"] == "OPTION").names.split(lasting)
        if len(set(names[1::3])) < head.length or not are_isins(b"".join(filter(None, names[2::3]))):
            return None
        if len(_LAST_DIGESTS) >= _MOST_PRODUCTS:
            _LAST_DIGESTS.clear()
        _LAST_DIGESTS[product] = digest
    return digest, groups


class _Patterns(NamedTuple):
    whole: re.Pattern[bytes]
    """Its groups are a series' lasting fields, and whether it is a LEPO."""
    by_cell: re.Pattern[bytes]
    """Its groups are a series' lasting fields, and then each field."""
    names: re.Pattern[bytes]
    """For the lasting fields alone. Its groups are the id and the ISIN."""


@cache
def _patterns(is_option: bool) -> _Patterns:
    right, strike, lepo = (r"\x02[\x02\x04]", rf"\x02(?:{_ABOVE_ZERO})", _FLAG) if is_option else [r"\x00"] * 3
    terms = [_EXPIRY, right, strike, f"(?:{_ABOVE_ZERO})", f"[{_EVEN}]"]
    lasting, daily = [_ID, _ISIN, *terms], [_COUNT, _PRICE, _FLAG]
    return _Patterns(
        whole=compiled(f"({''.join(lasting)}){''.join(daily)}({lepo})"),
        by_cell=compiled(f"(({')('.join(lasting)}))({')('.join(daily)})({lepo})"),
        names=compiled(rf"({_ID})(?:{ISIN_START.decode()}(.{{12}}+)|\x00){''.join(terms)}"),
    )


@cache
def _reader() -> ListingReader:
    return reader_of(schema_of(Listing.TOPIC))


@cache
def _day(cell: bytes) -> date:
    return date.fromordinal(FIRST_DAY.toordinal() + read("int", cell))
