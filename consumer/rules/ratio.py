"""How a venue rounds the factor, and which number it then works with."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from consumer.messages.values import WIRE_LIMIT, plain
from consumer.rules.factor import Formula
from consumer.rules.obstacles import Impossible
from consumer.rules.rounding import half_up
from consumer.rules.rulebook import Rulebook

STANDARD_LOT = 100
THEORETICAL_SIZE_DECIMALS = 4


class Ratio(NamedTuple):
    factor: Decimal
    """As it is published. It multiplies."""
    divisor: Decimal | None = None
    """Where the venue prints one, it is used in place of the factor."""
    unrounded: Fraction | None = None
    """Where the venue takes sizes from the factor before rounding."""
    position_factor: Decimal = Decimal(1)

    @property
    def multiplier(self) -> Fraction:
        return 1 / Fraction(self.divisor) if self.divisor else Fraction(self.factor)

    def notes(self) -> list[str]:
        notes = [f"the divisor is {plain(self.divisor)}: strikes and prices are divided by it"] if self.divisor else []
        if self.unrounded:
            notes.append(f"the theoretical size of {STANDARD_LOT} shares is {plain(_theoretical(self.unrounded))}")
        if self.position_factor != 1:
            notes.append(f"each contract becomes {plain(self.position_factor)} contracts of the same size")
        return notes


def computed_ratio(formula: Formula, kind: str, rulebook: Rulebook) -> Ratio:
    places, exact = rulebook.factor_decimals, formula.exact
    ratio = Ratio(formula.rounded(places), position_factor=_positions(exact, kind, rulebook))
    if kind in rulebook.divisor_for:
        return ratio._replace(divisor=_sound(half_up(1 / exact, places), "divisor"))
    if rulebook.size_rule == "theoretical":
        factor = half_up(STANDARD_LOT / Fraction(_sound(_theoretical(exact), "theoretical size")), places)
        return ratio._replace(factor=_sound(factor, "factor"), unrounded=exact)
    return ratio


def published_ratio(factor: Decimal, kind: str, rulebook: Rulebook) -> Ratio:
    return Ratio(factor, position_factor=_positions(Fraction(factor), kind, rulebook))


def _positions(factor: Fraction, kind: str, rulebook: Rulebook) -> Decimal:
    """Where one share becomes a whole number of shares, some venues multiply the contracts and keep their size."""
    return Decimal(factor.denominator if kind in rulebook.multiply_positions_for and factor.numerator == 1 else 1)


def _theoretical(factor: Fraction) -> Decimal:
    return half_up(STANDARD_LOT / factor, THEORETICAL_SIZE_DECIMALS)


def _sound(figure: Decimal, what: str) -> Decimal:
    if not 0 < figure < WIRE_LIMIT:
        raise Impossible(f"the {what} would be {plain(figure)}")
    return figure
