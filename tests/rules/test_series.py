"""The default action has a factor of 0.8, on a close of 50."""

from datetime import date
from decimal import Decimal

import pytest

from consumer.messages.events import AdjustedSeries
from consumer.rules.exercise import exercise
from tests.support.build import CUM, OTHER_ISIN, Run, action, close, future, listing, option

FUTURES = [{"code": "FUT"}]


def test_a_flex_strike_keeps_four_decimals_and_a_standard_one_the_listings():
    run = Run(action(), close(), listing(option("std", "33.3333"), option("flex", "33.3333", flex=True)))
    assert [event.after.strike for event in run.of(AdjustedSeries)] == [Decimal("26.67"), Decimal("26.6666")]


def test_a_lepo_keeps_its_strike_and_its_value():
    after = Run(action(), close(), listing(option(strike="0.01", lepo=True))).series.after
    assert (after.strike, after.contract_size) == (Decimal("0.01"), Decimal("125.0063"))  # 100 × 49.99/39.99


@pytest.mark.parametrize("kind", ["FUTURE", "DIVIDEND_FUTURE", "TOTAL_RETURN_FUTURE", "TRACKING_FUTURE"])
def test_a_future_restates_its_size_and_price(kind):
    event = Run(action(products=FUTURES), close(), listing(future(settlement_price="51.23456"), type=kind)).series
    assert (event.after.contract_size, event.after.settlement_price) == (125, Decimal("40.9876"))
    assert event.cash_shares is None


@pytest.mark.parametrize(
    ("ex_date", "size", "payment"),
    [
        (date(2025, 11, 13), "108.6957", None),
        (date(2025, 11, 14), "109", Decimal("-1.22")),
    ],  # 4.35 × (100 - 0.92 × 109)
)
def test_eurex_pays_for_whole_share_sizes_from_14_november_2025(ex_date, size, payment):
    cum = date(2025, 11, 12)
    notice = action(published_factor="0.92", last_cum_date=cum, ex_date=ex_date)
    event = Run(notice, listing(option(settlement_price="4.35"), date=cum)).series
    assert (event.after.contract_size, event.equalization_payment) == (Decimal(size), payment)
    assert (event.theoretical_size, event.after.settlement_price) == (Decimal("108.6957"), None)


@pytest.mark.parametrize(("old", "version", "new"), [("AX", 0, "AXX"), ("AX", 1, "AY"), ("AY", 2, "AZ")])
def test_an_idem_id_gains_its_next_suffix_and_no_isin_is_invented(old, version, new):
    series = option(old, version=version, series_isin=OTHER_ISIN, open_interest=0)
    run = Run(action(venue="IDEM"), close(), listing(series, venue="IDEM"))
    assert (run.series.after.series_id, run.series.after.series_isin) == (new, None)
    assert run.adjustment.warnings == [f"OPT: new_series_isins gives no new ISIN for {old}"]


def test_a_series_that_expires_on_the_last_cum_day_is_left_out():
    run = Run(action(), close(), listing(option("expired", expiry=CUM), option("live")))
    assert [event.before.series_id for event in run.of(AdjustedSeries)] == ["live"]


def test_a_strike_that_would_round_to_zero_holds_its_product_but_not_the_others():
    notice = action(published_factor="0.1", products=[{"code": "OPT"}, *FUTURES])
    run = Run(notice, listing(option(), option("tiny", "0.04")), listing(future()))
    assert [event.product for event in run.of(AdjustedSeries)] == ["FUT"]
    assert run.adjustment.status == "HELD"
    assert run.adjustment.warnings == ["OPT, series tiny: the strike of 0.04 would become 0"]


def test_a_future_with_open_interest_waits_for_its_price_but_zero_is_a_price():
    run = Run(action(products=FUTURES), close(), listing(future(settlement_price=None)))
    assert run.adjustment.waiting_for == ["a new revision of the listing of FUT, with a settlement price for F1"]
    run.feed(listing(future(settlement_price=0), revision=2))
    assert (run.adjustment.status, run.series.after.settlement_price) == ("ADJUSTED", 0)


@pytest.mark.parametrize(("right", "price", "sign"), [("CALL", 36, 1), ("PUT", 32, -1)])
def test_each_contract_settles_its_own_fraction_in_cash(right, price, sign):
    due = exercise(right, Decimal(34), Decimal("105.9845"), 10, Decimal(price))
    assert due == (sign * 1050, -sign * 35700, Decimal("9.845"), Decimal("19.69"))
