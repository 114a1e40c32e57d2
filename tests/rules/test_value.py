"""A position is worth after an adjustment what it was worth before, to within the rounding, whatever the method."""

from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from consumer.join.policy import Policy
from consumer.messages.events import AdjustedSeries
from tests.support.build import ISIN, RULEBOOKS, Run, action, close, future, listing, option
from tests.support.strategies import decimals, kind

PRICE = 200
TERMS = st.one_of(
    kind("SPLIT", shares_before=st.integers(1, 2), shares_after=st.integers(3, 6)),
    kind("REVERSE_SPLIT", shares_before=st.integers(2, 4), shares_after=st.just(1)),
    kind("SPECIAL_DIVIDEND", amount=decimals("0.1", 5)),
)
METHODS = st.sampled_from([None, None, "RATIO", "DELIVERABLE"])


def price_after(price, terms):
    if "amount" in terms:
        return price - Fraction(terms["amount"])
    return price * terms["shares_before"] / terms["shares_after"]


def exposure(terms, share_price):
    """What one contract delivers, and what is paid for that."""
    delivered = Fraction(terms.contract_size) * share_price
    if terms.deliverable:
        shares = sum(leg.quantity + leg.fraction for leg in terms.deliverable.shares if leg.isin == ISIN)
        delivered = Fraction(shares) * share_price + Fraction(terms.deliverable.cash)
    return delivered, Fraction(terms.strike or terms.settlement_price) * Fraction(terms.contract_size)


@given(
    st.sampled_from(RULEBOOKS.venues),
    st.lists(st.tuples(TERMS, METHODS), min_size=1, max_size=2),
    decimals(100, 300),
    st.booleans(),
)
def test_the_intrinsic_value_of_a_position_is_preserved(venue, steps, strike, is_option):
    series = (
        option(strike=strike, contract_size=10_000)
        if is_option
        else future(settlement_price=strike, contract_size=10_000)
    )
    where = {"venue": venue, "products": [{"code": "OPT" if is_option else "FUT"}]}
    notices = [
        action(terms, method=method, action_id=str(at), sequence=at, **where)
        for at, (terms, method) in enumerate(steps, 1)
    ]
    events, price = Run(*notices, close(PRICE), listing(series, venue=venue)).of(AdjustedSeries), Fraction(PRICE)
    assert len(events) == len(steps)
    for event, (terms, _) in zip(events, steps, strict=True):
        (got, paid), price = exposure(event.before, price), price_after(price, terms)
        (now_got, now_paid), contracts = exposure(event.after, price), Fraction(event.position_factor)
        size, book = Fraction(event.after.contract_size), RULEBOOKS.require(venue, event.ex_date)
        by_strike = size * Fraction(book.strike_tick or "0.01") / 2
        by_size = abs(now_got - now_paid) / size + by_strike * abs(now_got - now_paid) / now_paid
        by_factor = now_got * Fraction(10) ** -min(book.factor_decimals, 5) * 6
        assert abs(contracts * (now_got - now_paid) - (got - paid)) <= contracts * (by_strike + by_size + by_factor)


@given(st.sampled_from([venue for venue in RULEBOOKS.venues if venue != "NSE"]), decimals(0, 90, 4))
def test_a_close_out_ends_the_position_at_the_exchanges_own_value(venue, value):
    bid = action({"kind": "TAKEOVER", "held": 1, "offered": 0, "cash": 60}, venue=venue, method="CLOSE_OUT")
    event = Run(bid, listing(option(settlement_price=value), venue=venue), policy=Policy(holds=False)).series
    assert (event.position_factor, event.after.settlement_price, event.after.strike) == (0, value, 40)
