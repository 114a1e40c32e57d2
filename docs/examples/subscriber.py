"""Keeps series and positions in SQLite. Usage: python subscriber.py BOOK_FILE, with the service's EXDATE_*.

Each effect is stored in one transaction with its position, so the program may be killed at any moment. A second copy
on the same file is a standby: of the two, only the one that moves the position applies an item.
"""

import sqlite3
import sys
import time
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime
from decimal import Decimal
from math import prod

from pydantic import TypeAdapter

import exdate

TABLES = """
CREATE TABLE IF NOT EXISTS series (  -- position_factor: contracts today, for each one held before the first action
    id INTEGER PRIMARY KEY, venue, isin, product, series_id, expiry, right,
    strike, contract_size, deliverable, position_factor);
CREATE TABLE IF NOT EXISTS steps (  -- each action that stands on a series, and the series' name on its last cum day
    series, isin, action_id, product, listed_id, ex_date, position_factor, before_id, revision,
    PRIMARY KEY (isin, action_id, product, listed_id));
CREATE TABLE IF NOT EXISTS product_events (
    isin, action_id, product, type, venue, effective_date, contract_size, successor_code, new_isin, new_code,
    PRIMARY KEY (isin, action_id, product, type));
CREATE TABLE IF NOT EXISTS cancellations (venue, isin, product, after_close_of, scope);
CREATE TABLE IF NOT EXISTS holdings (  -- yours to fill, at the close of the day before an ex date
    account, product, series_id, contracts, venue, isin, ex_date);
CREATE TABLE IF NOT EXISTS booked (venue, isin, ex_date, rows, PRIMARY KEY (venue, isin, ex_date));
CREATE TABLE IF NOT EXISTS bookings (  -- the account's latest row has its position, and the sum of its rows its cash
    account, listed_id, ex_date, product, series_id, contracts, cash, currency);
CREATE TABLE IF NOT EXISTS position (only PRIMARY KEY, value, first_start);
CREATE INDEX IF NOT EXISTS series_by_name ON series (isin, product, series_id);
CREATE INDEX IF NOT EXISTS series_by_strike ON series (isin, product, expiry, strike);
CREATE INDEX IF NOT EXISTS steps_by_series ON steps (series);
CREATE INDEX IF NOT EXISTS steps_by_event ON steps (isin, action_id, product, before_id);
"""
BY_EVENT = "SELECT series FROM steps WHERE (isin, action_id, product, before_id) = (?, ?, ?, ?)"
BY_STEP = "SELECT series FROM steps WHERE (isin, action_id, product, listed_id) = (?, ?, ?, ?)"
LISTED = """
SELECT id FROM series WHERE (venue, isin, product, expiry) = (?, ?, ?, ?)
AND NOT EXISTS (SELECT 1 FROM steps WHERE series = id AND (action_id = ? OR ex_date >= ?)) AND
"""
BY_TERMS = LISTED + "(right, strike, contract_size, deliverable) IS (?, ?, ?, ?) ORDER BY series_id = ? DESC LIMIT 1"
BY_NAME = LISTED + "series_id = ?"
DROP_TWIN = """
DELETE FROM series WHERE (venue, isin, product) = (?, ?, ?)
AND (series_id = ? OR (right, strike, contract_size) IS (?, ?, ?)) AND expiry = ? AND id != ?
AND NOT EXISTS (SELECT 1 FROM steps WHERE series = id)
"""
OF_DAY = "WHERE (venue, isin, ex_date) = (?, ?, ?)"
ROWS = TypeAdapter(list[exdate.RestatedPosition])
STANDBY_SECONDS = 1

Item = exdate.Update | exdate.Cancellation


def run(book: sqlite3.Connection, statement: str, *values: object) -> sqlite3.Cursor:
    """Values are stored as text, since SQLite would make a float of a Decimal."""
    return book.execute(
        statement, [str(v) if isinstance(v, Decimal | date | exdate.Deliverable) else v for v in values]
    )


def steps_of(series: exdate.FinalSeries) -> Iterator[tuple[str, str, str, str, date, Decimal, str, int]]:
    """A step goes by the listed id, because an id between two actions of a day changes with a correction."""
    listed_ids: dict[date, str] = {}
    for event in series.events:
        listed_id = listed_ids.setdefault(event.ex_date, event.before.series_id)
        step = (event.isin, event.action_id, event.product, listed_id)
        yield *step, event.ex_date, event.position_factor, event.before.series_id, event.revision


def rows_of(book: sqlite3.Connection, action: exdate.Adjustment, series: exdate.FinalSeries) -> list[int]:
    """The series' row first. It has more if a later action came under a name that this one only gives now."""
    listed_id = series.listed.series_id
    own = (action.isin, action.action_id, series.product, listed_id, series.ex_date)
    found = run(book, BY_STEP + " AND ex_date = ?", *own).fetchall()
    if series.events:  # a row that is still as listed, and did not become so on this day or a later one
        chain = (action.venue, action.isin, series.product, series.expiry, action.action_id, series.ex_date)
        terms = (series.right, series.listed.strike, series.listed.contract_size, series.listed.deliverable)
        # Terms come first: the venue may have passed a name that holds the strike to another series.
        found += run(book, BY_TERMS, *chain, *terms, listed_id).fetchall() or run(book, BY_NAME, *chain, listed_id)
    found += [row for step in steps_of(series) for row in run(book, BY_STEP, *step[:4])]
    for event in series.former:  # the book may not have heard yet that it was taken back
        identity = (event.isin, event.action_id, event.product, event.before.series_id)
        found += run(book, BY_EVENT + " AND revision = ?", *identity, event.revision)
    if series.events and not found:  # the second action of a day was postponed
        found += run(book, BY_EVENT, action.isin, action.action_id, series.product, listed_id)
    return [row for (row,) in found]


def set_series(book: sqlite3.Connection, action: exdate.Adjustment, series: exdate.FinalSeries, row: int) -> None:
    # The update replaces all that happened from its day on. Earlier days keep their part of the position factor.
    replaced = "series = ? AND (ex_date >= ? OR (isin, action_id) = (?, ?))"
    run(book, f"DELETE FROM steps WHERE {replaced}", row, series.ex_date, action.isin, action.action_id)
    for step in steps_of(series):
        run(book, "REPLACE INTO steps VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row, *step)
    factors = run(book, "SELECT position_factor FROM steps WHERE series = ?", row)
    position_factor = prod((Decimal(factor).normalize() for (factor,) in factors), start=Decimal(1))

    terms = series.terms  # set these; never multiply by the factor
    name = (action.venue, terms.underlying_isin, series.code, terms.series_id, series.expiry)
    figures = (terms.strike, terms.contract_size, terms.deliverable, f"{position_factor:f}")
    run(book, "REPLACE INTO series VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row, *name, series.right, *figures)
    # A withdrawn action that knew this name or these terms before we did has left a row of its own.
    run(book, DROP_TWIN, *name[:4], series.right, terms.strike, terms.contract_size, series.expiry, row)


def apply_update(book: sqlite3.Connection, update: exdate.Update) -> None:
    # Look all up before writing any: an id that holds the strike can pass from one series to another.
    found = [(series, rows_of(book, update.adjustment, series)) for series in update.series]
    taken: set[int] = set()
    for series, rows in found:
        if (row := next((one for one in rows if one not in taken), None)) or series.events:
            row = row or run(book, "INSERT INTO series DEFAULT VALUES RETURNING id").fetchone()[0]
            set_series(book, update.adjustment, series, row)
            taken.add(row)
    for double, ex_date in {row: one.ex_date for one, rows in found for row in rows if row not in taken}.items():
        run(book, "DELETE FROM steps WHERE series = ? AND ex_date >= ?", double, ex_date)
        run(book, "DELETE FROM series WHERE id = ? AND NOT EXISTS (SELECT 1 FROM steps WHERE series = id)", double)
    for event in update.product_events:
        key = (event.isin, event.action_id, event.product, event.type)
        run(book, "DELETE FROM product_events WHERE (isin, action_id, product, type) = (?, ?, ?, ?)", *key)
        if not event.reversed:
            details = (event.effective_date, event.contract_size, event.successor_code, event.new_isin, event.new_code)
            run(book, "INSERT INTO product_events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", *key, event.venue, *details)


def book_positions(book: sqlite3.Connection, update: exdate.Update) -> None:
    """Each revision starts again from the holdings, so a correction is booked as a difference."""
    for ex_date in {series.ex_date for series in update.series} if not update.adjustment.unfinished else ():
        day = (update.adjustment.venue, update.adjustment.isin, ex_date)
        held = run(book, f"SELECT account, product, series_id, contracts FROM holdings {OF_DAY}", *day).fetchall()
        if not held:
            continue
        rows = exdate.restate((exdate.AccountPosition(*one) for one in held), update, ex_date=ex_date)
        (booked,) = run(book, f"SELECT rows FROM booked {OF_DAY}", *day).fetchone() or ("[]",)
        for _, now, cash, *_ in exdate.rebook(rows, ROWS.validate_json(booked)):
            entry = (now.new_product, now.new_series_id, now.new_contracts, cash, now.currency)
            run(
                book,
                "INSERT INTO bookings VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                now.account,
                now.series_id,
                ex_date,
                *entry,
            )
        run(book, "REPLACE INTO booked VALUES (?, ?, ?, ?)", *day, ROWS.dump_json(rows))


def cancel_orders(book: sqlite3.Connection, event: exdate.OrderCancellation) -> None:
    where = (event.venue, event.isin, event.product)
    run(book, "INSERT INTO cancellations VALUES (?, ?, ?, ?, ?)", *where, event.after_close_of, event.scope)


def open_book(path: str, now: datetime) -> sqlite3.Connection:
    book = sqlite3.connect(path, timeout=60)
    book.executescript(TABLES)
    with book:
        run(book, "INSERT OR IGNORE INTO position VALUES (1, NULL, ?)", now)
    return book


def stored_position(book: sqlite3.Connection) -> str | None:
    position: str | None = run(book, "SELECT value FROM position").fetchone()[0]
    return position


def apply_all(book: sqlite3.Connection, items: Iterable[Item], position: str | None) -> None:
    """Apply the items that follow `position`, until they end or another copy has applied one of them."""
    first_start = datetime.fromisoformat(run(book, "SELECT first_start FROM position").fetchone()[0])
    for item in items:
        with book:
            if not run(book, "UPDATE position SET value = ? WHERE value IS ?", item.position, position).rowcount:
                return
            if isinstance(item, exdate.Update):
                apply_update(book, item)
                book_positions(book, item)
            elif item.published_at and item.published_at >= first_start:  # an older one was not for today's orders
                cancel_orders(book, item.event)
        position = item.position


def main(path: str) -> None:
    book = open_book(path, datetime.now(UTC))
    while True:
        position = stored_position(book)
        try:
            apply_all(book, exdate.Subscriber(position=position), position)
        except exdate.SubscriberError as error:  # nothing was skipped, so a restart resumes
            sys.exit(str(error))
        time.sleep(STANDBY_SECONDS)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
