"""What a factor does to one series' strike, size, price and id."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from consumer.messages.inputs import Listing
from consumer.messages.values import EXACT, WIRE_LIMIT, plain
from consumer.rules.obstacles import Impossible
from consumer.rules.rounding import half_up, times
from consumer.rules.rulebook import Rulebook

THEORETICAL_SIZE_DECIMALS = 4
PAYMENT_DECIMALS = 4
LEPO_PRICE_DECIMALS = 8


class Lot(NamedTuple):
    """A new contract size, and how far its rounding left it from the old one, in old shares."""

    size: Decimal
    theoretical: Decimal
    shortfall: Decimal


@dataclass(frozen=True)
class SeriesRules:
    """One factor and rulebook, applied to one product. With a factor of 1 every term stays as it is."""

    factor: Decimal
    rulebook: Rulebook
    listing: Listing
    close: Decimal | None = None
    """S in the listing's currency. Only a LEPO needs it."""

    def strike(self, old: Decimal | None, flex: bool, lepo: bool) -> Decimal | None:
        if old is None or lepo or self.factor == 1:
            return old
        standard = _places(self.rulebook.strike_decimals, self.listing.strike_decimals)
        new = times(old, self.factor, self.rulebook.flex_strike_decimals if flex else standard)
        return _publishable("strike", old, new)

    def lot(self, old: Decimal, lepo_strike: Decimal | None) -> Lot:
        if self.factor == 1:
            return Lot(old, half_up(old, THEORETICAL_SIZE_DECIMALS), Decimal(0))
        exact = Fraction(old) * (self._lepo_ratio(lepo_strike) if lepo_strike else 1 / Fraction(self.factor))
        is_option = self.listing.type == "OPTION"
        places = self.rulebook.option_size_decimals if is_option else self.rulebook.future_size_decimals
        new = _publishable("contract size", old, half_up(exact, places))
        shortfall = EXACT.subtract(old, EXACT.multiply(self.factor, new))
        return Lot(new, half_up(exact, THEORETICAL_SIZE_DECIMALS), shortfall)

    def _lepo_ratio(self, strike: Decimal) -> Fraction:
        """A LEPO keeps its strike, so its size alone must preserve the value S - X."""
        assert self.close is not None
        ex_price = times(self.close, self.factor, LEPO_PRICE_DECIMALS)
        if min(self.close, ex_price) <= strike:
            prices = f"{plain(self.close)} cum and {plain(ex_price)} ex"
            raise Impossible(f"the LEPO's strike of {plain(strike)} is not below the share's price ({prices})")
        return (Fraction(self.close) - Fraction(strike)) / (Fraction(ex_price) - Fraction(strike))

    def settlement_price(self, old: Decimal | None) -> Decimal | None:
        """A future's price is restated so that the next day's variation margin comes out right."""
        if not old or self.factor == 1:
            return old
        new = times(old, self.factor, _places(self.rulebook.price_decimals, self.listing.price_decimals))
        return new and _publishable("settlement price", old, new)

    def series_id(self, old: str, version: int) -> str:
        """The version says which suffix the id already has: an unadjusted id may end in X of its own."""
        suffixes = self.rulebook.id_suffixes
        if version >= len(suffixes):
            raise Impossible(f"it is at version {version}, and the rulebook has no id suffix after {suffixes[-1]}")
        return (old.removesuffix(suffixes[version - 1]) if version else old) + suffixes[version]


def equalization_payment(price: Decimal | None, shortfall: Decimal) -> Decimal | None:
    """Per contract, positive to the holder: the option's price on the shares that rounding took away."""
    if price is None:
        return None
    payment = times(price, shortfall, PAYMENT_DECIMALS)
    if not -WIRE_LIMIT < payment < WIRE_LIMIT:
        raise Impossible(f"the equalization payment would be {plain(payment)}")
    return payment


def _places(rule: int | Literal["listing"], listed: int) -> int:
    return listed if rule == "listing" else rule


def _publishable(what: str, old: Decimal, new: Decimal) -> Decimal:
    if not 0 < new < WIRE_LIMIT:
        raise Impossible(f"the {what} of {plain(old)} would become {plain(new)}")
    return new
