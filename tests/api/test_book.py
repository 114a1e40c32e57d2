"""A subscriber that follows docs/examples/subscriber.py ends with the venue's own book."""

from dataclasses import replace
from datetime import timedelta
from itertools import groupby
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exdate
from consumer.desk.series_events import SeriesFinder
from consumer.messages.events import OrderCancellation
from tests.support import market, strategies
from tests.support.book import Reader
from tests.support.build import OTHER_ISIN, SPLIT, Run, action, adjusted, close, day, isin, listing, option
from tests.support.memory_log import MemoryLog


def assert_every_reader_agrees(week):
    log = MemoryLog()
    live, in_one_go, stopping = (Reader(lambda position: log.subscriber(position=position)) for _ in range(3))
    for events in week.transactions:
        log.publish(events)
        live.read()
    in_one_go.read()
    while stopping.read(at_most=1):
        pass

    cancellations = [e for events in week.transactions for e in events if isinstance(e, OrderCancellation)]
    for reader in (live, in_one_go, stopping):
        assert week.book.faults_of(reader.book) == []
        assert [item.event for item in reader.items if isinstance(item, exdate.Cancellation)] == cancellations
        assert len(reader.cancellations) == len(cancellations)
        assert updates(reader) == updates(live)


def updates(reader):
    """Of finished revisions. A reader that is behind is spared part of an action once the whole is out."""
    found = (item for item in reader.items if isinstance(item, exdate.Update) and not item.adjustment.unfinished)
    return [replace(item, position="") for item in found]


@pytest.mark.parametrize("venue", market.VENUES)
@settings(max_examples=4)
@given(data=st.data())
def test_the_book_is_the_same_live_in_one_go_and_with_a_stop_after_every_item(venue, data):
    assert_every_reader_agrees(data.draw(strategies.weeks(venue)))


RARE_WEEKS = {
    "revoked after a takeover": 599,
    "late rename": 844,
    "postponed twice": 1239,
    "postponed late": 1884,
    "taken back in an update that a late reader is spared": 2049,
    "postponed onto a day that another action has adjusted": 2066,
}


@pytest.mark.parametrize("seed", RARE_WEEKS.values(), ids=RARE_WEEKS)
def test_the_book_is_right_in_rare_weeks(seed):
    assert_every_reader_agrees(market.history(Random(seed), isin(2 * seed), isin(2 * seed + 1)))


@pytest.mark.parametrize(("venue", "seed"), [("OCC", 19), ("OCC", 39), ("NSE", 35)])
def test_the_book_is_right_when_an_id_passes_to_another_series(venue, seed):
    """At OCC a late correction gives one series the symbol that another was listed with. NSE renames by itself."""
    assert_every_reader_agrees(market.history(Random(seed), isin(1), isin(2), venue))


def test_a_series_is_as_it_began_once_both_its_actions_are_revoked_the_earlier_first():
    feed, log, later = market.Feed(), MemoryLog(), {"action_id": "b", "last_cum_date": day(4), "ex_date": day(5)}
    for message in (
        *(close(), listing(), action()),
        *(close(40, date=day(4)), adjusted(date=day(4)), action(SPLIT, **later)),
        action(status="WITHDRAWN"),
        action(SPLIT, status="WITHDRAWN", **later),
    ):
        feed.send(message)
    for events in feed.transactions:
        log.publish(events)
    told = [one.terms.strike for item in log.subscriber() for one in getattr(item, "series", ())]
    assert [strike for strike, _ in groupby(told)] == [32, 16, 40]


def test_a_withdrawn_action_leaves_no_twin_under_the_name_that_the_venue_gave():
    feed, log, nse = market.Feed(), MemoryLog(), {"venue": "NSE"}
    renamed = [listing(option("C20", 20, contract_size=200), date=day(number), **nse) for number in (1, 4)]
    for message in (
        *(listing(**nse), action(SPLIT | {"shares_after": 4}, **nse)),
        *(renamed[0], split_of(1, ex_date=day(4), **nse), split_of(1, ex_date=day(4), status="WITHDRAWN", **nse)),
        action(SPLIT, **nse),
        *(renamed[1], split_of(4, **nse)),
    ):
        feed.send(message)
    for events in feed.transactions:
        log.publish(events)
    reader = Reader(log.subscriber)
    reader.read()
    assert [row.strike for row in reader.book.series] == [10]


def split_of(number, **changes):
    dates = {"last_cum_date": day(number), "ex_date": day(number + 1)}
    return action(SPLIT, action_id=f"split-{number}", **dates | changes)


def evening(number, strike):
    return close(date=day(number)), listing(option(strike=strike), date=day(number)), split_of(number)


def test_a_series_keeps_its_row_if_a_late_action_and_the_withdrawal_of_the_next_share_a_transaction():
    log, late, mistaken = MemoryLog(), Run(*evening(4, 20)), Run(*evening(5, 10))
    log.publish(Run(*evening(3, 40)).events)
    log.publish(mistaken.events)
    withdrawal = mistaken.feed(split_of(5, status="WITHDRAWN", revision=2))
    log.publish([*late.events, *withdrawal])
    reader = Reader(log.subscriber)
    reader.read()
    assert [row.strike for row in reader.book.series] == [10]


def test_a_withdrawal_reads_back_only_to_the_last_action_that_stands(monkeypatch):
    log, asked = MemoryLog(), []
    for number in range(3, 8):
        log.publish((run := Run(*evening(number, 40))).events)
    *_, last = log.subscriber()
    log.publish(run.feed(split_of(7, status="WITHDRAWN", revision=2)))
    find = SeriesFinder.log
    monkeypatch.setattr(SeriesFinder, "log", lambda self, one: asked.append(one.latest.action_id) or find(self, one))
    (update,) = log.subscriber(position=last.position)
    assert [one.terms.strike for one in update.series] == [40] and set(asked) == {"split-6", "split-7"}


def test_a_first_start_sets_the_old_series_but_cancels_no_orders_for_them():
    log = MemoryLog()
    log.publish(Run(action(SPLIT), close(), listing()).events)
    last = max(item.published_at for item in log.subscriber())
    reader = Reader(lambda position: log.subscriber(position=position), first_start=last + timedelta(milliseconds=1))
    reader.read()
    assert [row.strike for row in reader.book.series] == [20] and reader.cancellations == []

    log.publish(Run(action(SPLIT, isin=OTHER_ISIN), close(isin=OTHER_ISIN)).events)
    reader.read()
    assert reader.cancellations == [(OTHER_ISIN, "OPT", "2024-06-13")]
