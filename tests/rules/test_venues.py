"""The rules that NSE, ASX and HKEX have of their own, followed past the first result."""

import json
from decimal import Decimal

import pytest
import zstandard

from consumer.codec.state import pack
from consumer.join.keys import ActionKey
from consumer.messages.events import AdjustedSeries, ProductEvent
from tests.support.build import DIVIDEND, EX, ISIN, OTHER_ISIN, SPLIT, Run, action, close, day, future, listing, option

DEMERGER = {"kind": "SHARE_DISTRIBUTION", "held": 10, "offered": 1, "other_isin": OTHER_ISIN}
BASKET = {"kind": "SPIN_OFF_BASKET", "components": [{"isin": ISIN, "quantity": 1}]}
CASH_BID = {"kind": "TAKEOVER", "held": 1, "offered": 0, "cash": 60}
SHARE_BID = {"kind": "TAKEOVER", "held": 1, "offered": 2, "cash": 5}
RIGHTS = {"kind": "RIGHTS_ISSUE", "held": 4, "offered": 1, "subscription_price": 30}


def at_nse(*series, **fields):
    return listing(*series, venue="NSE", **fields)


@pytest.mark.parametrize(
    ("terms", "new_isin", "events"),
    [
        (DEMERGER, None, []),
        (BASKET, OTHER_ISIN, []),
        (CASH_BID, None, ["DISCONTINUED"]),
        (SHARE_BID, OTHER_ISIN, ["DISCONTINUED"]),
    ],
)
def test_a_close_out_at_nse_needs_the_close_and_no_other_price(terms, new_isin, events):
    run = Run(action(terms, venue="NSE", new_isin=new_isin), at_nse())
    assert run.adjustment.waiting_for == [f"the official close of {ISIN} on XETR for 2024-06-13"]
    run.feed(close(50))
    assert (run.adjustment.status, run.series.after.settlement_price) == ("ADJUSTED", 10)
    assert [event.type for event in run.of(ProductEvent)] == events
    assert "settled by delivery" in run.adjustment.workings.notes[0]


def test_a_corrected_close_revises_what_the_contracts_ended_at():
    run = Run(action(DEMERGER, venue="NSE"), close(50), at_nse(), close(52, revision=2))
    assert [(event.revision, event.after.settlement_price) for event in run.of(AdjustedSeries)] == [(1, 10), (2, 12)]


def test_a_close_out_takes_the_close_in_the_currency_of_the_strikes():
    run = Run(action(DEMERGER, venue="NSE", currency="GBP"), close(5000, currency="GBX"), at_nse(currency="GBP"))
    assert run.series.after.settlement_price == 10


def test_a_close_out_after_a_split_that_day_takes_the_split_price():
    second = action(DEMERGER, venue="NSE", action_id="b", sequence=2)
    assert Run(action(SPLIT, venue="NSE"), second, close(50), at_nse()).series.after.settlement_price == 25 - 20


def test_a_close_in_the_wrong_unit_holds_a_close_out():
    run = Run(close(50, date=day(-1)), action(DEMERGER, venue="NSE"), close(5000), at_nse())
    assert "CLOSE_JUMP" in run.findings() and not run.of(AdjustedSeries)


@pytest.mark.parametrize("open_interest", [0, 7])
def test_contracts_listed_afresh_are_not_compared_with_those_that_ended(open_interest):
    next_one = action(DIVIDEND, venue="NSE", action_id="b", last_cum_date=EX, ex_date=day(4))
    afresh = at_nse(option(strike=45, open_interest=open_interest), date=EX)
    run = Run(action(DEMERGER, venue="NSE"), close(50), at_nse(), next_one, afresh)
    assert list(run.findings()) == ["RECONCILED"]
    assert run.series.after.strike == 35


def test_contracts_listed_afresh_do_not_show_that_a_demerger_was_withdrawn():
    run = Run(action(DEMERGER, venue="NSE"), close(50), at_nse(), at_nse(date=EX))
    assert run.refusal(action(DEMERGER, venue="NSE", revision=2, status="WITHDRAWN")).reason == "TOO_LATE"


def test_an_exact_futures_price_ignores_the_listings_tick_too():
    notice = action(DIVIDEND, venue="NSE", products=[{"code": "FUT"}])
    run = Run(notice, at_nse(future(settlement_price="84.91"), price_tick="0.1"))
    assert run.series.after.settlement_price == Decimal("74.91")


def test_asx_rounds_each_side_of_its_payment():
    """0.10005 × 100 = 10.005, or 10.01. 0.10005 × 0.99 × 100 = 9.90495, or 9.90. Rounded once it would be 0.10."""
    notice = action(DIVIDEND, venue="ASX", published_factor="0.99")
    run = Run(notice, listing(option(settlement_price="0.10005"), venue="ASX"))
    assert run.series.equalization_payment == Decimal("0.11")


@pytest.mark.parametrize(("venue", "terms"), [("ASX", DIVIDEND), ("HKEX", DEMERGER), ("EUREX", RIGHTS)])
def test_a_factor_over_1_is_held_unless_the_rulebook_allows_it(venue, terms):
    assert "FACTOR_DIRECTION" in Run(action(terms, venue=venue, published_factor="1.003")).findings()


@pytest.mark.parametrize(("venue", "terms"), [("ASX", RIGHTS), ("ASX", DEMERGER), ("HKEX", DEMERGER)])
def test_where_the_share_goes_ex_first_the_dates_are_said_to_be_the_contracts(venue, terms):
    run = Run(action(terms, venue=venue), close(50), listing(option(settlement_price=1), venue=venue))
    assert "the dates are the contracts'" in run.adjustment.waiting_for[-1]
    run.feed(action(terms, venue=venue, revision=2, published_factor="0.5"), close(50, date=EX))
    run.feed(listing(venue=venue, date=EX))
    assert list(run.findings()) == ["MISMATCH"]
    assert "the dates are the contracts'" in run.findings()["MISMATCH"].message


def test_other_kinds_at_those_venues_keep_the_shares_dates():
    run = Run(action(SPLIT, venue="ASX"), close(50), listing(venue="ASX"), close(50, date=EX))
    assert "EX_PRICE" in run.findings()


def stored_keys(run):
    packed = pack(run.state[ActionKey("a")], format_2=True)
    return set(json.loads(zstandard.decompress(packed[2:]))["rulebook"])


@pytest.mark.parametrize(
    ("venue", "terms", "used"),
    [("NSE", SPLIT, set()), ("HKEX", SPLIT, set()), ("NSE", DIVIDEND, {"subtract_exactly"})],
)
def test_an_action_is_stored_without_the_keys_that_it_does_not_use(venue, terms, used):
    unknown_to_0_2_0 = {"payment_rule", "subtract_exactly", "carry_futures_value", "close_out_price"}
    unknown_to_0_2_0 |= {"close_out_by_delivery", "relisted_after", "adjusted_late_for", "factor_above_one_for"}
    unknown_to_0_2_0 |= {"dividend_threshold", "dividend_threshold_percent"}
    assert stored_keys(Run(action(terms, venue=venue), listing(venue=venue))) & unknown_to_0_2_0 == used


def test_a_revision_to_another_kind_gets_the_keys_of_that_kind():
    run = Run(action(SPLIT, venue="NSE"), close(50), at_nse(), action(DEMERGER, venue="NSE", revision=2))
    assert run.series.after.settlement_price == 10


def test_a_product_with_its_own_close_out_follows_the_close():
    notice = action(DIVIDEND, venue="NSE", products=[{"code": "FUT"}, {"code": "OPT", "method": "CLOSE_OUT"}])
    run = Run(notice, at_nse(future()), at_nse(), close(50), close(52, revision=2))
    assert [event.after.settlement_price for event in run.of(AdjustedSeries)] == [41, 10, 12]
