"""The book that a subscriber must end with, and the one that docs/examples/subscriber.py keeps."""

import runpy
from collections import Counter
from datetime import UTC, datetime
from decimal import Decimal
from itertools import islice
from types import SimpleNamespace
from typing import NamedTuple

from tests.support import EXAMPLES

example = SimpleNamespace(**runpy.run_path(str(EXAMPLES / "subscriber.py")))
LONG_AGO = datetime(1970, 1, 1, tzinfo=UTC)


class SeriesRow(NamedTuple):
    venue: str
    isin: str
    product: str
    series_id: str
    strike: Decimal | None
    contract_size: Decimal
    deliverable: str
    position_factor: Decimal
    """Contracts today, for each one held before the first action."""


class ProductRow(NamedTuple):
    isin: str
    action_id: str
    product: str
    type: str
    effective_date: str | None
    new_isin: str | None
    new_code: str | None

    @classmethod
    def of(cls, event):
        return cls(**event.model_dump(mode="json", include=set(cls._fields)))


class Book(NamedTuple):
    series: list[SeriesRow]
    product_events: list[ProductRow]
    unadjusted: list[SeriesRow] = []
    """Series on which no action stands. A subscriber has a row for one only if it was told of it by mistake."""

    @classmethod
    def of(cls, database):
        """What the example has stored."""
        series = [
            SeriesRow(*name, strike and Decimal(strike), Decimal(size), deliverable or "", Decimal(factor))
            for *name, strike, size, deliverable, factor in _select(database, SeriesRow, "series")
        ]
        return cls(series, [ProductRow(*row) for row in _select(database, ProductRow, "product_events")])

    def faults_of(self, found):
        """The rows that `found` lacks, and those that it has too many. Empty if it is this book."""
        needed, held = (Counter([*map(comparable, book.series), *book.product_events]) for book in (self, found))
        extra = held - needed - Counter(map(comparable, self.unadjusted))
        return [*(f"lacks {row}" for row in needed - held), *(f"has {row}" for row in extra)]


def comparable(row):
    """No event gives NSE's new trading name, so a row has whichever name was listed when it was last told of."""
    return row._replace(series_id="") if row.venue == "NSE" and row.strike else row


def _select(database, row, table):
    return database.execute(f"SELECT {', '.join(row._fields)} FROM {table}").fetchall()


class Reader:
    """The example on a database in memory. `subscriber(position)` gives a Subscriber that does not follow."""

    def __init__(self, subscriber, first_start=LONG_AGO):
        self._subscriber, self.database, self.items = subscriber, example.open_book(":memory:", first_start), []

    def read(self, at_most=None):
        """Start from the stored position, and stop after so many items. Return them."""
        position = example.stored_position(self.database)
        return self.apply(islice(self._subscriber(position), at_most))

    def apply(self, items):
        items = list(items)
        example.apply_all(self.database, items, example.stored_position(self.database))
        self.items += items
        return items

    @property
    def book(self):
        return Book.of(self.database)

    @property
    def cancellations(self):
        return self.database.execute("SELECT isin, product, after_close_of FROM cancellations").fetchall()
