"""Disasters that few seeds draw."""

from datetime import UTC, datetime

import pytest

import exdate
from consumer.desk.archive import Archive
from consumer.service.errors import CannotContinue
from consumer.service.topics import STATE
from tests.simulator.disasters import make_again, recover
from tests.simulator.process import Process
from tests.simulator.world import World
from tests.support.build import DIVIDEND, EX, SPLIT, action, adjusted, close, day, decision, listing, option


@pytest.fixture
def world():
    world = World(0)
    world.now = datetime(EX.year, EX.month, EX.day, 20, tzinfo=UTC).timestamp()
    return world


def fail_over(world, **kept):
    """`kept` gives, for a topic that the mirror has only in part, how many of its records."""
    world.halt()
    for name, count in {STATE: 0, **kept}.items():
        make_again(world.log, name.replace("_", "-"), lambda _, records, count=count: records[:count])
    return recover(world.log, Process(world, "recover"))


def strikes(world):
    world.reader.read()
    return [row.strike for row in world.reader.book.series]


def test_a_subscriber_stops_at_lost_series_events_until_their_input_has_come_again(world):
    world.send_and_settle(action(), close(), listing())
    assert fail_over(world, adjusted_series=0, listed_series=0).to_send
    world.start_a_new_book()
    with pytest.raises(exdate.SubscriberError, match="send what `exdate recover` listed"):
        world.reader.read()
    world.send_and_settle(listing())
    assert strikes(world) == [32]


def test_a_late_correction_is_completed_without_a_second_decision(world):
    correction = action(DIVIDEND | {"amount": 5}, revision=2)
    world.send_and_settle(action(), close(), listing(), adjusted(), decision("TOO_LATE"), correction)
    assert fail_over(world, adjusted_series=1, corporate_actions=1).to_send
    world.start_a_new_book()
    world.send_and_settle(correction)
    assert strikes(world) == [36]  # 40 × (50 - 5) / 50

    world.send_and_settle(action(DIVIDEND | {"amount": 2}, revision=3))
    assert strikes(world) == [36]


def test_a_product_goes_on_if_the_close_out_was_withdrawn_and_its_listing_is_lost(world):
    bid = action({"kind": "TAKEOVER", "held": 1, "offered": 0, "cash": 55}, venue="NSE")
    world.send_and_settle(bid, close(), listing(venue="NSE"))
    world.reader.read()
    assert [row.type for row in world.reader.book.product_events] == ["DISCONTINUED"]
    world.send_and_settle(bid.model_copy(update={"status": "WITHDRAWN", "revision": 2}))
    fail_over(world, listed_series=0, product_events=1)
    world.start_a_new_book()
    world.reader.read()
    assert world.reader.book.product_events == []


def test_an_output_topic_that_was_made_again_stops_the_service_and_is_filled_again(world):
    world.send_and_settle(action(), close(), listing())
    world.halt()
    make_again(world.log, "adjusted-series", lambda *_: [])
    with pytest.raises(CannotContinue, match=r"adjusted-series was deleted and made again.*exdate recover"):
        world.send_and_settle(close(date=EX))
    world.halt()
    assert not recover(world.log, Process(world, "recover")).to_send
    world.start_a_new_book()
    world.send_and_settle(adjusted())
    assert strikes(world) == [32] and len(world.reader.cancellations) == 1


def test_a_withdrawal_stays_behind_the_later_action_that_came_before_it(world):
    renaming = action(SPLIT, products=[{"code": "OPT", "new_code": "OPT1"}], venue="EURONEXT")
    world.send_and_settle(renaming, listing(venue="EURONEXT"))
    later = {"venue": "EURONEXT", "last_cum_date": EX, "ex_date": day(4), "products": [{"code": "OPT1"}]}
    world.send_and_settle(
        listing(option(strike=20), venue="EURONEXT", product="OPT1", date=EX),
        action(SPLIT | {"shares_after": 4}, action_id="b", **later),
        decision("TOO_LATE"),
        renaming.model_copy(update={"status": "WITHDRAWN", "revision": 2}),
    )
    assert strikes(world) == [5]
    fail_over(world, adjustments=2, adjusted_series=1, product_events=1, findings=0)
    world.start_a_new_book()
    assert strikes(world) == [5]


def test_a_decision_that_only_the_recovery_applied_is_on_record_and_counts_once(world):
    permit = decision("TOO_LATE")
    world.send_and_settle(
        action(), close(), listing(), adjusted(), permit, action(DIVIDEND | {"amount": 5}, revision=2)
    )
    fail_over(world, adjustments=3, adjusted_series=1, findings=1)
    findings = [event for event, _ in Archive(world.settings, world.log).dated(world.log.records("findings"))]
    assert [(e.status, e.by) for e in findings if e.check == "TOO_LATE"] == [("ACCEPTED", "desk"), ("CLEARED", "desk")]
    world.start_a_new_book()
    world.send_and_settle(permit, action(DIVIDEND | {"amount": 2}, revision=3))
    assert strikes(world) == [36]


def test_an_acceptance_whose_evidence_is_lost_does_not_lift_a_hold_with_other_figures(world):
    world.send_and_settle(close(500, date=day(-1)), action(), listing(), close(), decision("CLOSE_JUMP"))
    world.send_and_settle(close(51, date=day(-1), revision=2), close(5000, revision=2))
    assert strikes(world) == [32]
    world.halt()
    make_again(world.log, "closing-prices", lambda _, records: records[1:])
    fail_over(world, findings=2)
    world.start_a_new_book()
    assert strikes(world) == [32]
