"""Checks of the close, the rate and the factor."""

from decimal import Decimal
from fractions import Fraction

from consumer.checks.check import check
from consumer.checks.evidence import ActionEvidence, ExCloseEvidence
from consumer.checks.found import Found
from consumer.messages import terms as kinds
from consumer.messages.inputs import Close
from consumer.rules.currency import fixed_rate
from consumer.rules.rounding import half_up

# In 17,204 days of NSE's shares a close moved between 0.79 and 1.15 times, and 0.44 in a crash.
MOST_JUMP = 3
MOST_FROM_FUTURES = 30
RESTATED_WITHIN, RESTATED_FACTOR_BEYOND = Fraction("0.001"), Decimal("0.01")
TINY_FROM = Decimal("0.9995")
MOST_CASH = Fraction("0.67")
MOST_FROM_IMPLIED = Fraction("0.25")


@check(
    when=f"The factor needs S, and S is over {MOST_JUMP} times or under 1/{MOST_JUMP} of the previous close, allowing "
    f"for pence and for actions since. Or every priced future of that day is over {MOST_FROM_FUTURES} times off.",
    remedy="check its unit and currency, then correct the close or accept it",
    holds="the series",
)
def close_jump(it: ActionEvidence) -> Found | None:
    if not (it.factor_needs_close and it.close):
        return None
    if it.previous and (price := _in(it.close, it.previous.close.currency)):
        before, expected = it.previous
        if _is_off(price, expected, MOST_JUMP):
            jump = Found("the close is {}, but on {} it was {}", _quoted(it.close), before.date, _quoted(before))
            since = Found("{}, or {} after the actions since", jump, half_up(expected, 4))
            return jump if expected == before.price else since
    pairs = [
        (price, Fraction(settled))
        for listing in it.futures
        if (price := _in(it.close, listing.currency))
        for settled in filter(None, listing.series.settlement_price)
    ]
    if pairs and all(_is_off(price, settled, MOST_FROM_FUTURES) for price, settled in pairs):
        return Found(
            "the close is {}, but every future settled over {} times away from it", _quoted(it.close), MOST_FROM_FUTURES
        )
    return None


@check(
    when="S is corrected after publishing to within 0.1% of the old S × factor, and the factor is over 1% from 1.",
    remedy="a vendor may have adjusted it backwards, so send the close as it was traded or accept this one",
    holds="the series",
)
def close_restated(it: ActionEvidence) -> Found | None:
    if not (it.close and it.published and (price := _in(it.close, it.published.close.currency))):
        return None
    old = it.published.close
    for factor in it.published.factors:
        adjusted = Fraction(old.price) * Fraction(factor)
        if abs(factor - 1) > RESTATED_FACTOR_BEYOND and abs(price / adjusted - 1) <= RESTATED_WITHIN:
            return Found(
                "the close went from {} to {}, which is the old one × {}", _quoted(old), _quoted(it.close), factor
            )
    return None


@check(
    when="`published_factor` lies on the wrong side of 1 for its kind, unless the rulebook allows that.",
    remedy="a factor multiplies strikes, so if the notice prints a divisor, give 1 divided by it",
    holds="the series",
)
def factor_direction(it: ActionEvidence) -> Found | None:
    factor, terms = it.action.published_factor, it.action.terms
    consolidates = isinstance(terms, kinds.CapitalRepayment) and terms.shares_after < terms.shares_before
    either_way = consolidates or isinstance(terms, kinds.Takeover | kinds.SpinOffBasket | kinds.IsinChange)
    if factor in (None, 1) or either_way or it.factor_may_rise or it.method != "RATIO":
        return None
    assert factor
    rises = terms.kind == "REVERSE_SPLIT"
    if rises != (factor > 1):
        side = Found("above {}" if rises else "below {}", 1)
        return Found("{} is {}, but that of a {} is {}", "published_factor", factor, terms.kind, side)
    return None


@check(
    when=f"An `fx_rate` is used, and the factor is between {TINY_FROM} and 1.",
    remedy="the rate may be upside down, or per pound where the close is in pence; fx_pair says which way it runs",
)
def tiny_effect(it: ActionEvidence) -> Found | None:
    is_ours = it.uses_fx_rate and not it.action.published_factor
    if is_ours and it.action.fx_rate and it.factor and TINY_FROM < it.factor < 1:
        return Found("with an {} of {} the factor is {}, which changes little", "fx_rate", it.action.fx_rate, it.factor)
    return None


@check(
    when="A takeover of over 67% cash is adjusted by ratio.",
    remedy="venues close such contracts out, so if this one does, send the action with method CLOSE_OUT",
)
def mostly_cash(it: ActionEvidence) -> Found | None:
    terms = it.action.terms
    if not (isinstance(terms, kinds.Takeover) and terms.cash and it.method == "RATIO"):
        return None
    if it.other_close:
        offer: Fraction | None = Fraction(terms.cash) + Fraction(terms.offered) / Fraction(terms.held) * it.other_close
    else:  # the share trades at about the offer
        offer = _in(it.close, it.action.currency) if it.close else None
    if offer and (part := Fraction(terms.cash) / offer) > MOST_CASH:
        return Found("{}% of the offer is cash", half_up(100 * part, 1))
    return None


@check(
    when="A special dividend is under the rulebook's threshold: 0.125 a share at OCC, and 2% of S at NSE and HKEX. "
    "The venue decides, so it is still adjusted.",
    remedy="check that the venue adjusts for it, and withdraw the action if not",
)
def below_threshold(it: ActionEvidence) -> Found | None:
    terms, least, percent = it.action.terms, it.dividend_threshold, it.dividend_threshold_percent
    if not isinstance(terms, kinds.SpecialDividend):
        return None
    dividend = Found("the dividend of {} {}", terms.amount, it.action.currency)
    if least and terms.amount < least:
        return Found("{} is under {} a share", dividend, least)
    if percent and it.share_price and 100 * Fraction(terms.amount) < Fraction(percent) * it.share_price:
        return Found("{} is under {}% of the close, {}", dividend, percent, half_up(it.share_price, 4))
    return None


@check(
    when="The share's close on the ex date, under its new ISIN if it has one, is over 25% from what the terms imply. "
    "Not after a takeover, for a basket, or where the venue adjusts only after the share has gone ex.",
    remedy="check the terms against the notice, above all which way the ratio runs",
)
def ex_price(it: ExCloseEvidence) -> Found | None:
    close, implied = it.close, it.implied
    if abs(Fraction(close.price) / implied - 1) > MOST_FROM_IMPLIED:
        return Found(
            "the share closed at {} on {}, but the terms imply {}", _quoted(close), close.date, half_up(implied, 4)
        )
    return None


def _in(close: Close, currency: str) -> Fraction | None:
    rate = fixed_rate(close.currency, currency)
    return rate and Fraction(close.price) * rate


def _is_off(one: Fraction, other: Fraction, times: int) -> bool:
    return one > times * other or other > times * one


def _quoted(close: Close) -> Found:
    return Found("{} {}", close.price, close.currency)
