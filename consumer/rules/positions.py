"""What one series' events of a day do to a position in it. docs/positions.md works an example for each method."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import lru_cache
from typing import Self

from consumer.messages.events import AdjustedSeries, SeriesTerms
from consumer.messages.values import EXACT
from consumer.rules.rounding import half_up
from consumer.rules.rulebook import Rulebook

TRADE_PRICE_DECIMALS = 8


@dataclass
class PerContract:
    """For one contract held long before the day's first action. An amount is None if a price is missing."""

    contracts: Decimal = Decimal(1)
    cash: Decimal | None = Decimal(0)
    margin_base: Decimal | None = None
    rounding: Decimal | None = None
    price_scale: Fraction = Fraction(1)
    price_shift: Fraction | None = Fraction(0)
    """A trade price is multiplied by the one, and then falls by the other."""

    @classmethod
    def of(cls, events: Sequence[AdjustedSeries], rulebook: Rulebook) -> Self:
        effect = cls(margin_base=None if events[0].right else _value(events[0].before))
        with localcontext(EXACT):
            for event in events:
                effect._close_out(event, rulebook) if event.method == "CLOSE_OUT" else effect._adjust(event, rulebook)
                effect.contracts *= event.position_factor
        return effect

    def trade_price(self, old: Decimal | None) -> Decimal | None:
        if old is None or self.price_shift is None:
            return None
        return _restated(old, *self.price_scale.as_integer_ratio(), *self.price_shift.as_integer_ratio())

    def _close_out(self, event: AdjustedSeries, rulebook: Rulebook) -> None:
        """A future has no value left to pay: its last variation margin runs to the price of the close-out."""
        price, self.margin_base = event.after.settlement_price, None
        if event.right and not rulebook.close_out_by_delivery:
            self._receive(None if price is None else price * event.before.contract_size)

    def _adjust(self, event: AdjustedSeries, rulebook: Rulebook) -> None:
        before, after, is_ratio = event.before, event.after, event.method == "RATIO"
        if is_ratio and event.right and rulebook.equalization_payment and event.factor != 1 == event.position_factor:
            self._receive(event.equalization_payment)

        old, new = _value(before), _value(after)
        change = None if old is None or new is None else self.contracts * (event.position_factor * new - old)
        if is_ratio and change is not None:
            self.rounding = (self.rounding or 0) + change
        if self.margin_base is not None and not (is_ratio and rulebook.carry_futures_value):
            self.margin_base = None if change is None else self.margin_base + change

        scale = Fraction(before.contract_size) / Fraction(event.position_factor * after.contract_size)
        self.price_scale, self.price_shift = self.price_scale * scale, self.price_shift and self.price_shift * scale
        if event.method == "SUBTRACT" and not event.right and self.price_shift is not None:
            fall = None if old is None or new is None else Fraction(old - new) / Fraction(after.contract_size)
            self.price_shift = None if fall is None else self.price_shift + fall

    def _receive(self, each: Decimal | None) -> None:
        self.cash = None if self.cash is None or each is None else self.cash + self.contracts * each


@lru_cache(2**16)
def _restated(price: Decimal, *fractions: int) -> Decimal:
    """Many positions were traded at one price. Whole numbers are quicker to look up than the two fractions."""
    return half_up(Fraction(price) * Fraction(*fractions[:2]) - Fraction(*fractions[2:]), TRADE_PRICE_DECIMALS)


def _value(terms: SeriesTerms) -> Decimal | None:
    """Of one contract: an option's at its strike, and a future's at its price."""
    price = terms.settlement_price if terms.strike is None else terms.strike
    return None if price is None else EXACT.multiply(price, terms.contract_size)
