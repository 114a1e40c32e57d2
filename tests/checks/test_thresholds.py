"""Each check, just under and just over its threshold. A false alarm costs an operator's evening."""

import pytest
from pydantic import ValidationError

from consumer.checks.table import CHECKS
from consumer.join.policy import Policy
from consumer.messages.errors import faults_of
from tests.support.build import (
    CUM,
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
    future,
    isin,
    listing,
    option,
)

BEFORE = day(-1)
REVERSE = {"kind": "REVERSE_SPLIT", "shares_before": 2, "shares_after": 1}
BASKET = {"kind": "SPIN_OFF_BASKET", "components": [{"isin": ISIN, "quantity": 1}, {"isin": isin(2), "quantity": 1}]}
FUTURES = [{"code": "FUT"}]


def jump(previous, price, **fields):
    return [close(previous, date=BEFORE, **fields), action(), close(price)]


def off_futures(*prices):
    return [action(), close(60), listing(*(future(f"F{at}", price) for at, price in enumerate(prices)))]


def one_deliverable(second_size):
    notice = action({"kind": "CONTRACT_CHANGE"}, products=[{"code": "OPT", "deliverable": {"cash": 1}}])
    return [notice, listing(option(), option("C41", 41, contract_size=second_size))]


def restated(price, amount=10):
    return [action(DIVIDEND | {"amount": amount}), close(), listing(), close(price, revision=2)]


def twin(days, **fields):
    return [
        action(SPLIT),
        action(**{"terms": SPLIT, "action_id": "b", "last_cum_date": day(days), "ex_date": day(days + 1)} | fields),
    ]


def moved_here(days):
    first = action(REVERSE, isin=OTHER_ISIN, new_isin=ISIN, action_id="first")
    return [first, action(REVERSE, last_cum_date=day(days), ex_date=day(days + 1))]


def since_yesterday(today, yesterday=None):
    return [listing(*yesterday or [option()], date=BEFORE), action(), close(), listing(*today)]


def in_dollars(amount):
    return [action(DIVIDEND | {"amount": amount}, currency="USD", fx_rate=2), close(50)]


def bid(cash):
    return [action({"kind": "TAKEOVER", "held": 1, "offered": 1, "cash": cash, "other_close": 33}, new_isin=OTHER_ISIN)]


def in_basket(until):
    made = [action(BASKET, new_isin=isin(1)), listing(option(expiry=day(30)))]
    return [*made, action(SPLIT, isin=isin(2), action_id="b", last_cum_date=day(until), ex_date=day(until + 1))]


def evening(*more):
    return [action(), close(), listing(), *more]


def tenth(strike):
    return [action(SPLIT | {"shares_after": 10}), listing(option(strike=strike))]


def at_idem(**fields):
    return [action(venue="IDEM", **fields), close(), listing(venue="IDEM")]


def paying(**fields):
    cum = day(532)  # Eurex pays from November 2025
    return [action(last_cum_date=cum, ex_date=day(533)), close(47, date=cum), listing(option(**fields), date=cum)]


def discontinued(open_interest):
    notice = action(status="ANNOUNCED", products=[{"code": "FUT", "discontinue": True}])
    return [notice, listing(future(open_interest=open_interest))]


def replaced(how_many):
    """Of four series with open interest, so many give way to new ids."""
    old = [option(f"C{strike}", strike) for strike in range(1, 5)]
    return [listing(*old), listing(*old[how_many:], option("NEW", 9), date=EX)]


def run_of(check, scene):
    return Run(*scene, policy=Policy(approval=check == "APPROVAL"))


def closed_out(*prices, right="CALL", strikes=(40, 41, 42), cash=50):
    series = [
        option(f"S{x}", x, right=right, settlement_price=price) for x, price in zip(strikes, prices, strict=False)
    ]
    return [action({"kind": "TAKEOVER", "held": 1, "offered": 0, "cash": cash}), listing(*series)]


def dividend(amount, venue):
    return [action(DIVIDEND | {"amount": amount}, venue=venue), close(50)]


def followed_by_a_split(listed):
    return evening(listed, action(SPLIT, action_id="b", last_cum_date=day(4), ex_date=day(5)))


def announced(*more, **fields):
    return [action(status="ANNOUNCED", **fields), *more]


CASES = [  # the check, input that is just fine, and input that is just not
    ("CLOSE_JUMP", jump(20, 60), jump(20, "60.01")),
    ("CLOSE_JUMP", jump(60, 20), jump(60, "19.99")),
    ("CLOSE_JUMP", off_futures(2), off_futures("1.99")),
    ("CLOSE_JUMP", off_futures("1.99", 60), off_futures(1801, "1.99")),
    ("CLOSE_RESTATED", restated("40.05"), restated("40.04")),
    ("CLOSE_RESTATED", restated("39.95"), restated("39.96")),
    ("CLOSE_RESTATED", restated("49.5", "0.5"), restated("49.49", "0.51")),
    ("FACTOR_DIRECTION", [action(published_factor=1)], [action(published_factor="1.0001")]),
    ("FACTOR_DIRECTION", [action(REVERSE, published_factor="1.0001")], [action(REVERSE, published_factor="0.9999")]),
    ("DATES", [action(ex_date=day(14))], [action(ex_date=day(15))]),
    ("DATES", [action(ex_date=day(2)), close(date=day(2))], [action(ex_date=day(2)), close(date=day(1))]),
    ("DUPLICATE", twin(15), twin(14)),
    ("DUPLICATE", twin(1, terms=SPLIT | {"shares_after": 3}), twin(1)),
    ("DUPLICATE", moved_here(15), moved_here(14)),
    (
        "TERMS_CHANGED",
        since_yesterday([option(strike=41, open_interest=0), option("B")]),
        since_yesterday([option(strike="40.01")]),
    ),
    ("TERMS_CHANGED", evening(listing(option(strike=33), revision=2)), evening(adjusted(date=CUM, revision=2))),
    ("UNKNOWN_PRODUCT", [action(), close()], [listing(future(), date=BEFORE), action(), close()]),
    (
        "OPEN_INTEREST_GONE",
        since_yesterday([option()], [option(), option("B", 50, expiry=CUM)]),
        since_yesterday([option()], [option(), option("B", 50, expiry=EX)]),
    ),
    ("OPEN_INTEREST_GONE", [action(), listing(option(expiry=CUM))], [action(), listing(option(expiry=BEFORE))]),
    ("OPEN_INTEREST_GONE", since_yesterday([option()]), since_yesterday([option(open_interest=0)])),
    ("LATE_NOTICE", [listing(), action()], [listing(), adjusted(), action()]),
    (
        "ZERO_PRICE",
        [action(products=FUTURES), listing(future(settlement_price="0.0001"), future("F2", 0, open_interest=0))],
        [action(products=FUTURES), listing(future(settlement_price=0))],
    ),
    ("TINY_EFFECT", in_dollars("0.05"), in_dollars("0.049")),
    ("UNUSED_FIELD", in_dollars(1), [action(fx_rate=2), close()]),
    ("MOSTLY_CASH", bid(67), bid("67.01")),
    ("EX_PRICE", evening(close(50, date=EX)), evening(close("50.01", date=EX))),
    ("EX_PRICE", evening(close(30, date=EX)), evening(close("29.99", date=EX))),
    ("BASKET_MEMBER", in_basket(30), in_basket(29)),
    (
        "STRIKE_DECIMALS",
        [action(), close(), listing(option(strike="0.12"))],
        [action(), close(), listing(option(strike="0.125"))],
    ),
    ("IMPOSSIBLE", [action(), close("10.01")], [action(), close(10)]),
    ("IMPOSSIBLE", tenth("0.05"), tenth("0.04")),
    ("NO_EARLIER_ACTION", [action(SPLIT, action_id="b"), action(sequence=2)], [action(sequence=2)]),
    ("PUBLISHED_FACTOR", [action(published_factor="0.8"), close()], [action(published_factor="0.80000001"), close()]),
    ("UNNAMED_PRODUCT", [action(), listing(future(open_interest=0))], [action(), listing(future())]),
    ("NO_SERIES_ISIN", at_idem(new_series_isins={"C40": OTHER_ISIN}), at_idem()),
    ("NO_PAYMENT", paying(settlement_price=11), paying()),
    ("UNLIKE_SERIES", one_deliverable(100), one_deliverable("100.0001")),
    ("DISCONTINUED_OPEN", discontinued(0), discontinued(1)),
    ("UNANNOUNCED", [listing(), listing(date=EX)], [listing(), listing(option(strike="40.01"), date=EX)]),
    ("UNANNOUNCED", replaced(2), replaced(3)),
    ("MISMATCH", evening(adjusted()), evening(adjusted(option(strike=32, contract_size="125.0001")))),
    ("APPROVAL", [action(), decision("APPROVAL")], [action()]),
    ("OPEN_MISMATCH", followed_by_a_split(adjusted()), followed_by_a_split(listing(date=EX))),
    (
        "VENUE_CHANGED",
        [action(), action(venue="EURONEXT", revision=2)],
        [action(), close(), action(venue="EURONEXT", revision=2)],
    ),
    ("CLOSE_OUT_PRICE", closed_out(9), closed_out("8.99")),
    ("CLOSE_OUT_PRICE", closed_out(9, right="PUT", strikes=[60]), closed_out("8.99", right="PUT", strikes=[60])),
    ("CLOSE_OUT_PRICE", closed_out(10, 10), closed_out(10, 10, 10)),
    ("CLOSE_OUT_PRICE", closed_out(0, 0, 0, cash=30), closed_out("0.01", "0.01", "0.01", cash=30)),
    ("NEVER_SEEN", announced(close(), market="XERT"), announced(close(), close(date=BEFORE), market="XERT")),
    ("NEVER_SEEN", announced(listing(future())), announced(listing(future()), listing(future(), date=BEFORE))),
    ("NO_TRADING_DAY", announced(ex_date=day(1)), announced(ex_date=day(2))),
    (
        "NO_TRADING_DAY",
        [action(last_cum_date=day(3), ex_date=day(4)), close(date=day(3))],
        [action(last_cum_date=day(3), ex_date=day(4))],
    ),
    ("NO_TRADING_DAY", [action(), close(date=EX), adjusted()], [action(), close(date=EX), adjusted(date=day(4))]),
    ("BELOW_THRESHOLD", dividend("0.125", "OCC"), dividend("0.124", "OCC")),
    ("BELOW_THRESHOLD", dividend(1, "NSE"), dividend("0.99", "NSE")),
    ("BELOW_THRESHOLD", dividend(1, "HKEX"), dividend("0.99", "HKEX")),
    ("LEPO_FLAG", [action(), listing(option(strike="0.01", lepo=True))], [action(), listing(option(strike="0.01"))]),
    ("LEPO_FLAG", [action(), listing(option(strike="0.02"))], [action(), listing(option(strike="0.010"))]),
    ("RECONCILED", evening(adjusted(option(strike="32.01", contract_size=125))), evening(adjusted())),
]


@pytest.mark.parametrize(("check", "fine", "doubtful"), CASES, ids=[case[0] for case in CASES])
def test_it_is_silent_just_under_its_threshold_and_speaks_just_over(check, fine, doubtful):
    assert check not in run_of(check, fine).findings()
    assert run_of(check, doubtful).findings()[check].severity == CHECKS[check].severity


def test_every_check_is_among_them():
    assert {case[0] for case in CASES} == CHECKS.keys()


def test_a_close_in_pence_after_one_in_pounds_is_no_jump():
    run = Run(close(50, date=BEFORE, currency="GBP"), action(currency="GBP"), close(5010, currency="GBX"))
    assert run.findings() == {}


def test_a_second_dividend_on_one_day_is_pointed_to_regular_dividend():
    assert "regular_dividend" in str(Run(action()).refusal(action(DIVIDEND | {"amount": 1}, action_id="b")))


def test_a_withdrawn_actions_summary_no_longer_says_discontinued():
    products = [{"code": "OPT", "discontinue": True}]
    run = Run(action(products=products), action(products=products, status="WITHDRAWN", revision=2))
    assert [product.status for product in run.adjustment.products] == ["NOT_ADJUSTED"]


def test_a_field_of_another_kind_names_that_kind():
    with pytest.raises(ValidationError) as error:
        action(SPLIT | {"subscription_price": 1})
    assert str(next(faults_of(error.value))) == "terms.subscription_price: is a field of RIGHTS_ISSUE, but not of SPLIT"
