"""A second person approves each notice, and the holds that one action or revision puts on the next."""

from itertools import permutations

import pytest

import exdate
from consumer.join.policy import Policy
from consumer.messages.events import AdjustedSeries, OrderCancellation, ProductEvent
from consumer.messages.terms import KINDS
from consumer.messages.wording import terms_in_words
from tests.support.build import (
    DIVIDEND,
    EX,
    ISIN,
    OTHER_ISIN,
    SPLIT,
    Run,
    action,
    adjusted,
    close,
    day,
    decision,
    listing,
)

REQUIRED = Policy(approval=True)
APPROVE = decision("APPROVAL")
BOTH = [{"code": "OPT"}, {"code": "fut"}]


def published(events):
    return [event for event in events if isinstance(event, AdjustedSeries | OrderCancellation | ProductEvent)]


@pytest.mark.parametrize("holds", [True, False])
def test_nothing_goes_out_before_the_approval_even_if_the_checks_only_warn(holds):
    run = Run(action(), close(), listing(), policy=Policy(holds=holds, approval=True))
    assert run.adjustment.status == "HELD" and not published(run.events)
    assert len(published(run.feed(APPROVE))) == 2 and run.adjustment.status == "ADJUSTED"


def test_an_approval_after_the_venue_has_opened_cancels_no_live_orders():
    run = Run(action(), close(), listing(), adjusted(), APPROVE, policy=Policy(holds=False, approval=True))
    assert run.of(AdjustedSeries) and not run.of(OrderCancellation)


@pytest.mark.parametrize(
    ("change", "is_new"),
    [
        ({"reference": "circular 7"}, False),
        ({"products": BOTH[::-1]}, False),
        ({"terms": DIVIDEND | {"amount": "10.00"}}, False),
        ({"terms": DIVIDEND | {"amount": "10.01"}}, True),
        ({"ex_date": day(4)}, True),
        ({"products": BOTH[:1]}, True),
        ({"published_factor": "0.8"}, True),
        ({"new_series_isins": {"C40": OTHER_ISIN}}, True),
    ],
)
def test_a_revision_needs_a_new_approval_only_if_it_could_change_the_result(change, is_new):
    usual = {"products": BOTH, "new_series_isins": {"C40": ISIN}}
    run = Run(action(**usual), APPROVE, action(**usual | change, revision=2), policy=REQUIRED)
    assert (run.adjustment.status, "APPROVAL" in run.findings()) == ("HELD" if is_new else "WAITING", is_new)


def test_an_announcement_may_be_approved_ahead_and_is_not_held():
    run = Run(action(status="ANNOUNCED"), policy=REQUIRED)
    assert run.adjustment.status == "ANNOUNCED" and not run.findings()
    run.feed(APPROVE, close(), listing(), action(revision=2))
    assert run.adjustment.status == "ADJUSTED"


def test_an_announcement_discontinues_nothing_before_its_approval():
    run = Run(listing(), action(status="ANNOUNCED", products=[{"code": "OPT", "discontinue": True}]), policy=REQUIRED)
    assert run.adjustment.status == "HELD" and not published(run.events)
    assert len(published(run.feed(APPROVE))) == 2 and run.adjustment.status == "ANNOUNCED"


def test_a_change_of_the_setting_holds_nothing_that_is_done_and_forgets_no_approval():
    run = Run(action(), close(), listing())
    run.join.policy = REQUIRED
    run.feed(adjusted())
    assert run.adjustment.status == "ADJUSTED" and "APPROVAL" not in run.findings()

    run = Run(action(), APPROVE, close(), listing(), policy=REQUIRED)
    run.join.policy = Policy()
    run.feed(adjusted())
    assert run.findings("ACCEPTED")["APPROVAL"].by == "desk"


def test_adjust_takes_the_setting():
    assert not exdate.adjust(action(), close(), listing(), approval="required").series
    assert exdate.adjust(action(), APPROVE, close(), listing(), approval="required").series
    with pytest.raises(ValueError, match="must be 'off' or 'required'"):
        exdate.adjust(approval="yes")


@pytest.mark.parametrize(
    ("kind", "terms", "words"),
    [
        (
            "RIGHTS_ISSUE",
            {"held": 17, "offered": 4, "subscription_price": "24.73"},
            "for 17 shares held, 4 new ones at 24.73 EUR",
        ),
        ("VALUED_RIGHT", {"right_value": "1.5"}, "a right worth 1.5 EUR a share"),
        ("REVERSE_SPLIT", {"shares_before": 10, "shares_after": 1}, "a reverse split of 10 shares into 1"),
        ("CAPITAL_REPAYMENT", {"amount": 2}, "a capital repayment of 2 EUR a share"),
        ("TAKEOVER", {"held": 1, "offered": 0, "cash": 62}, "a takeover for 62 EUR a share in cash"),
        (
            "TAKEOVER",
            {"held": 2, "offered": 3, "cash": 5},
            "a takeover: for 2 shares held, 3 shares of the bidder, and 5 EUR in cash for each share held",
        ),
        (
            "SHARE_DISTRIBUTION",
            {"held": 5, "offered": 1, "other_isin": OTHER_ISIN},
            f"for 5 shares held, 1 share of {OTHER_ISIN}",
        ),
        ("SPIN_OFF_BASKET", {"components": [{"isin": ISIN, "quantity": 1}]}, f"each share becomes 1 {ISIN}"),
    ],
)
def test_the_terms_are_said_in_words(kind, terms, words):
    assert terms_in_words(KINDS[kind](kind=kind, **terms), "EUR") == words


@pytest.mark.parametrize("status", ["CONFIRMED", "ANNOUNCED"])
def test_another_venue_takes_nothing_back_until_the_old_one_returns(status):
    run = Run(action(), close(), listing())
    assert not published(run.feed(action(venue="EURONEXT", status=status, revision=2), close(40, date=EX)))
    assert run.adjustment.status == "HELD"
    assert not published(run.feed(action(revision=3)))
    assert run.adjustment.status == "ADJUSTED" and not run.findings()


def test_an_accepted_change_of_venue_stays_accepted_and_the_next_is_held_again():
    run = Run(action(), close(), listing(), listing(venue="EURONEXT"), action(venue="EURONEXT", revision=2))
    run.feed(decision("VENUE_CHANGED"), close(40, date=EX))
    assert (run.series.venue, run.adjustment.status) == ("EURONEXT", "ADJUSTED")
    assert "VENUE_CHANGED" in run.findings("ACCEPTED")
    run.feed(action(revision=3))
    assert "VENUE_CHANGED" in run.findings()


def test_a_mismatch_holds_the_next_action_in_any_order_until_it_is_settled():
    second = action(SPLIT, action_id="b", last_cum_date=EX, ex_date=day(4))
    for messages in permutations([close(), listing(), listing(date=EX), second]):
        run = Run(action(), *messages)
        assert "OPEN_MISMATCH" in run.findings(action_id="b")
    run = Run(action(), close(), listing(), second, listing(date=EX))
    assert not run.of(AdjustedSeries, action_id="b")
    run.feed(adjusted(revision=2))
    assert run.of(AdjustedSeries, action_id="b")[-1].after.strike == 16 and not run.findings(action_id="b")


def test_an_announcements_warning_clears_when_the_market_is_seen():
    run = Run(close(market="XPAR"), close(market="XPAR", date=day(-1)), action(status="ANNOUNCED"))
    assert "none of XETR" in run.adjustment.warnings[0]
    run.feed(close())
    assert not run.adjustment.warnings and not run.findings()
