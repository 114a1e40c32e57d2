"""Arithmetic on a deliverable."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from consumer.messages.deliverable import Deliverable, Leg
from consumer.messages.values import EXACT, INPUT_DIGITS
from consumer.rules.obstacles import Impossible
from consumer.rules.rounding import half_up

FRACTION_DECIMALS = 4
CASH_DECIMALS = 10
_MOST_LEGS = 200
_TOO_LARGE = "its deliverable would be too large to publish"


def plain_shares(isin: str, contract_size: Decimal) -> Deliverable:
    """What a series without a deliverable of its own delivers."""
    return Deliverable(shares=(_leg(isin, Fraction(contract_size)),))


def held(deliverable: Deliverable, isin: str) -> Fraction:
    return sum((_shares(leg) for leg in deliverable.shares if leg.isin == isin), Fraction(0))


def exchange(
    old: Deliverable,
    isin: str,
    becomes: Mapping[str, Fraction],
    cash: Fraction = Fraction(0),
    among: Fraction = Fraction(1),
) -> Deliverable:
    """Each share of `isin` becomes those shares and that cash. The result is shared `among` so many contracts."""
    totals: defaultdict[str, Fraction] = defaultdict(Fraction)
    for leg in old.shares:
        for share, quantity in becomes.items() if leg.isin == isin else [(leg.isin, Fraction(1))]:
            totals[share] += _shares(leg) * quantity / among
    money = (Fraction(old.cash) + held(old, isin) * cash) / among
    if max([money, *totals.values()]) >= 10**INPUT_DIGITS - 1 or len(totals) > _MOST_LEGS:
        raise Impossible(_TOO_LARGE)
    shares = tuple(_leg(share, total) for share, total in totals.items() if total)
    return Deliverable(shares=shares, cash=half_up(money, CASH_DECIMALS))


def _shares(leg: Leg) -> Fraction:
    return Fraction(leg.quantity + leg.fraction)


def _leg(isin: str, shares: Fraction) -> Leg:
    whole, fraction = EXACT.divmod(half_up(shares, FRACTION_DECIMALS), 1)
    if whole >= 10**INPUT_DIGITS:
        raise Impossible(_TOO_LARGE)
    return Leg(isin=isin, quantity=whole, fraction=fraction)
