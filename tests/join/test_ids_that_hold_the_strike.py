"""A series is compared by its terms, since an OSI symbol or a trading name can pass to another series."""

from decimal import Decimal

import pytest

from consumer.checks.comparison import ContractTerms, Expected, compare
from consumer.messages.events import AdjustedSeries
from consumer.rules import osi
from consumer.rules.obstacles import Impossible
from tests.support.build import CUM, EX, EXPIRY, OTHER_ISIN, SPLIT, Run, action, close, day, future, listing, option

NAMES = {
    "OCC": lambda strike: f"XY    301220C{strike * 1000:08}",
    "NSE": lambda strike: f"GAIL30DEC{strike}CE",
}


@pytest.fixture(params=NAMES)
def venue(request):
    return request.param


def ladder(venue, *strikes, empty=(), **fields):
    series = (option(NAMES[venue](strike), strike, open_interest=int(strike not in empty)) for strike in strikes)
    return listing(*series, venue=venue, **fields)


def dividend(venue, amount=5, **fields):
    return action({"kind": "SPECIAL_DIVIDEND", "amount": amount}, venue=venue, **fields)


@pytest.mark.parametrize(
    ("old", "root", "new"),
    [
        ("XY    301220C00040000", None, "XY    301220C00013330"),
        ("XY    301220C00040000", "XY1", "XY1   301220C00013330"),
        ("XY301220C00040000", "XY1", "XY1301220C00013330"),
        ("XY 301220C00040000", "XY1", "XY1 301220C00013330"),
        ("XY1301220C00040000", "XY2", "XY2301220C00013330"),
        ("XY301219C00040000", "XY1", "XY301219C00040000"),
        ("XY301220P00040000", "XY1", "XY301220P00040000"),
        ("XY301220C00041000", "XY1", "XY301220C00041000"),
        ("C40", "XY1", "C40"),
    ],
)
def test_only_a_series_own_symbol_is_rebuilt_and_it_keeps_its_padding(old, root, new):
    assert osi.rebuilt(old, EXPIRY, "CALL", Decimal(40), Decimal("13.33"), root) == new


@pytest.mark.parametrize("strike", ["100000", "13.3333"])
def test_a_strike_that_no_symbol_can_hold_is_impossible(strike):
    with pytest.raises(Impossible, match=f"strike of {strike}"):
        osi.rebuilt("XY301220C00040000", EXPIRY, "CALL", Decimal(40), Decimal(strike), None)


def test_a_venue_without_the_rule_keeps_its_symbols():
    run = Run(action(SPLIT), listing(option("XY301220C00040000")))
    assert run.series.after.series_id == "XY301220C00040000"


def test_two_series_that_would_share_a_symbol_are_held():
    alike = option("XY301220C00000510", Decimal("0.51")), option("XY301220C00000520", Decimal("0.52"))
    run = Run(action(SPLIT, venue="OCC"), listing(*alike, venue="OCC"))
    assert run.adjustment.status == "HELD" and "XY301220C00000260" in run.adjustment.warnings[0]


def test_the_second_action_of_a_day_takes_up_the_symbol_that_the_first_left():
    second = dividend("OCC", action_id="b", sequence=2)
    run = Run(ladder("OCC", 80, 40), action(SPLIT, venue="OCC"), second, ladder("OCC", 35, 15, date=EX))
    assert [e.after.series_id for e in run.of(AdjustedSeries, action_id="b")] == [NAMES["OCC"](35), NAMES["OCC"](15)]
    assert set(run.findings()) == {"RECONCILED"}


def test_a_right_listing_reconciles_and_does_not_hold_the_next_action(venue):
    run = Run(ladder(venue, 170, 165, 160), dividend(venue), ladder(venue, 165, 160, 155, date=EX))
    run.feed(dividend(venue, 1, action_id="b", last_cum_date=EX, ex_date=day(4)))
    assert set(run.findings()) == {"RECONCILED"} and run.adjustment.status == "ADJUSTED"


def test_a_listing_that_missed_the_action_is_a_mismatch_and_holds_the_next(venue):
    run = Run(ladder(venue, 170, 165, 160), dividend(venue), ladder(venue, 170, 165, 160, date=EX))
    assert "has strike 160 and size 100, not strike 155" in run.findings()["MISMATCH"].message
    run.feed(dividend(venue, 1, action_id="b", last_cum_date=EX, ex_date=day(4)))
    assert "TERMS_CHANGED" in run.findings()


def test_an_empty_series_that_lost_its_id_to_another_is_not_compared(venue):
    run = Run(ladder(venue, 170, 165, 160, empty=[160]), dividend(venue), ladder(venue, 165, 160, date=EX))
    assert run.findings()["RECONCILED"].message.endswith("of 2 series; not compared: 1 series no longer listed")


def test_an_open_series_that_lost_its_id_to_another_is_missing(venue):
    run = Run(ladder(venue, 170, 165, 160), dividend(venue), ladder(venue, 165, 160, date=EX))
    assert "2 series agree, and 1 series with open interest are missing" in run.findings()["MISMATCH"].message


def test_a_right_correction_is_not_too_late(venue):
    run = Run(ladder(venue, 170, 165, 160), dividend(venue, 10), ladder(venue, 165, 160, 155, date=EX))
    assert "MISMATCH" in run.findings()
    run.feed(dividend(venue, 5, revision=2))
    assert set(run.findings()) == {"RECONCILED"} and run.series.after.strike == 155


@pytest.mark.parametrize("change", [{"amount": 10}, {"status": "WITHDRAWN"}], ids=["amount", "withdrawal"])
def test_a_wrong_change_is_too_late_though_every_open_series_finds_its_strike(venue, change):
    run = Run(ladder(venue, 170, 165, 160, empty=[170, 160]), dividend(venue), ladder(venue, 165, 160, 155, date=EX))
    assert "TOO_LATE" in str(run.refusal(dividend(venue, revision=2, **change)))


@pytest.mark.parametrize("strikes", [(170, 165, 160), (170, 165, 160, 155), (175, 170, 165, 160)])
def test_a_corrected_listing_may_have_strikes_that_the_action_also_gives(venue, strikes):
    run = Run(ladder(venue, 170, 165, 160), dividend(venue), ladder(venue, *strikes, revision=2))
    assert not run.findings() and run.adjustment.status == "ADJUSTED"


def test_a_listing_that_comes_again_with_the_adjusted_terms_is_held(venue):
    run = Run(ladder(venue, 170, 165, 160), dividend(venue), ladder(venue, 165, 160, 155, revision=2))
    assert "already shows the adjusted terms" in run.findings()["TERMS_CHANGED"].message


def test_a_correction_that_only_renames_a_series_loses_no_open_interest():
    run = Run(action(SPLIT), listing(option("old")), listing(option("new"), revision=2))
    assert not run.findings()


def test_reconciled_says_that_it_cannot_see_a_futures_price():
    notice = dividend("NSE", products=[{"code": "FUT"}])
    run = Run(notice, listing(future(), venue="NSE"), listing(future(settlement_price=47), venue="NSE", date=EX))
    assert run.findings()["RECONCILED"].message.endswith("not compared: futures prices")


def test_each_series_is_compared_a_few_times_however_many_share_its_strike(monkeypatch):
    calls, agrees = [], ContractTerms.agrees
    monkeypatch.setattr(ContractTerms, "agrees", lambda *pair: calls.append(pair) or agrees(*pair))
    ours, theirs = (listing(*(option(f"{name}{n}", contract_size=1 + n) for n in range(500))) for name in "ab")
    assert compare(Expected.as_listed(ours.series), theirs.series, CUM).agreeing == 500 and len(calls) <= 1000


@pytest.mark.parametrize("close_comes_first", [False, True])
@pytest.mark.parametrize(("price", "is_found"), [(26, False), (100, True)])
def test_the_ex_price_is_looked_for_under_the_new_isin(price, is_found, close_comes_first):
    inputs = [action(SPLIT, new_isin=OTHER_ISIN), close(50), listing()]
    inputs.insert(0 if close_comes_first else 3, close(price, isin=OTHER_ISIN, date=EX))
    assert ("EX_PRICE" in Run(*inputs).findings()) == is_found


def test_a_bidders_close_is_no_ex_price():
    takeover = action({"kind": "TAKEOVER", "held": 1, "offered": 1}, new_isin=OTHER_ISIN)
    assert not Run(takeover, close(50), listing(), close(100, isin=OTHER_ISIN, date=EX)).findings()
