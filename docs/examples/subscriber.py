"""Keeps a book of series in SQLite. Usage: python subscriber.py BOOK_FILE, with the EXDATE_* settings of the service.

Each effect is stored in one transaction with its position, so the program may be killed at any moment.
"""

import sqlite3
import sys

import exdate

TABLES = """
CREATE TABLE IF NOT EXISTS series (
    isin, product, listed_id, series_id, strike TEXT, contract_size TEXT, position_factor TEXT, deliverable,
    PRIMARY KEY (isin, product, listed_id));
CREATE TABLE IF NOT EXISTS cancellations (isin, product, after_close_of);
CREATE TABLE IF NOT EXISTS position (only PRIMARY KEY, value);
"""


def text(value: object) -> str | None:
    """SQLite would make a float of a number."""
    return None if value is None else str(value)


def apply(book: sqlite3.Connection, item: exdate.Update | exdate.Cancellation) -> None:
    if isinstance(item, exdate.Cancellation):
        event = item.event
        book.execute(
            "INSERT INTO cancellations VALUES (?, ?, ?)", (event.isin, event.product, text(event.after_close_of))
        )
        return
    for series in item.series:
        terms = series.terms  # set these; never multiply by the factor
        key = (item.adjustment.isin, series.product, series.listed.series_id)
        figures = map(text, (terms.strike, terms.contract_size, series.position_factor, terms.deliverable))
        book.execute("REPLACE INTO series VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*key, terms.series_id, *figures))


def main(path: str) -> None:
    book = sqlite3.connect(path)
    book.executescript(TABLES)
    (position,) = book.execute("SELECT max(value) FROM position").fetchone()
    for item in exdate.Subscriber(position=position):
        with book:
            apply(book, item)
            book.execute("REPLACE INTO position VALUES (1, ?)", (item.position,))


if __name__ == "__main__":
    main(sys.argv[1])
