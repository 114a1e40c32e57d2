"""The exchanges' "mathematical rounding": once, from the exact value, with ties away from zero."""

from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

from consumer.messages.values import EXACT

_STEPS = [Decimal(1).scaleb(-places) for places in range(11)]


def half_up(exact: Decimal | Fraction, places: int) -> Decimal:
    if not isinstance(exact, Decimal):
        # Only the first dropped digit decides a half-up rounding, so cutting off after it loses nothing.
        exact = Decimal(int(exact * 10 ** (places + 1))).scaleb(-places - 1, EXACT)
    return exact.quantize(_STEPS[places], ROUND_HALF_UP, EXACT)


def to_tick(exact: Fraction, tick: Decimal) -> Decimal:
    """The nearest multiple of the tick."""
    return EXACT.multiply(half_up(exact / Fraction(tick), 0), tick)


def as_decimal(exact: Fraction) -> Decimal:
    """For showing: exact if it has an end, and else to 10 decimals."""
    ends = 10**100 % exact.denominator == 0
    return EXACT.divide(exact.numerator, exact.denominator) if ends else half_up(exact, 10)


def times(value: Decimal, factor: Decimal, places: int) -> Decimal:
    return half_up(EXACT.multiply(value, factor), places)
