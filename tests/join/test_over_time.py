"""Corrections, cancellations, the wind-down and the point of no return."""

from decimal import Decimal

import pytest

from consumer.messages.events import AdjustedSeries, OrderCancellation, ProductEvent
from tests.support.build import ISIN, OTHER_ISIN, SPLIT, Run, action, adjusted, close, day, future, listing, option

SUCCEEDED = [{"code": "FUT", "successor_code": "FUT2", "successor_start": day(3)}]


def test_waiting_names_each_missing_input():
    assert Run(action({"kind": "VALUED_RIGHT"})).adjustment.waiting_for == [
        f"the official close of {ISIN} on XETR for 2024-06-13",
        "terms.right_value or terms.ex_price, in a new revision of the action",
        "the EUREX listing of OPT for 2024-06-13",
    ]


@pytest.mark.parametrize("proof", [close(), listing(product="ANOTHER")])
def test_orders_are_cancelled_once_when_the_day_is_known_to_have_closed(proof):
    run = Run(action({"kind": "VALUED_RIGHT"}), close(status="PRELIMINARY"), close(market="XPAR"))
    assert run.of(OrderCancellation) == []
    run.feed(proof, action(status="WITHDRAWN", revision=2), action(revision=3), close(), listing())
    assert len(run.of(OrderCancellation)) == 1


def test_a_correction_sends_only_what_changed():
    run = Run(action(), close(), listing(option("same"), option("mended"), option("gone")))
    events = run.feed(listing(option("same"), option("mended", 45), option("new"), revision=2))
    series = {
        e.before.series_id: (e.revision, e.reversed, e.after.strike) for e in events if isinstance(e, AdjustedSeries)
    }
    assert series == {"gone": (2, True, 40), "mended": (2, False, 36), "new": (1, False, 32)}
    (product,) = run.adjustment.products
    assert (product.series, product.series_events) == (3, 6)


def test_repeats_and_lower_revisions_change_nothing():
    messages = [action(revision=2), close(revision=2), listing(revision=2)]
    assert Run(*messages).feed(*messages, action(SPLIT), close(7), listing(option("other"))) == []


@pytest.mark.parametrize("other", [action(SPLIT), close(7), listing(option("other")), action(action_id="b")])
def test_a_conflict_leaves_no_trace(other):
    run = Run(action(), close(), listing())
    before = dict(run.state)
    assert run.refusal(other).reason == "CONFLICT"
    assert run.state == before


@pytest.mark.parametrize(
    "late",
    [
        close(40, revision=2),
        listing(option(strike=41), revision=2),
        action(status="WITHDRAWN", revision=2),
        action(ex_date=day(4), revision=2),
        action(products=[], revision=2),
    ],
)
@pytest.mark.parametrize("days_later", [1, 20])
def test_once_the_adjusted_contracts_have_traded_their_terms_are_final(late, days_later):
    run = Run(action(), close(), listing(), *(adjusted(date=day(n + 1)) for n in range(days_later)))
    assert run.refusal(late).reason == "TOO_LATE"


def test_what_leaves_the_terms_alone_is_still_taken_after_trading():
    run = Run(
        action(venue="IDEM"),
        close(),
        listing(venue="IDEM"),
        adjusted(option("C40X", 32, contract_size=125), venue="IDEM"),
    )
    run.feed(action(venue="IDEM", revision=2, new_series_isins={"C40": OTHER_ISIN}))
    assert (run.series.revision, run.series.after.series_isin, run.adjustment.warnings) == (2, OTHER_ISIN, [])


def test_the_second_action_of_a_day_builds_on_the_first_and_follows_its_withdrawal():
    run = Run(action(action_id="dividend", sequence=2), action(SPLIT, action_id="split"), close(), listing())
    second = run.of(AdjustedSeries, action_id="dividend")[-1]  # (25 - 10)/25
    assert (second.factor, second.before.strike, second.after.strike, second.after.version) == (
        Decimal("0.6"),
        20,
        12,
        2,
    )
    run.feed(action(SPLIT, action_id="split", status="WITHDRAWN", revision=2))
    assert (run.series.action_id, run.series.before.strike, run.series.after.strike) == ("dividend", 40, 32)


def test_an_old_future_is_halted_and_then_discontinued_once_it_is_empty():
    run = Run(action(products=SUCCEEDED), close(), listing(future()))
    for offset, open_interest in enumerate([0, 0, 5, 0, 0, 0], 1):
        run.feed(listing(future(open_interest=open_interest), date=day(offset)))
    assert [(e.type, e.effective_date) for e in run.of(ProductEvent)] == [
        ("SUCCESSOR", day(3)),
        ("HALTED", day(4)),
        ("DISCONTINUED", day(5)),
    ]


def test_open_interest_that_the_action_overlooks_earns_a_warning():
    assert "open interest in FUT" in Run(action(), listing(future())).adjustment.warnings[0]
    discontinued = action(status="ANNOUNCED", products=[{"code": "FUT", "discontinue": True}])
    assert "newest listing has open interest" in Run(discontinued, listing(future())).adjustment.warnings[0]


def test_five_days_are_kept_and_whatever_an_unfinished_action_needs():
    run = Run(action({"kind": "VALUED_RIGHT"}))
    for offset in range(40):
        run.feed(close(date=day(offset)), listing(date=day(offset)))
    assert sorted(key.day for key in run.state if key.kind == "chain") == [day(0), *map(day, range(35, 40))]
    run.feed(action({"kind": "VALUED_RIGHT", "right_value": 10}, revision=2))
    assert run.series.after.strike == 32


def test_a_finished_action_lets_go_of_its_series_and_is_not_applied_again():
    run = Run(action(), close(), listing(), *(adjusted(date=day(offset)) for offset in range(1, 8)))
    assert not [key for key in run.state if key.kind == "ledger" or (key.kind == "chain" and key.day == day(0))]
    run.feed(action(), close(), listing(), action(revision=2, reference="tidied"))
    assert len(run.of(AdjustedSeries)) == 1
