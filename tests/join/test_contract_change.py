"""What follows the first adjustment: new codes, printed deliverables, restated baskets and methods by product."""

from decimal import Decimal
from itertools import permutations, product

import pytest
from pydantic import ValidationError

from consumer.codec.avro import decode, encode_versioned
from consumer.codec.schemas import versions_of
from consumer.messages.events import AdjustedSeries, OrderCancellation, ProductEvent
from consumer.messages.inputs import Action
from consumer.view.lines import lines_of
from consumer.view.revisions import standing
from tests.support.build import (
    DIVIDEND,
    EX,
    ISIN,
    OTHER_ISIN,
    RULEBOOKS,
    SPLIT,
    Run,
    action,
    close,
    day,
    future,
    isin,
    listing,
    option,
)

CHANGE = {"kind": "CONTRACT_CHANGE"}
RIGHTS = {"kind": "RIGHTS_ISSUE", "held": 4, "offered": 1, "subscription_price": 30}
SPUN_OFF = {"kind": "SHARE_DISTRIBUTION", "held": 4, "offered": 1, "other_isin": OTHER_ISIN}
CONSOLIDATION = {"kind": "REVERSE_SPLIT", "shares_before": 4, "shares_after": 1}
NEXT_DAY = {"last_cum_date": EX, "ex_date": day(2)}
OCC = {"venue": "OCC"}


def delivers(own, other=0, cash=0):
    legs = [{"isin": ISIN, "quantity": own}, {"isin": OTHER_ISIN, "quantity": other}]
    return {"shares": [leg for leg in legs if leg["quantity"]], "cash": cash}


def printed(*figures, terms=CHANGE, **fields):
    return action(terms, products=[{"code": "OPT", "deliverable": delivers(*figures)}], **fields)


def renamed(new_code="NEW", code="OPT", **fields):
    return action(CHANGE, products=[{"code": code, "new_code": new_code}], **fields)


@pytest.mark.parametrize("venue", RULEBOOKS.venues)
def test_a_rename_leaves_every_term_even_a_deliverable_without_the_share(venue):
    run = Run(renamed(venue=venue), listing(option(deliverable=delivers(0, cash=2200)), venue=venue))
    assert (run.series.new_code, run.series.after) == ("NEW", run.series.before)
    assert (run.adjustment.status, run.findings()) == ("ADJUSTED", {})


def test_orders_are_cancelled_only_where_the_code_changes():
    products = [{"code": "OPT", "deliverable": delivers(90)}, {"code": "FUT", "new_code": "FUT1"}]
    run = Run(action(CHANGE, products=products), listing(), listing(future()))
    assert [event.product for event in run.of(OrderCancellation)] == ["FUT"]


def test_a_change_that_cancels_nothing_is_no_late_notice_and_is_reconciled():
    run = Run(listing(), listing(option(deliverable=delivers(90)), date=EX), printed(90))
    assert list(run.findings()) == ["RECONCILED"]


def test_a_listing_that_keeps_the_old_deliverable_is_a_mismatch():
    old = option(deliverable=delivers(100, 25))
    assert list(Run(printed(100, 50), listing(old), listing(old, date=EX)).findings()) == ["MISMATCH"]


def test_a_corrected_deliverable_is_revised_and_a_withdrawn_one_reversed():
    run = Run(printed(90), listing(), printed(91, revision=2), printed(91, revision=3, status="WITHDRAWN"))
    events = [(e.revision, e.reversed, str(e.after.deliverable)) for e in run.of(AdjustedSeries)]
    assert events == [(1, False, f"90 {ISIN}"), (2, False, f"91 {ISIN}"), (3, True, "None")]


def test_after_trading_only_the_deliverable_that_the_venue_lists_may_replace_ours():
    run = Run(printed(90), listing(), listing(option(deliverable=delivers(91)), date=EX))
    assert run.refusal(printed(92, revision=2)).reason == "TOO_LATE"
    run.feed(printed(91, revision=2))
    assert list(run.findings()) == ["RECONCILED"]


def test_a_rename_that_comes_second_starts_from_the_split_in_any_order():
    for inputs in permutations([action(SPLIT), renamed(action_id="b", sequence=2), listing()]):
        (event,) = standing(Run(*inputs).of(AdjustedSeries, action_id="b"))
        assert (event.after.strike, event.after.contract_size, event.after.version) == (20, 200, 1)


def test_a_dividend_after_a_change_that_day_has_the_whole_close():
    run = Run(printed(80), action(action_id="b", sequence=2), close(), listing())
    assert (run.adjustment.factor, str(run.series.after.deliverable)) == (Decimal("0.8"), f"100 {ISIN}")


def test_a_line_runs_through_a_rename_and_a_printed_deliverable():
    later = action(CHANGE, action_id="b", products=[{"code": "NEW", "deliverable": delivers(90)}], **NEXT_DAY)
    run = Run(renamed(), listing(), later, listing(product="NEW", date=EX))
    (line,) = lines_of(run.of(AdjustedSeries))
    assert [event.action_id for stage in line for event in stage.events] == ["a", "b"]


def test_two_changes_are_duplicates_only_if_a_product_changes_alike():
    assert "DUPLICATE" not in Run(printed(90), printed(91, action_id="b", **NEXT_DAY)).findings()
    assert "DUPLICATE" in Run(printed(90), printed(90, action_id="b", **NEXT_DAY)).findings()


def test_a_change_of_one_product_says_nothing_of_the_others_or_of_the_shares_price():
    assert Run(printed(90), listing(), listing(future()), close(), close(20, date=EX)).findings() == {}


def test_one_deliverable_for_series_of_two_sizes_is_warned_of():
    run = Run(printed(90), listing(option(), option("C32", 32, contract_size=125)))
    assert "C40, C32" in run.findings()["UNLIKE_SERIES"].message


def test_a_restated_basket_is_corrected_and_reversed():
    def restated(quantity, **fields):
        return action(CHANGE | {"components": [{"isin": OTHER_ISIN, "quantity": quantity}]}, **fields)

    run = Run(restated(2), listing(), restated(3, revision=2), restated(3, revision=3, status="WITHDRAWN"))
    events = [(e.type, e.components[0].quantity, e.reversed) for e in run.of(ProductEvent)]
    assert events == [("REDESIGNATED", 2, False), ("REDESIGNATED", 3, False), ("REDESIGNATED", 3, True)]
    assert not run.of(OrderCancellation)


def test_a_product_with_its_own_method_does_not_wait_for_the_close():
    run = Run(action(products=[{"code": "OPT", "method": "SUBTRACT"}, {"code": "FUT"}]), listing(), listing(future()))
    assert (run.series.after.strike, run.series.factor, run.adjustment.status) == (30, 1, "WAITING")
    run.feed(close())
    assert [(e.product, e.after.contract_size) for e in run.of(AdjustedSeries)] == [("OPT", 100), ("FUT", 125)]


def test_a_products_ratio_wins_over_the_actions_method():
    notice = action(method="SUBTRACT", products=[{"code": "OPT", "method": "RATIO"}, {"code": "FUT"}])
    events = Run(notice, close(), listing(), listing(future())).of(AdjustedSeries)
    assert (events[0].after.strike, events[1].after.settlement_price) == (32, 41)


def test_a_products_own_close_out_follows_the_venues_rule():
    notice = action(SPLIT, venue="NSE", products=[{"code": "OPT", "method": "CLOSE_OUT"}])
    assert Run(notice, listing(venue="NSE"), close()).series.after.settlement_price == 10


@pytest.mark.parametrize("venue", ["OCC", "EUREX"])
def test_a_printed_deliverable_needs_neither_a_formula_nor_a_close(venue):
    run = Run(printed(100, 100, terms=RIGHTS, venue=venue), listing(venue=venue))
    assert (run.adjustment.status, run.series.method, run.series.after.strike) == ("ADJUSTED", "DELIVERABLE", 40)


def test_the_workings_of_a_second_adjustment_point_to_the_products_deliverable():
    def says_so(notice, series):
        notes = Run(notice, listing(series, **OCC)).adjustment.workings.notes
        return any("no published rule" in note and "product's deliverable" in note for note in notes)

    adjusted = option(deliverable=delivers(100, 25))
    assert says_so(action(CONSOLIDATION, **OCC), adjusted)
    assert not says_so(action(CONSOLIDATION, **OCC), option())
    assert not says_so(printed(25, 25, terms=CONSOLIDATION, **OCC), adjusted)


def member_splits(**fields):
    return action(SPLIT, action_id="m", isin=OTHER_ISIN, products=[{"code": "MEM"}], **NEXT_DAY | fields)


def test_a_member_of_a_deliverable_is_warned_of_until_the_contract_change_is_out():
    run = Run(action(SPUN_OFF, **OCC), listing(**OCC), member_splits(**OCC))
    assert "CONTRACT_CHANGE" in run.findings(action_id="m")["BASKET_MEMBER"].message
    change = {"action_id": "c", **OCC, **NEXT_DAY}
    run.feed(printed(100, 50, **change), listing(option(deliverable=delivers(100, 25)), date=EX, **OCC))
    assert "BASKET_MEMBER" not in run.findings(action_id="m")
    run.feed(printed(100, 50, revision=2, status="WITHDRAWN", **change))
    assert "BASKET_MEMBER" in run.findings(action_id="m")


def test_a_member_is_still_known_once_the_series_are_let_go():
    adjusted = option(deliverable=delivers(100, 25))
    run = Run(action(SPUN_OFF, **OCC), listing(**OCC), *(listing(adjusted, date=day(n), **OCC) for n in range(1, 12)))
    assert not any(key.kind == "ledger" for key in run.state)
    run.feed(member_splits(last_cum_date=day(20), ex_date=day(21), **OCC))
    assert "BASKET_MEMBER" in run.findings(action_id="m")


def test_a_member_of_a_basket_is_warned_of_until_the_basket_is_restated():
    def parts(other):
        return {"components": [{"isin": ISIN, "quantity": 1}, {"isin": OTHER_ISIN, "quantity": other}]}

    run = Run(action({"kind": "SPIN_OFF_BASKET"} | parts(1), new_isin=isin(7)), listing(), member_splits())
    assert "BASKET_MEMBER" in run.findings(action_id="m")
    run.feed(action(CHANGE | parts(2), action_id="c", isin=isin(7), **NEXT_DAY), listing(isin=isin(7), date=EX))
    assert "BASKET_MEMBER" not in run.findings(action_id="m")


@pytest.mark.parametrize(
    ("terms", "fields", "names"),
    [
        ({"kind": "ISIN_CHANGE"}, {}, "CONTRACT_CHANGE"),
        ({"kind": "ISIN_CHANGE"}, {"new_isin": ISIN}, "CONTRACT_CHANGE"),
        (CHANGE, {}, "needs a new_code or a deliverable"),
        (CHANGE, {"status": "ANNOUNCED", "published_factor": 2}, "has no meaning"),
        (SPLIT, {"products": [{"code": "OPT", "method": "SUBTRACT"}]}, "SUBTRACT cannot be applied"),
        (SPLIT, {"products": [{"code": "OPT", "method": "RATIO", "deliverable": delivers(1)}]}, "must be DELIVERABLE"),
    ],
)
def test_an_error_in_a_notice_says_what_to_enter(terms, fields, names):
    with pytest.raises(ValidationError, match=names):
        action(terms, **fields)


def test_a_refused_rights_issue_and_a_dividend_above_a_strike_lead_somewhere():
    assert "SHARE_DISTRIBUTION of the right" in str(Run().refusal(action(RIGHTS, **OCC)))
    held = Run(action(**OCC), listing(option(strike=5), **OCC)).adjustment
    assert held.status == "HELD" and "method DELIVERABLE" in held.waiting_for[0]


def test_a_takeover_needs_the_bidders_isin_only_once_it_is_confirmed():
    bid = {"kind": "TAKEOVER", "held": 1, "offered": 1, "cash": 1, "other_market": "XETR"}
    run = Run(action(bid, status="ANNOUNCED"), listing(), close(), action(bid, status="WITHDRAWN", revision=2))
    assert run.adjustment.status == "WITHDRAWN"
    with pytest.raises(ValidationError, match="is needed for TAKEOVER"):
        action(bid)


HUGE, TINY = "999999999999.9999999999", "0.0000000001"


def test_a_deliverable_too_large_for_the_schema_is_held():
    run = Run(action(CONSOLIDATION, **OCC), listing(option(contract_size=HUGE), **OCC))
    assert run.adjustment.status == "HELD" and "too large" in run.adjustment.warnings[0]


@pytest.mark.parametrize("venue", RULEBOOKS.venues)
def test_whatever_is_published_from_extreme_figures_fits_its_schema(venue):
    ratios = [SPLIT | {"shares_after": 10**7}, CONSOLIDATION | {"shares_before": HUGE}, CONSOLIDATION]
    others = [DIVIDEND | {"amount": TINY}, SPUN_OFF | {"offered": HUGE, "held": TINY, "other_close": TINY}]
    statuses = set()
    for terms, size, price in product(ratios + others, (HUGE, TINY), (HUGE, TINY)):
        options = listing(option(strike=price, contract_size=size, settlement_price=HUGE), venue=venue)
        futures = listing(future(settlement_price=price, contract_size=size), venue=venue)
        notice = action(terms, venue=venue, method="DELIVERABLE" if "held" in terms else None)
        notice = Action(**notice.model_dump() | {"products": [{"code": "OPT"}, {"code": "FUT"}]})
        run = Run(notice, close(HUGE), options, futures)
        statuses.add(run.adjustment.status)
        for event in run.events:
            version, body = encode_versioned(event)
            assert decode(type(event), body, versions_of(event.TOPIC)[version]) == event
    assert "HELD" in statuses


@pytest.mark.parametrize(
    ("notice", "version"),
    [
        (action(), 1),
        (action(method="SUBTRACT", products=[{"code": "OPT", "new_code": "NEW"}]), 2),
        (action(products=[{"code": "OPT", "method": "SUBTRACT"}]), 3),
        (printed(90, 5, 1, terms=SPLIT), 3),
        (renamed(), 3),
        (action(CHANGE | {"components": [{"isin": OTHER_ISIN, "quantity": 2}]}), 3),
    ],
)
def test_an_action_is_written_in_the_oldest_version_that_carries_it_whole(notice, version):
    index, body = encode_versioned(notice)
    assert index + 1 == version
    assert decode(Action, body, versions_of(Action.TOPIC)[index]) == notice
