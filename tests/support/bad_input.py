"""Records that must become dead letters, with the reason and a phrase of the message."""

import random
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from consumer.codec.framing import Codec, single_object_header
from consumer.codec.schemas import schema_of, write
from tests.support.build import ISIN, OTHER_ISIN, action, close, listing, option


class Bad(NamedTuple):
    value: bytes | None
    reason: str
    says: str
    topic: str = "closing-prices"
    key: bytes | None = ISIN.encode()


def unchecked(message, **changes):
    """Well-formed Avro that the models would not have let through."""
    return single_object_header(message.TOPIC) + write(schema_of(message.TOPIC).parsed, message.model_dump() | changes)


CLOSE = Codec().encode(close())
PRICE = write("bytes", (50 * 10**10).to_bytes(5))
DAY = write("int", (close().date - date(1970, 1, 1)).days)
LISTING_HEAD = unchecked(listing(), series=[])[:-1]
SPLIT_WITH_CASH = {"kind": "SPLIT", "shares_before": Decimal(1), "shares_after": Decimal(2), "cash": Decimal(1)}


def series(**changes):
    return unchecked(listing(), series=[listing(option()).model_dump()["series"][0] | changes])


BAD_RECORDS = {
    "random bytes": Bad(random.Random(3).randbytes(200), "UNREADABLE", "not framed as Avro"),
    "truncated": Bad(CLOSE[:-8], "UNREADABLE", "price: the record ends too early"),
    "trailing bytes": Bad(CLOSE + b"xyz", "UNREADABLE", "3 bytes follow"),
    "null value": Bad(None, "UNREADABLE", "null or empty"),
    "JSON": Bad(b' {"isin": "DE000SAMPLE7"}', "UNREADABLE", "is JSON"),
    "another topic's schema": Bad(Codec().encode(action()), "UNREADABLE", "is unknown; write with closing-prices.avsc"),
    "registry id, no registry": Bad(b"\0\0\0\0\7" + CLOSE[10:], "UNREADABLE", "EXDATE_REGISTRY_URL"),
    "enum index -1": Bad(CLOSE[:-2] + b"\x01\x02", "UNREADABLE", "status: index -1"),
    "decimal of no bytes": Bad(CLOSE.replace(PRICE, b"\0"), "UNREADABLE", "price: is a decimal of no bytes"),
    "decimal of 40 digits": Bad(CLOSE.replace(PRICE, write("bytes", (10**39).to_bytes(17))), "INVALID", "28 digits"),
    "absurd price": Bad(unchecked(close(), price=Decimal(10**15)), "INVALID", "price:"),
    "negative price": Bad(unchecked(close(), price=Decimal(-1)), "INVALID", "price:"),
    "absurd date": Bad(CLOSE.replace(DAY, write("int", 2**31 - 1)), "INVALID", "date: day 2147483647"),
    "date in the future": Bad(Codec().encode(close(date=date(2199, 1, 1))), "INVALID", "is in the future"),
    "check digit": Bad(unchecked(close(), isin="DE000SAMPLE8"), "INVALID", "isin:"),
    "UNKNOWN symbol": Bad(unchecked(close(), status="UNKNOWN"), "INVALID", "status:"),
    "missing key": Bad(CLOSE, "MISPLACED", "key: is missing", key=None),
    "wrong key": Bad(CLOSE, "MISPLACED", f"must be the ISIN {ISIN}", key=OTHER_ISIN.encode()),
    "unknown venue": Bad(Codec().encode(action(venue="MEFF")), "INVALID", "MEFF has no rulebook", "corporate-actions"),
    "another kind's term": Bad(
        unchecked(action(), terms=SPLIT_WITH_CASH), "INVALID", "terms.cash", "corporate-actions"
    ),
    "billions of series": Bad(LISTING_HEAD + write("long", 4 * 10**9), "TOO_LARGE", "4,000,000,000", "listed-series"),
    "zero strike": Bad(series(strike=Decimal(0)), "INVALID", "series[0].strike", "listed-series"),
    "option without strike": Bad(series(strike=None), "INVALID", "needed for an option", "listed-series"),
    "escape in an id": Bad(series(series_id="\x1b[2J"), "INVALID", r"'\x1b[2J' must be printable", "listed-series"),
}
