"""The amounts themselves are held to worked examples in tests/cases/positions."""

import warnings
from collections import Counter
from decimal import Decimal
from random import Random

import pytest

import exdate
from consumer.messages.terms import method_fits
from tests.support import market
from tests.support.book import Reader, example
from tests.support.build import EX, ISIN, OTHER_ISIN, SPLIT, Run, action, close, day, future, listing, option
from tests.support.memory_log import MemoryLog

METHODS = ("RATIO", "SUBTRACT", "DELIVERABLE", "CLOSE_OUT")
SERIES = [("OPT", "C40"), ("FUT", "F1")]


def evening(chance, venue, method):
    """Three revisions of one action, and a balanced book in its series."""

    def notice(revision):
        choices = [
            {"kind": "SPECIAL_DIVIDEND", "amount": Decimal(chance.randint(1, 900)) / 100},
            {"kind": "SPLIT", "shares_before": 2, "shares_after": chance.randint(3, 8)},
        ]
        terms = chance.choice([one for one in choices if method_fits(method, action(one).terms)])
        return action(terms, venue=venue, method=method, revision=revision, products=[{"code": "OPT"}, {"code": "FUT"}])

    prices = [close(), listing(option(settlement_price=Decimal("11.37")), venue=venue), listing(future(), venue=venue)]
    book = []
    for product, series_id in SERIES:
        sizes, price = [chance.randint(1, 500) for _ in range(3)], Decimal(chance.randint(1000, 6000)) / 100
        book += [
            exdate.AccountPosition(f"A{at}", product, series_id, n, price) for at, n in enumerate([*sizes, -sum(sizes)])
        ]
    return prices, [notice(revision) for revision in (1, 2, 3)], book


def every_evening(test):
    return pytest.mark.parametrize("venue", market.VENUES)(pytest.mark.parametrize("method", METHODS)(test))


@every_evening
def test_a_balanced_book_stays_balanced_and_each_position_cost_the_same(venue, method):
    prices, notices, book = evening(Random(venue + method), venue, method)
    for notice in notices:
        rows = exdate.restate(book, exdate.adjust(*prices, notice, checks="warn"))
        assert {row.status for row in rows} == {"CLOSED" if method == "CLOSE_OUT" else "ADJUSTED"}
        for product, _ in SERIES:
            ours = [row for row in rows if row.product == product]
            assert sum(row.new_contracts for row in ours) == sum(row.cash for row in ours) == 0
        for held, row in zip(book, rows, strict=True) if method != "CLOSE_OUT" else ():
            paid_out = notice.terms.amount if (method, row.product) == ("SUBTRACT", "FUT") else 0
            shares, before = row.new_contracts * row.contract_size, held.contracts * 100 * (held.trade_price - paid_out)
            assert abs(shares * row.trade_price - before) <= abs(shares) * Decimal("0.5e-8")


@every_evening
def test_booking_each_revisions_difference_ends_where_booking_the_last_alone_would(venue, method):
    prices, notices, book = evening(Random(method + venue), venue, method)
    notices.insert(2, market.revised(notices[1], status="WITHDRAWN", revision=3))
    notices[3] = market.revised(notices[3], revision=4)
    booked, cash, contracts = [], Counter(), Counter({one[:3]: one.contracts for one in book})
    for count in range(1, 5):
        rows = exdate.restate(book, exdate.adjust(*prices, *notices[:count], checks="warn"))
        for was, now, amount, *_ in exdate.rebook(rows, booked):
            cash[now[:3]] += amount
            contracts[now[:3]] += now.new_contracts - (was.new_contracts if was else now.contracts)
        booked = rows
    alone = exdate.restate(book, exdate.adjust(*prices, notices[-1], checks="warn"))
    assert [(cash[row[:3]], contracts[row[:3]]) for row in alone] == [(row.cash, row.new_contracts) for row in alone]


def test_a_position_is_never_given_to_one_of_two_shares_or_days():
    held = {"account": "A", "product": "OPT", "series_id": "C40", "contracts": 3}
    two = exdate.adjust(action(SPLIT), listing(), action(SPLIT, isin=OTHER_ISIN), listing(isin=OTHER_ISIN))
    with pytest.raises(ValueError, match="add the column isin"):
        exdate.restate([held], two)
    for code, cause in (("opt", "is listed as 'OPT'"), ("OPT\0", "invisible")):
        with pytest.raises(ValueError, match=cause):
            exdate.restate([held | {"product": code}], two)
    assert exdate.restate([held | {"isin": ISIN}], two)[0].strike == 20

    later = action(SPLIT, action_id="b", last_cum_date=day(4), ex_date=day(5))
    with warnings.catch_warnings(action="ignore"):
        week = exdate.adjust(action(SPLIT), listing(), later)
    with pytest.raises(ValueError, match="choose one"):
        exdate.restate([held], week)
    assert [exdate.restate([held], week, ex_date=one)[0].status for one in (EX, day(5))] == ["ADJUSTED", "NOT_READY"]


def test_the_example_books_a_correction_as_a_difference_and_takes_back_a_withdrawal():
    log, run, offer = MemoryLog(), Run(), {"kind": "TAKEOVER", "held": 1, "offered": 0, "cash": 43}
    reader = Reader(lambda position: log.subscriber(position=position))
    example.run(
        reader.database, "INSERT INTO holdings VALUES (?, ?, ?, ?, ?, ?, ?)", "A", "OPT", "C40", -4, "EUREX", ISIN, EX
    )
    for messages in (
        [action(offer), listing(option(settlement_price=Decimal("3.13")))],
        [listing(option(settlement_price=Decimal("3.20")), revision=2)],
        [action(offer, status="WITHDRAWN", revision=2)],
    ):
        log.publish(run.feed(*messages))
        reader.read()
    booked = reader.database.execute("SELECT contracts, cash FROM bookings").fetchall()
    assert [tuple(map(Decimal, row)) for row in booked] == [(0, -1252), (0, -28), (-4, 1280)]
