"""The methods other than the ratio. A new one is a class here, and a row in `METHODS`."""

from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import assert_never

from consumer.messages import terms as kinds
from consumer.messages.deliverable import Deliverable
from consumer.messages.inputs import Action
from consumer.messages.values import Method, Right, plain
from consumer.rules import currency, legs
from consumer.rules.obstacles import Impossible, Missing
from consumer.rules.rounding import half_up
from consumer.rules.rulebook import Rulebook
from consumer.rules.series import SeriesRules, publishable

UNROUNDED_DECIMALS = 10
"""All that the schemas carry. Only a conversion or an earlier factor gives a price more."""


class _InCash(SeriesRules):
    """A method that takes amounts from the terms as they are."""

    @property
    def changes_terms(self) -> bool:
        return True

    @property
    def _action(self) -> Action:
        assert self.action
        return self.action

    def _converted(self, amount: Decimal) -> Fraction:
        """In the listing's currency, which stands in for the close's in the meaning of `fx_rate`."""
        if not amount:
            return Fraction(0)
        if (rate := currency.exact_rate(self.listing.currency, self._action.currency, self._action)) is None:
            raise Missing(currency.missing_rate(self.listing.currency, self._action))
        return Fraction(amount) / rate


class Subtract(_InCash):
    """Strikes and futures prices fall by the amount. The size stays."""

    METHOD = "SUBTRACT"

    @property
    def reads_deliverables(self) -> bool:
        return True

    @cached_property
    def _amount(self) -> Fraction:
        terms = self._action.terms
        assert isinstance(terms, kinds.SpecialDividend | kinds.CapitalRepayment)
        if isinstance(terms, kinds.CapitalRepayment) and terms.shares_before != terms.shares_after:
            raise Impossible("SUBTRACT cannot consolidate shares; enter the consolidation as a second action")
        return self._converted(terms.amount)

    def _lowered(self, old: Decimal, per_share: Fraction | None) -> Fraction:
        """`per_share` is for a deliverable: 25 shares under a multiplier of 100 get a quarter of the amount."""
        return Fraction(old) - self._amount * (1 if per_share is None else per_share)

    def strike(self, old: Decimal | None, flex: bool, lepo: bool, per_share: Fraction | None = None) -> Decimal | None:
        if lepo:
            return old
        return old and publishable("strike", old, self._rounded_strike(self._lowered(old, per_share), flex))

    def settlement_price(self, old: Decimal | None, per_share: Fraction | None = None) -> Decimal | None:
        if not old:
            return old
        exact = self._lowered(old, per_share)
        new = half_up(exact, UNROUNDED_DECIMALS) if self.rulebook.subtract_exactly else self._rounded_price(exact)
        return publishable("settlement price", old, new)


class Deliver(_InCash):
    """Strike, price and size stay. The contract delivers what the notice prints, or what its shares have become."""

    METHOD = "DELIVERABLE"

    def deliverable(self, old: Deliverable | None, size: Decimal) -> Deliverable:
        if printed := next((p.deliverable for p in self._action.products if p.code == self.listing.product), None):
            return printed
        old = old or legs.plain_shares(self.underlying[0], size)
        share = self.share_in(old)
        becomes, cash = self._one_share_becomes(share)
        return legs.exchange(old, share, becomes, self._converted(cash))

    def _one_share_becomes(self, share: str) -> tuple[dict[str, Fraction], Decimal]:
        terms, successor, nothing = self._action.terms, self._action.new_isin or share, Decimal(0)
        match terms:
            case kinds.ShareRatio() | kinds.CapitalRepayment():
                cash = terms.amount if isinstance(terms, kinds.CapitalRepayment) else nothing
                return {successor: Fraction(terms.shares_after) / Fraction(terms.shares_before)}, cash
            case kinds.SpecialDividend():
                return {successor: Fraction(1)}, terms.amount
            case kinds.Takeover():
                return {successor: Fraction(terms.offered) / Fraction(terms.held)}, terms.cash
            case kinds.ShareDistribution():
                if terms.other_isin is None:
                    raise Missing("terms.other_isin, the distributed share, in a new revision of the action")
                offered = Fraction(terms.offered) / Fraction(terms.held)
                return _summed([(successor, Fraction(1)), (terms.other_isin, offered)]), terms.cash
            case kinds.SpinOffBasket():
                return _summed([(part.isin, Fraction(part.quantity)) for part in terms.components]), nothing
            case kinds.IsinChange() | kinds.ContractChange():
                return {successor: Fraction(1)}, nothing
            case kinds.RightsIssue() | kinds.ValuedRight():
                raise Impossible(f"a {terms.kind} does not say what a share becomes")
            case _:
                assert_never(terms)


class CloseOut(SeriesRules):
    """The contracts end at the listing's settlement price, which holds the exchange's fair value, or at S."""

    METHOD = "CLOSE_OUT"

    @property
    def position_factor(self) -> Decimal:
        return Decimal(0)

    def final_price(
        self, settled: Decimal | None, right: Right | None, strike: Decimal | None, own: Deliverable | None
    ) -> Decimal | None:
        if not self.rulebook.ends_at_close(self.METHOD):
            return settled
        if own:
            raise Impossible(f"it delivers {own}, which the share's close does not value")
        assert self.close is not None
        value = Fraction(self.close) - Fraction(strike or 0)  # a future is worth what a call with no strike is
        price = half_up(max(-value if right == "PUT" else value, Fraction(0)), UNROUNDED_DECIMALS)
        return price and publishable("price", self.close, price)

    def deliverable(self, old: Deliverable | None, size: Decimal) -> Deliverable | None:
        return old


METHODS: dict[Method, type[SeriesRules]] = {rules.METHOD: rules for rules in (SeriesRules, Subtract, Deliver, CloseOut)}


def explained(method: Method, action: Action, rulebook: Rulebook) -> str:
    """For the workings of a method that has no formula."""
    if method == "SUBTRACT":
        amount = plain(getattr(action.terms, "amount"))  # noqa: B009  (only some kinds have it)
        return f"strikes and futures prices fall by {amount} {action.currency}; sizes stay"
    if method == "DELIVERABLE":
        return "the deliverable is restated; strikes, prices and sizes stay"
    if method == "CLOSE_OUT":
        return _close_out_explained(action, rulebook)
    if method == "RATIO":
        return "strikes and futures prices are multiplied by the factor"
    assert_never(method)


def _close_out_explained(action: Action, rulebook: Rulebook) -> str:
    parts = ["the contracts end at the exchange's fair values: the last cum day's settlement prices"]
    if rulebook.ends_at_close("CLOSE_OUT"):
        parts = ["the contracts end at the share's close: a future at S, and an option at its intrinsic value"]
    if rulebook.close_out_by_delivery:
        parts.append("they are settled by delivery")
    if rulebook.relists(action):
        parts.append("the product goes on, and is listed afresh under the same ids")
    return "; ".join(parts)


def _summed(parts: list[tuple[str, Fraction]]) -> dict[str, Fraction]:
    return {isin: sum((part for other, part in parts if other == isin), Fraction(0)) for isin, _ in parts}
