"""The terms of each kind of corporate action. Amounts are per share, in the action's currency."""

from decimal import Decimal
from typing import Annotated, Literal, Self, assert_never, get_args

from pydantic import Field, model_validator

from consumer.messages.errors import Fault, raise_faults
from consumer.messages.values import Isin, Market, Method, Model, NonNegative, Positive, added


class RightsIssue(Model):
    kind: Literal["RIGHTS_ISSUE"]
    held: Positive
    offered: Positive
    subscription_price: NonNegative
    dividend_disadvantage: NonNegative = Decimal(0)


class ValuedRight(Model):
    """A right whose value, or the share's price without it, is published after the close."""

    kind: Literal["VALUED_RIGHT"]
    right_value: NonNegative | None = None
    ex_price: Positive | None = None

    @model_validator(mode="after")
    def _one_figure(self) -> Self:
        if self.right_value is not None and self.ex_price is not None:
            raise_faults([Fault(("ex_price",), "give right_value or ex_price, not both")])
        return self


class ShareRatio(Model):
    """A change in the number of shares. `shares_after` is the total, old shares included."""

    kind: Literal["SPLIT", "BONUS_ISSUE", "REVERSE_SPLIT"]
    shares_before: Positive
    shares_after: Positive

    @model_validator(mode="after")
    def _ratio_fits_kind(self) -> Self:
        shrinks = self.kind == "REVERSE_SPLIT"
        if self.shares_after == self.shares_before or shrinks != (self.shares_after < self.shares_before):
            message = f"must be {'below' if shrinks else 'above'} shares_before in a {self.kind}"
            raise_faults([Fault(("shares_after",), f"{message}; it is the total afterwards")])
        return self


class SpecialDividend(Model):
    kind: Literal["SPECIAL_DIVIDEND"]
    amount: Positive
    regular_dividend: NonNegative = Decimal(0)


class CapitalRepayment(Model):
    kind: Literal["CAPITAL_REPAYMENT"]
    amount: Positive
    shares_before: Positive = Decimal(1)
    shares_after: Positive = Decimal(1)
    regular_dividend: NonNegative = added(Decimal(0))


class ShareDistribution(Model):
    kind: Literal["SHARE_DISTRIBUTION"]
    held: Positive
    offered: Positive
    other_isin: Isin | None = None
    other_close: Positive | None = None
    cash: NonNegative = added(Decimal(0))
    other_market: Market | None = added()

    @model_validator(mode="after")
    def _names_the_share(self) -> Self:
        if self.other_market and not self.other_isin:
            raise_faults([Fault(("other_isin",), "is needed with other_market")])
        return self


class Takeover(Model):
    kind: Literal["TAKEOVER"]
    held: Positive
    offered: NonNegative
    cash: NonNegative = Decimal(0)
    other_close: Positive | None = None
    other_market: Market | None = added()

    @model_validator(mode="after")
    def _offers_something(self) -> Self:
        if not self.offered and not self.cash:
            raise_faults([Fault(("cash",), "is needed if no shares are offered")])
        return self


class Component(Model):
    isin: Isin
    quantity: Positive


class SpinOffBasket(Model):
    kind: Literal["SPIN_OFF_BASKET"]
    components: Annotated[list[Component], Field(min_length=1, max_length=100)]


class IsinChange(Model):
    kind: Literal["ISIN_CHANGE"]


class ContractChange(Model):
    """The venue changes the contracts, and nothing happens to the share. The products say what changes."""

    kind: Literal["CONTRACT_CHANGE"]
    components: Annotated[list[Component], Field(min_length=1, max_length=100)] | None = None
    """Under a basket's own ISIN: what the basket holds afterwards."""


Terms = (
    RightsIssue
    | ValuedRight
    | ShareRatio
    | SpecialDividend
    | CapitalRepayment
    | ShareDistribution
    | Takeover
    | SpinOffBasket
    | IsinChange
    | ContractChange
)
KINDS: dict[str, type[Model]] = {
    kind: model for model in get_args(Terms) for kind in get_args(model.model_fields["kind"].annotation)
}


def is_all_cash(terms: Terms) -> bool:
    return isinstance(terms, Takeover) and not terms.offered


def concerns_all(terms: Terms) -> bool:
    """Whether something happens to the underlying, and so to every product on it."""
    return not isinstance(terms, ContractChange) or bool(terms.components)


def needs_new_isin(terms: Terms) -> bool:
    """Whether the contracts cannot stay under the action's own ISIN."""
    match terms:
        case Takeover() | SpinOffBasket() | IsinChange():
            return not is_all_cash(terms)
        case RightsIssue() | ValuedRight() | ShareRatio() | SpecialDividend() | CapitalRepayment():
            return False
        case ShareDistribution() | ContractChange():
            return False
        case _:
            assert_never(terms)


def basket_of(terms: Terms) -> list[Component]:
    """The components, if the terms make or restate a basket."""
    match terms:
        case SpinOffBasket() | ContractChange():
            return terms.components or []
        case RightsIssue() | ValuedRight() | ShareRatio() | SpecialDividend() | CapitalRepayment():
            return []
        case ShareDistribution() | Takeover() | IsinChange():
            return []
        case _:
            assert_never(terms)


def method_fits(method: Method, terms: Terms) -> bool:
    """Whether the terms give the figures that the method works with."""
    match method:
        case "RATIO":
            return not is_all_cash(terms)
        case "SUBTRACT":
            return isinstance(terms, SpecialDividend | CapitalRepayment)
        case "DELIVERABLE":
            return not isinstance(terms, RightsIssue | ValuedRight)
        case "CLOSE_OUT":
            return not isinstance(terms, ContractChange)
        case _:
            assert_never(method)
