from decimal import Decimal
from fractions import Fraction

import pytest

from consumer.rules.rounding import half_up, times

HAIR = Fraction(1, 10**40)


@pytest.mark.parametrize(
    ("exact", "rounded"),
    [
        (Fraction("2.345") - HAIR, "2.34"),
        (Fraction("2.345"), "2.35"),
        (Fraction("2.345") + HAIR, "2.35"),
        (Fraction("-2.345"), "-2.35"),
        (Fraction("-2.345") + HAIR, "-2.34"),
        (Decimal("2.325"), "2.33"),  # half to even would give 2.32
        (Fraction(2, 3), "0.67"),
    ],
)
def test_a_tie_goes_away_from_zero_and_anything_below_it_does_not(exact, rounded):
    assert half_up(exact, 2) == Decimal(rounded)


def test_a_product_of_more_than_28_digits_is_rounded_once():
    value, factor = "100000000000.5000000001", "999999999.9999999998"
    exact = int(value.replace(".", "")) * int(factor.replace(".", ""))
    assert times(Decimal(value), Decimal(factor), 10) == Decimal(f"{(exact + 5 * 10**9) // 10**10}E-10")
