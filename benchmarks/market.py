"""A seeded market. Each share has one option product, with strikes around its price, and an ISIN for each series."""

import random
from collections.abc import Container, Iterable, Iterator
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from itertools import chain
from typing import Any

from consumer.codec.framing import Codec
from consumer.codec.schemas import schema_of, write
from consumer.kafka.publisher import Parcel
from consumer.messages.chain import Chain
from consumer.messages.inputs import Listing
from tests.support import build

USUAL_SHARES, USUAL_SERIES = 10_000, 100
DISTINCT_CHAINS = 1000
"""Encoding chains takes longer than adjusting them, so shares beyond this many reuse one."""

AMOUNT = Decimal("1.37")
DIVIDEND = {"kind": "SPECIAL_DIVIDEND", "amount": AMOUNT}
VENUES = ("EUREX", "IDEM", "EURONEXT", "ICE", "OCC", "NSE", "HKEX", "ASX")
MIXED_TERMS = (DIVIDEND, build.SPLIT, {"kind": "REVERSE_SPLIT", "shares_before": 7, "shares_after": 1})

_MOST_DAYS = 12
"""A share that has an action within so many days keeps its series, so that it is reconciled."""
_CODEC = Codec()
_FIELDS = {f["name"]: f["type"] for f in schema_of(Listing.TOPIC).expanded["fields"][-1]["type"]["items"]["fields"]}
_isin = cache(build.isin)


def price(share: int) -> Decimal:
    return Decimal(random.Random(share % DISTINCT_CHAINS).randrange(2000, 20000)) / 100


@cache
def _cell(name: str, value: object) -> bytes:
    return write(_FIELDS[name], value)


@cache
def _chain(share: int, size: int, is_adjusted: bool, more: int = 0) -> bytes:
    """If it `is_adjusted`, it has the terms that the dividend gives at Eurex."""
    chance, middle, rows = random.Random(share), int(price(share)), []
    factor = round(1 - AMOUNT / price(share), 8) if is_adjusted else Decimal(1)
    lot = (100 / factor).quantize(Decimal("0.0001"), ROUND_HALF_UP)
    for number in range(size + more):
        right, strike = ("CALL", "PUT")[number % 2], Decimal(2 * middle + number // 2 % 50 - 25) / 2
        expiry = date(2025 + number // 1200, 1 + number // 100 % 12, 20)
        inner_value = max(Decimal(0), (middle - strike) * (1 if right == "CALL" else -1))
        cells = {
            "expiry": expiry,
            "right": right,
            "strike": (strike * factor).quantize(Decimal("0.01"), ROUND_HALF_UP),
            "contract_size": lot,
            "version": int(is_adjusted),
            "open_interest": chance.randrange(1, 5000),
            "settlement_price": inner_value + Decimal(chance.randrange(1, 900)) / 100,
            "flex": False,
            "lepo": False,
        }
        series_id = f"S{share}-{right[0]}-{expiry.year}{expiry.month:02}-{strike}".encode()
        rows += [bytes([2 * len(series_id)]), series_id, b"\2\x18", _isin(share * size + number).encode()]
        rows += map(_cell, cells, cells.values())
    return write("long", size + more) + b"".join(rows) + b"\0"


def notices(shares: Iterable[int], day: int = 0, mixed: bool = False, **more: Any) -> Iterator[Parcel]:
    for share in shares:
        fields = {"action_id": f"of-day-{day}", "last_cum_date": build.day(day), "ex_date": build.day(day + 1)}
        terms = MIXED_TERMS[share % len(MIXED_TERMS)] if mixed else DIVIDEND
        action = build.action(terms, isin=_isin(share), venue=_venue(share, mixed), **fields | more)
        yield Parcel(action.TOPIC, action.isin, _CODEC.encode(action))


def closes(shares: Iterable[int], day: int = 0) -> Iterator[Parcel]:
    for share in shares:
        yield Parcel(
            "closing-prices",
            _isin(share),
            _close(price(share), day).replace(build.ISIN.encode(), _isin(share).encode()),
        )


def listings(
    shares: Iterable[int], series: int, day: int = 0, adjusted: Container[int] = (), mixed: bool = False, more: int = 0
) -> Iterator[Parcel]:
    """`adjusted` are the shares whose dividend has gone ex. Each has `more` series than usual, or fewer."""
    for share in shares:
        head = _head(_venue(share, mixed), day).replace(build.ISIN.encode(), _isin(share).encode())
        yield Parcel(
            Listing.TOPIC, _isin(share), head + _chain(share % DISTINCT_CHAINS, series, share in adjusted, more)
        )


def evening(
    shares: range,
    series: int,
    day: int = 0,
    due: Iterable[int] = (),
    adjusted: Container[int] = (),
    mixed: bool = False,
) -> list[Parcel]:
    """The notices of the shares that are `due`, then the day's closes, then its listings."""
    return [*notices(due, day, mixed), *closes(shares, day), *listings(shares, series, day, adjusted, mixed)]


def ordinary_day(
    day: int, shares: int = USUAL_SHARES, series: int = USUAL_SERIES, changing: bool = False
) -> list[Parcel]:
    """One share in a thousand has an action, and those of the day before are reconciled.

    If `changing`, a fifth of the listings have gained two series since the day before, or lost two.
    """
    due, every = shares // 1000, range(shares)
    acting, adjusted = range(due * day, due * (day + 1)), range(due * day)
    change = {0: 2, 5: -2} if changing and day % 2 else {}
    more = (change.get(share % 10, 0) if share >= due * _MOST_DAYS else 0 for share in every)
    listed = (listings([share], series, day, adjusted, more=n) for share, n in zip(every, more, strict=True))
    return [*notices(acting, day), *closes(every, day), *chain.from_iterable(listed)]


def _venue(share: int, mixed: bool) -> str:
    return VENUES[share % len(VENUES)] if mixed else "EUREX"


@cache
def _close(at: Decimal, day: int) -> bytes:
    return _CODEC.encode(build.close(at, date=build.day(day)))


@cache
def _head(venue: str, day: int) -> bytes:
    return _CODEC.encode(build.listing(venue=venue, date=build.day(day)).model_copy(update={"series": Chain.of([])}))[
        :-1
    ]
