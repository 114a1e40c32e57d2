"""Contracts that change with no notice: what finds them, what settles them, and what readers make of them."""

from datetime import UTC, datetime
from itertools import permutations

import pytest

import exdate
from consumer.codec.state import pack_key, unpack_key
from consumer.join import unannounced
from consumer.join.keys import UNANNOUNCED_KEY
from consumer.join.policy import BASIC, FULL
from consumer.join.state import Draft
from consumer.messages.events import Finding
from consumer.recovery.unannounced import agree
from consumer.view.history import Dated, histories_of
from consumer.view.revisions import latest
from consumer.view.verdict import Clock, Verdict, verdict_on
from tests.support.build import CUM, EX, ISIN, OTHER_ISIN, SPLIT, Run, action, day, decision, listing, option
from tests.support.offline import Offline

ID = f"unannounced-EUREX-{EX}"
HALVED = option(strike=20, contract_size=200)
MISSED = [listing(), listing(HALVED, date=EX)]
ACCEPT = decision("UNANNOUNCED", action_id=ID, product="OPT")
A_WEEK = [listing(HALVED, date=day(at)) for at in range(2, 9)]


def found(events):
    return latest(event for event in events if isinstance(event, Finding) and event.check == "UNANNOUNCED")


def unsettled(*messages):
    return {(one.action_id, one.message) for one in found(Run(*messages).events) if one.status == "OPEN"}


def test_the_finding_names_both_days_and_the_series():
    ((name, message),) = unsettled(*MISSED)
    assert name == ID
    assert f"from {CUM} to {EX}" in message
    assert "C40 has strike 20 and size 200, not strike 40 and size 100" in message


def test_a_dividend_of_one_strike_interval_is_found_though_the_open_terms_are_still_listed():
    old = listing(option("A", 40, open_interest=0), option("B", 45), option("C", 50, open_interest=0))
    new = listing(option("A", 35, open_interest=0), option("B", 40), option("C", 45, open_interest=0), date=EX)
    assert unsettled(old, new)


def test_series_without_open_interest_may_change():
    assert not unsettled(listing(option(open_interest=0)), listing(HALVED | {"open_interest": 0}, date=EX))


def test_an_empty_product_counts_where_the_venue_adjusts_those():
    old, new = option(open_interest=0), HALVED | {"open_interest": 0}
    assert unsettled(listing(old, venue="NSE"), listing(new, venue="NSE", date=EX))
    assert not unsettled(listing(old, option("OPEN"), venue="NSE"), listing(new, option("OPEN"), venue="NSE", date=EX))


def test_an_expired_series_id_may_pass_to_a_new_one():
    assert not unsettled(listing(option(expiry=CUM)), listing(HALVED, date=EX))


@pytest.mark.parametrize(
    ("more", "open_on"),
    [
        ([listing(HALVED, date=day(2)), listing(date=day(-1))], [EX]),
        ([action(SPLIT)], []),
        ([action(SPLIT, status="ANNOUNCED")], [EX]),
        ([action(SPLIT, venue="IDEM")], [EX]),
        ([action(SPLIT, products=[{"code": "FUT"}])], [EX]),
        ([action(SPLIT, last_cum_date=EX, ex_date=day(2))], [EX]),
        ([action(SPLIT, last_cum_date=day(-1), ex_date=CUM)], [EX]),
        ([listing(date=EX, revision=2)], []),
        ([listing(HALVED, revision=2), listing(date=day(-1))], [CUM]),
    ],
)
def test_what_stays_open_does_not_depend_on_the_order_of_inputs(more, open_on):
    (outcome,) = {frozenset(unsettled(*order)) for order in permutations([*MISSED, *more])}
    assert [name for name, _ in outcome] == [f"unannounced-EUREX-{one}" for one in open_on]


def test_it_opens_again_when_the_notice_that_explained_it_is_withdrawn():
    announced = action(SPLIT, last_cum_date=day(-1))  # it waits for that day's listing, so it is not too late
    assert not unsettled(announced, *MISSED)
    assert unsettled(announced, *MISSED, action(SPLIT, last_cum_date=day(-1), status="WITHDRAWN", revision=2))


def test_a_product_that_an_action_brings_from_another_isin_raises_no_alarm_there():
    there = [listing(isin=OTHER_ISIN), listing(HALVED, isin=OTHER_ISIN, date=EX)]
    for order in permutations([action(SPLIT, new_isin=OTHER_ISIN), listing(), *there]):
        assert not unsettled(*order, *(one.model_copy(update={"isin": OTHER_ISIN}) for one in A_WEEK))


@pytest.mark.parametrize(("settling", "status"), [(action(SPLIT), "CLEARED"), (ACCEPT, "ACCEPTED")])
def test_it_can_be_settled_after_its_listings_have_been_let_go(settling, status):
    service = Offline(policy=FULL)
    service.feed(*MISSED, *A_WEEK)
    service.restart()
    assert [(one.status, one.revision) for one in found(service.feed(settling))] == [(status, 2)]
    assert service.feed(settling) == []


def test_an_acceptance_holds_until_the_figures_change():
    assert not unsettled(*MISSED, ACCEPT, listing(HALVED, option("NEW"), date=EX, revision=2))
    assert unsettled(*MISSED, ACCEPT, listing(option(strike=21), date=EX, revision=2))


def test_a_decision_on_another_product_is_refused_with_those_that_are_open():
    assert "UNANNOUNCED of OPT" in str(Run(*MISSED).refusal(ACCEPT.model_copy(update={"product": "FUT"})))


def test_a_feed_that_changes_every_day_does_not_grow_the_state(monkeypatch):
    monkeypatch.setattr(unannounced, "MOST_KEPT", 3)
    run = Run(*(listing(option(strike=1 + at), date=day(at)) for at in range(30)))
    assert [one for one in found(run.events) if one.status == "OPEN"] == run.state[UNANNOUNCED_KEY].findings
    assert len(run.state[UNANNOUNCED_KEY].changes) == 3 + 5


def test_nothing_is_stored_without_the_findings_topic():
    assert UNANNOUNCED_KEY not in Run(*MISSED, policy=BASIC).state


def test_its_key_is_of_a_kind_that_0_2_0_knows():
    assert pack_key(ISIN, UNANNOUNCED_KEY) == f'["ledger","{ISIN}","","unannounced"]'.encode()
    assert unpack_key(pack_key(ISIN, UNANNOUNCED_KEY)) == (ISIN, UNANNOUNCED_KEY)


def histories(*messages):
    return list(histories_of(map(Dated, Run(*messages).events)).values())


def test_its_day_is_not_done_until_it_is_accepted():
    clock = Clock({}, datetime(2026, 1, 1, tzinfo=UTC))
    assert histories(*MISSED)[0].days == {EX}
    assert verdict_on(histories(*MISSED), clock, EX) is Verdict.NOT_DONE
    assert verdict_on(histories(*MISSED, ACCEPT), clock, EX) is Verdict.DONE


def test_adjust_gives_the_finding_and_no_adjustment():
    result = exdate.adjust(*MISSED)
    assert ([one.action_id for one in result.findings], result.adjustments) == ([ID], [])


@pytest.mark.parametrize(
    ("published", "replayed", "news", "stands"),
    [
        ([*MISSED, ACCEPT], [*MISSED, ACCEPT], [], ("ACCEPTED", 2)),
        (MISSED, A_WEEK, [], ("OPEN", 1)),
        ([], [*MISSED], [("OPEN", 1)], ("OPEN", 1)),
        (MISSED, [action(SPLIT)], [("CLEARED", 2)], ("CLEARED", 2)),
        (
            [*MISSED, listing(date=EX, revision=2)],
            [listing(), listing(HALVED, date=EX, revision=3)],
            [("OPEN", 3)],
            ("OPEN", 3),
        ),
    ],
)
def test_a_recovery_counts_on_from_what_was_published(published, replayed, news, stands):
    record, events = agree(ISIN, Draft(Run(*replayed).state), histories(*published), day(9))
    assert [(one.status, one.revision) for one in events] == news
    assert [(one.status, one.revision) for one in record.findings] == [stands]
