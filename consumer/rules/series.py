"""The ratio method: what a factor does to one series' strike, size, price and id. The other methods build on it."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple

from consumer.messages.deliverable import Deliverable
from consumer.messages.inputs import Action, Listing
from consumer.messages.values import EXACT, WIRE_LIMIT, Method, Right, plain
from consumer.rules import legs
from consumer.rules import ratio as ratios
from consumer.rules.obstacles import Impossible
from consumer.rules.rounding import half_up, times, to_tick
from consumer.rules.rulebook import Rulebook

THEORETICAL_SIZE_DECIMALS = ratios.THEORETICAL_SIZE_DECIMALS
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

    METHOD: ClassVar[Method] = "RATIO"

    factor: Decimal
    rulebook: Rulebook
    listing: Listing
    close: Decimal | None = None
    """S in the listing's currency. Only a LEPO's size and a close-out at the share's close need it."""
    ratio: ratios.Ratio | None = None
    """The factor in the venue's own terms, if it has any."""
    action: Action | None = None
    underlying: tuple[str, str] = ("", "")
    """Before and after."""

    @property
    def changes_terms(self) -> bool:
        """Whether the series get a new version."""
        return self.factor != 1

    @property
    def position_factor(self) -> Decimal:
        return self.ratio.position_factor if self.ratio else Decimal(1)

    @property
    def reads_deliverables(self) -> bool:
        """Whether a strike or a price depends on what its series delivers."""
        return False

    @property
    def pays(self) -> bool:
        return self.METHOD == "RATIO" and self.rulebook.equalization_payment and self.listing.type == "OPTION"

    def strike(self, old: Decimal | None, flex: bool, lepo: bool, per_share: Fraction | None = None) -> Decimal | None:
        if old is None or lepo or self.factor == 1:
            return old
        return publishable("strike", old, self._rounded_strike(self._scaled(old), flex))

    def settlement_price(self, old: Decimal | None, per_share: Fraction | None = None) -> Decimal | None:
        """A future's price is restated so that the next day's variation margin comes out right."""
        if not old or self.factor == 1:
            return old
        new = self._rounded_price(self._scaled(old))
        return new and publishable("settlement price", old, new)

    def final_price(
        self, settled: Decimal | None, right: Right | None, strike: Decimal | None, own: Deliverable | None
    ) -> Decimal | None:
        """The price at which a series ends, if the method ends it. `own` is its deliverable."""
        return None

    def lot(
        self,
        old: Decimal,
        lepo_strike: Decimal | None,
        old_value: Decimal | None = None,
        new_value: Decimal | None = None,
    ) -> Lot:
        """The values are the strike or price before and after, for a venue that keeps value × size."""
        if self.factor == 1 or self.position_factor != 1:
            return Lot(old, half_up(old, THEORETICAL_SIZE_DECIMALS), Decimal(0))
        if lepo_strike and self.rulebook.size_rule == "factor":
            exact = Fraction(old) * self._lepo_ratio(lepo_strike)
        elif old_value and new_value and not lepo_strike:
            exact = Fraction(old) * Fraction(old_value) / Fraction(new_value)
        else:
            exact = Fraction(old) / ((self.ratio and self.ratio.unrounded) or self._multiplier)
        theoretical = half_up(exact, THEORETICAL_SIZE_DECIMALS)
        new = publishable("contract size", old, self._rounded_size(exact, theoretical))
        return Lot(new, theoretical, EXACT.subtract(old, EXACT.multiply(self.factor, new)))

    def payment(self, price: Decimal | None, old_size: Decimal, lot: Lot) -> Decimal | None:
        """The equalization payment per contract. The rule "value" is that of ASX's notice 0979.24.08."""
        book = self.rulebook
        if price is None or book.payment_rule == "shortfall" or not lot.shortfall:
            return equalization_payment(price, lot.shortfall, book.payment_decimals)
        is_ex_price = self.action and book.adjusts_late(self.action)
        cum_price = Fraction(price) / Fraction(self.factor) if is_ex_price else Fraction(price)
        before = half_up(cum_price * Fraction(old_size), book.payment_decimals)
        after = half_up(cum_price * Fraction(self.factor) * Fraction(lot.size), book.payment_decimals)
        return _payable(EXACT.subtract(before, after))

    def deliverable(self, old: Deliverable | None, size: Decimal) -> Deliverable | None:
        """The share's leg grows as a size would. Then all is shared among the contracts that one becomes."""
        if old is None or (not self.changes_terms and self.underlying[0] == self.underlying[1]):
            return old
        share = self.share_in(old)
        grown = 1 / self._multiplier if self.position_factor == 1 else Fraction(self.position_factor)
        successor = self.underlying[1] if share == self.underlying[0] else share
        return legs.exchange(old, share, {successor: grown}, among=Fraction(self.position_factor))

    def share_in(self, deliverable: Deliverable) -> str:
        """The leg that the action is about."""
        isins = {leg.isin for leg in deliverable.shares}
        for isin in (self.underlying[0], self.listing.isin):
            if isin in isins:
                return isin
        raise Impossible(f"its deliverable, {deliverable}, holds no {self.listing.isin}")

    @cached_property
    def _multiplier(self) -> Fraction:
        return self.ratio.multiplier if self.ratio else Fraction(self.factor)

    def _scaled(self, old: Decimal) -> Decimal | Fraction:
        if self.ratio and self.ratio.divisor:
            return Fraction(old) * self._multiplier
        return EXACT.multiply(old, self.factor)

    def _rounded_strike(self, exact: Decimal | Fraction, flex: bool) -> Decimal:
        if flex:
            return half_up(exact, self.rulebook.flex_strike_decimals)
        if tick := self.listing.strike_tick or self.rulebook.strike_tick:
            return to_tick(Fraction(exact), tick)
        return half_up(exact, _places(self.rulebook.strike_decimals, self.listing.strike_decimals))

    def _rounded_price(self, exact: Decimal | Fraction) -> Decimal:
        if tick := self.listing.price_tick or self.rulebook.price_tick:
            return to_tick(Fraction(exact), tick)
        return half_up(exact, _places(self.rulebook.price_decimals, self.listing.price_decimals))

    def _rounded_size(self, exact: Fraction, theoretical: Decimal) -> Decimal:
        book = self.rulebook
        places = book.option_size_decimals if self.listing.type == "OPTION" else book.future_size_decimals
        if book.keep_size_between and book.keep_size_between[0] <= theoretical < book.keep_size_between[1]:
            return book.keep_size_between[0]
        if book.size_rule == "theoretical":
            return theoretical.quantize(Decimal(1).scaleb(-places), "ROUND_DOWN", EXACT)
        return half_up(exact, places)

    def _lepo_ratio(self, strike: Decimal) -> Fraction:
        """A LEPO keeps its strike, so its size alone must preserve the value S - X."""
        assert self.close is not None
        ex_price = times(self.close, self.factor, LEPO_PRICE_DECIMALS)
        if min(self.close, ex_price) <= strike:
            prices = f"{plain(self.close)} cum and {plain(ex_price)} ex"
            raise Impossible(f"the LEPO's strike of {plain(strike)} is not below the share's price ({prices})")
        return (Fraction(self.close) - Fraction(strike)) / (Fraction(ex_price) - Fraction(strike))

    def series_id(self, old: str, version: int) -> str:
        """The version says which suffix the id already has: an unadjusted id may end in X of its own."""
        suffixes = self.rulebook.id_suffixes
        if version >= len(suffixes):
            raise Impossible(f"it is at version {version}, and the rulebook has no id suffix after {suffixes[-1]}")
        return (old.removesuffix(suffixes[version - 1]) if version else old) + suffixes[version]


def equalization_payment(price: Decimal | None, shortfall: Decimal, places: int = PAYMENT_DECIMALS) -> Decimal | None:
    """Per contract, positive to the holder: the option's price on the shares that rounding took away."""
    return None if price is None else _payable(times(price, shortfall, places))


def _payable(payment: Decimal) -> Decimal:
    if not -WIRE_LIMIT < payment < WIRE_LIMIT:
        raise Impossible(f"the equalization payment would be {plain(payment)}")
    return payment


def _places(rule: int | Literal["listing"], listed: int) -> int:
    return listed if rule == "listing" else rule


def publishable(what: str, old: Decimal, new: Decimal) -> Decimal:
    if not 0 < new < WIRE_LIMIT:
        raise Impossible(f"the {what} of {plain(old)} would become {plain(new)}")
    return new
