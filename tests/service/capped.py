"""Feeds the worst records with 512 MiB of memory, and prints why each was refused."""

import resource
from decimal import Decimal

from consumer.codec.schemas import write
from tests.support.bad_input import LISTING_HEAD, series, unchecked
from tests.support.build import ISIN, action
from tests.support.offline import Offline


def listing_of(count, **changes):
    row = series(**changes)[len(LISTING_HEAD) + 1 : -1]
    return "listed-series", LISTING_HEAD + write("long", count) + row * count + b"\0"


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))
    for topic, value in (
        ("listed-series", LISTING_HEAD + write("long", 2**40)),
        listing_of(200_001),
        ("listed-series", LISTING_HEAD[:10] + write("long", 2**40)),
        listing_of(200_000),  # one id, over and over
        listing_of(200_000, strike=Decimal(-1), series_id=""),
        ("corporate-actions", unchecked(action(), new_series_isins={f" {number}": "" for number in range(200_000)})),
    ):
        (letter,) = Offline().record(topic, ISIN.encode(), value)
        print("MemoryError" if "MemoryError" in letter.message else letter.reason)
