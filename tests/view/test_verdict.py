"""The verdict on a day, from the events of the pure join."""

from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from consumer.board.pages import evening_of
from consumer.board.refresher import Sight
from consumer.desk.vitals import Vitals
from consumer.join.findings import awaits_listing
from consumer.join.state import Draft
from consumer.view.history import Dated, histories_of
from consumer.view.verdict import Clock, Verdict, verdict_on
from tests.support.build import (
    CUM,
    OTHER_ISIN,
    SPLIT,
    Run,
    action,
    adjusted,
    close,
    day,
    decision,
    listing,
    option,
)

ZONES = {"EUREX": ZoneInfo("Europe/Berlin"), "OCC": ZoneInfo("America/Chicago")}
LATER = Clock(ZONES, datetime(2024, 8, 1, tzinfo=UTC))
JUST_AFTER_MIDNIGHT_IN_BERLIN = Clock(ZONES, datetime(2024, 6, 12, 22, 1, tzinfo=UTC))
PUBLISHED = [action(), close(), listing()]
MISMATCHED = [*PUBLISHED, adjusted(option(strike=33))]
MOVED = action(revision=2, last_cum_date=day(40), ex_date=day(41))


def histories(*messages):
    return list(histories_of(map(Dated, Run(*messages).events)).values())


@pytest.mark.parametrize(
    ("messages", "verdict"),
    [
        ([], Verdict.DONE),
        ([action(), listing()], Verdict.NOT_DONE),
        ([close(50, date=day(-1)), action(), close(5000), listing()], Verdict.NOT_DONE),
        (PUBLISHED, Verdict.UNRECONCILED),
        ([*PUBLISHED, adjusted()], Verdict.DONE),
        (MISMATCHED, Verdict.NOT_DONE),
        ([*MISMATCHED, decision("MISMATCH", product="OPT")], Verdict.DONE),
        ([*PUBLISHED, action(revision=2, status="WITHDRAWN")], Verdict.DONE),
    ],
)
def test_a_day_is_done_once_nothing_is_open_and_all_is_reconciled(messages, verdict):
    assert verdict_on(histories(*messages), LATER, CUM) is verdict


def test_two_eurex_actions_on_one_day_can_be_signed_off():
    cum, ex = day(532), day(533)  # Eurex pays from November 2025, and the second action has no option price
    dates, clock = {"last_cum_date": cum, "ex_date": ex}, replace(LATER, now=datetime(2026, 1, 1, tzinfo=UTC))
    second = action({"kind": "SPECIAL_DIVIDEND", "amount": 8}, action_id="b", sequence=2, **dates)
    both = [action(**dates), second, close(date=cum), listing(option(settlement_price=11), date=cum)]
    both.append(adjusted(option(strike="25.6", contract_size=156), date=ex))  # 40 / 50, and then 32 / 40
    assert verdict_on(histories(*both), clock, cum) is Verdict.NOT_DONE
    accepted = decision("NO_PAYMENT", action_id="b", product="OPT")
    assert verdict_on(histories(*both, accepted), clock, cum) is Verdict.DONE


def test_a_warning_with_no_finding_leaves_tonight_after_a_week_but_never_its_own_day():
    warned = Run(*PUBLISHED, adjusted()).adjustment.model_copy(update={"warnings": ["as 0.1 wrote it"]})
    old = histories_of([Dated(warned, datetime(2024, 6, 13, tzinfo=UTC))])
    assert verdict_on(old.values(), LATER).is_well
    assert verdict_on(old.values(), LATER.for_day(CUM), CUM) is Verdict.NOT_DONE
    assert evening_of(Sight(LATER, Vitals(replicas=1), old, seen_at=LATER.now), CUM).verdict is Verdict.NOT_DONE


def test_strict_passes_without_the_next_days_listing_and_on_nothing_less():
    assert {verdict for verdict in Verdict if verdict.is_well} == {Verdict.DONE, Verdict.UNRECONCILED}


@pytest.mark.parametrize("doubt", [{"is_caught_up": False}, {"has_gaps": True}])
def test_no_calm_is_reported_that_was_not_seen_but_trouble_is(doubt):
    assert verdict_on(histories(*PUBLISHED, adjusted()), LATER, CUM, **doubt) is Verdict.UNKNOWN
    assert verdict_on(histories(action()), LATER, CUM, **doubt) is Verdict.NOT_DONE
    assert verdict_on([], LATER, CUM, turned_away=1, **doubt) is Verdict.NOT_DONE


def test_a_day_has_not_happened_until_it_has_begun_at_the_venue():
    clock, in_chicago = JUST_AFTER_MIDNIGHT_IN_BERLIN, action(SPLIT, venue="OCC", isin=OTHER_ISIN)
    assert verdict_on(histories(in_chicago), clock, CUM) is Verdict.TO_COME
    assert verdict_on(histories(in_chicago, action()), clock, CUM) is Verdict.NOT_DONE
    assert verdict_on(histories(in_chicago, *PUBLISHED), clock, CUM) is Verdict.TO_COME
    assert [verdict_on([], clock, one) for one in (day(-1), CUM)] == [Verdict.DONE, Verdict.TO_COME]


def test_an_action_that_waits_for_a_later_day_is_no_trouble_tonight():
    assert verdict_on(histories(MOVED), JUST_AFTER_MIDNIGHT_IN_BERLIN) is Verdict.DONE


@pytest.mark.parametrize(
    ("before", "days"),
    [([action()], {day(40)}), ([action(), close()], {CUM, day(40)}), (PUBLISHED, {CUM, day(40)})],
)
def test_a_moved_action_stays_on_each_day_on_which_it_cancelled_orders_or_published(before, days):
    (history,) = histories(*before, MOVED)
    assert history.days == days


def test_what_a_moved_action_needs_counts_against_its_new_day():
    moved = histories(*PUBLISHED, MOVED)
    assert [verdict_on(moved, LATER, one) for one in (CUM, day(40))] == [Verdict.DONE, Verdict.NOT_DONE]
    moved = histories(*PUBLISHED, MOVED, close(date=day(40)), listing(date=day(40)))
    assert [verdict_on(moved, LATER, one) for one in (CUM, day(40))] == [Verdict.DONE, Verdict.UNRECONCILED]


def test_a_held_move_leaves_the_old_day_not_done_while_its_series_stand():
    held = histories(*PUBLISHED, close(5000, date=day(40)), MOVED)
    assert (held[0].latest.status, held[0].latest.products[0].series) == ("HELD", 1)
    assert verdict_on(held, LATER, CUM) is Verdict.NOT_DONE


@pytest.mark.parametrize(
    ("messages", "alerts"), [(PUBLISHED, True), (MISMATCHED, True), ([*PUBLISHED, adjusted()], False)]
)
def test_a_day_is_never_done_while_the_alert_awaits_its_listing(messages, alerts):
    (record,) = Draft(Run(*messages).state).actions()
    assert awaits_listing(record) == alerts == (verdict_on(histories(*messages), LATER, CUM) is not Verdict.DONE)


def test_an_old_action_stays_on_tonights_board_for_as_long_as_a_listing_can_reconcile_it():
    old = histories_of(Dated(event, LATER.now) for event in Run(*PUBLISHED).events)
    sight = Sight(LATER, Vitals(replicas=1), old, seen_at=LATER.now)
    assert evening_of(sight, None).verdict is Verdict.UNRECONCILED
    assert evening_of(replace(sight, given_up=frozenset(old)), None).verdict is Verdict.DONE
