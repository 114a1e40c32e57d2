"""A seeded market: each share has one option product, with strikes around its price and prices in cents."""

import random
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import cache

from consumer.codec.framing import Codec
from consumer.codec.schemas import schema_of, write
from consumer.kafka.publisher import Parcel
from consumer.messages.chain import Chain
from consumer.messages.inputs import Listing
from tests.support import build

USUAL_SHARES, USUAL_SERIES = 10_000, 100

DISTINCT_CHAINS = 1000
"""Encoding chains takes longer than adjusting them, so shares beyond this many reuse one."""

_CODEC = Codec()
_SERIES = schema_of(Listing.TOPIC).expanded["fields"][-1]["type"]


def price(share: int) -> Decimal:
    return Decimal(random.Random(share % DISTINCT_CHAINS).randrange(2000, 20000)) / 100


@cache
def _chain(share: int, size: int, series_isins: bool) -> bytes:
    chance, middle = random.Random(share), int(price(share))
    rows = []
    for number in range(size):
        right, strike, month = (
            ("CALL", "PUT")[number % 2],
            Decimal(2 * middle + number // 2 % 50 - 25) / 2,
            number // 100,
        )
        expiry = date(2025 + month // 12, 1 + month % 12, 20)
        settled = (
            max(Decimal(0), (middle - strike) * (1 if right == "CALL" else -1))
            + Decimal(chance.randrange(1, 900)) / 100
        )
        terms = {"expiry": expiry, "right": right, "strike": strike, "contract_size": Decimal(100)}
        terms["series_isin"] = build.isin(share * size + number) if series_isins else None
        market = {"open_interest": chance.randrange(1, 5000), "settlement_price": settled}
        rows.append({"series_id": f"S{share}-{right[0]}-{expiry:%Y%m}-{strike}", **terms, **market})
    return write(_SERIES, rows)


def evening(
    shares: Iterable[int], series: int, adjusted: range, day: int = 0, series_isins: bool = False
) -> Iterator[Parcel]:
    """The day's notices, then its closes, then its listings."""
    isins, today = {share: build.isin(share) for share in shares}, build.day(day)
    for share in adjusted:
        terms, dates = (
            {"kind": "SPECIAL_DIVIDEND", "amount": "1.37"},
            {"last_cum_date": today, "ex_date": build.day(day + 1)},
        )
        action = build.action(terms, action_id=f"dividend-{day}", isin=isins[share], **dates)
        yield Parcel(action.TOPIC, action.isin, _CODEC.encode(action))
    for share, isin in isins.items():
        close = build.close(price(share), isin=isin, date=today)
        yield Parcel(close.TOPIC, isin, _CODEC.encode(close))
    empty = _CODEC.encode(build.listing(date=today).model_copy(update={"series": Chain.of([])}))[:-1]
    for share, isin in isins.items():
        head = empty.replace(build.ISIN.encode(), isin.encode())
        yield Parcel(Listing.TOPIC, isin, head + _chain(share % DISTINCT_CHAINS, series, series_isins))


def ordinary_day(day: int, series_isins: bool = False) -> Iterator[Parcel]:
    """10,000 closes, 1,000,000 listed series, and actions on 10 shares that have had none before."""
    return evening(range(USUAL_SHARES), USUAL_SERIES, range(10 * day, 10 * day + 10), day, series_isins)
