"""The inputs. The schemas document each field."""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from consumer.messages.chain import MAX_SERIES, Chain
from consumer.messages.deliverable import Deliverable
from consumer.messages.errors import Fault, Location, quoted, raise_faults
from consumer.messages.terms import ContractChange, IsinChange, Terms, method_fits, needs_new_isin
from consumer.messages.values import (
    Currency,
    CurrencyPair,
    Day,
    Isin,
    Market,
    Method,
    Model,
    Name,
    Places,
    Positive,
    ProductType,
    Revision,
    Venue,
    added,
    major,
)


class Product(Model):
    code: Name
    standard_size: Positive | None = None
    successor_code: Name | None = None
    successor_start: Day | None = None
    discontinue: bool = False
    new_code: Name | None = added()
    keep_underlying: bool = added(False)
    deliverable: Deliverable | None = added()
    method: Method | None = added()

    @property
    def own_method(self) -> Method | None:
        """It wins over the action's and the rulebook's."""
        return "DELIVERABLE" if self.deliverable else self.method


class Action(Model):
    TOPIC: ClassVar[str] = "corporate-actions"

    action_id: Name
    revision: Revision = 1
    status: Literal["ANNOUNCED", "CONFIRMED", "WITHDRAWN"]
    isin: Isin
    venue: Venue
    market: Market
    currency: Currency
    fx_rate: Positive | None = None
    last_cum_date: Day | None = None
    ex_date: Day | None = None
    sequence: Annotated[int, Field(ge=1, le=99)] = 1
    terms: Annotated[Terms, Field(discriminator="kind")]
    published_factor: Positive | None = None
    new_isin: Isin | None = None
    new_series_isins: Annotated[dict[Name, Isin], Field(max_length=MAX_SERIES, fail_fast=True)] = {}
    reference: Annotated[str, Field(max_length=1000)] | None = None
    products: Annotated[list[Product], Field(max_length=100)]
    fx_pair: CurrencyPair | None = added()
    method: Method | None = added()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        raise_faults(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        for name in ("last_cum_date", "ex_date"):
            if self.status == "CONFIRMED" and getattr(self, name) is None:
                yield Fault((name,), "is needed once the action is CONFIRMED")
        if self.last_cum_date and self.ex_date and self.ex_date <= self.last_cum_date:
            yield Fault(("ex_date",), "must be after last_cum_date")
        rename = "; a new code under the same ISIN is a CONTRACT_CHANGE" * isinstance(self.terms, IsinChange)
        if self.status == "CONFIRMED" and needs_new_isin(self.terms) and not self.new_isin:
            yield Fault(("new_isin",), f"is needed for {self.terms.kind}{rename}")
        if not (self.products and all(product.deliverable for product in self.products)):
            yield from self._misfit(("method",), self.method)
        if self.fx_pair and not self.fx_rate:
            yield Fault(("fx_rate",), "is needed with fx_pair")
        if self.fx_pair and len(set(map(major, self.fx_pair.split("/")))) == 1:
            yield Fault(("fx_pair",), "names one currency twice; pounds and pence convert by themselves")
        if self.new_isin == self.isin:
            yield Fault(("new_isin",), f"equals isin{rename or '; leave it out if the ISIN stays'}")
        if len(set(self.new_series_isins.values())) < len(self.new_series_isins):
            yield Fault(("new_series_isins",), "gives one ISIN to two series")
        for row, code in _repeats([product.code for product in self.products]):
            yield Fault(("products", row, "code"), f"{quoted(code)} is named twice")
        for row, product in enumerate(self.products):
            if product.successor_start and not product.successor_code:
                yield Fault(("products", row, "successor_code"), "is needed with successor_start")
            if product.new_code == product.code:
                yield Fault(("products", row, "new_code"), "equals code; leave it out if the code stays")
            if not product.deliverable:
                yield from self._misfit(("products", row, "method"), product.method)
            elif product.method not in (None, "DELIVERABLE"):
                yield Fault(("products", row, "method"), "must be DELIVERABLE or left out, as a deliverable is given")
        if isinstance(self.terms, ContractChange):
            yield from self._faults_of_change(self.terms)

    def _misfit(self, location: Location, method: Method | None) -> Iterator[Fault]:
        if method and not method_fits(method, self.terms):
            remedy = ", unless the product gives its deliverable" * (method == "DELIVERABLE")
            yield Fault(location, f"{method} cannot be applied to these {self.terms.kind} terms{remedy}")

    def _faults_of_change(self, terms: ContractChange) -> Iterator[Fault]:
        if self.published_factor:
            yield Fault(("published_factor",), "has no meaning in a CONTRACT_CHANGE, which leaves strikes and sizes")
        for row, product in enumerate(self.products) if self.status == "CONFIRMED" and not terms.components else ():
            if not (product.new_code or product.deliverable or product.discontinue):
                needed = "needs a new_code or a deliverable in a CONTRACT_CHANGE; for a basket, give terms.components"
                yield Fault(("products", row), needed)


class Close(Model):
    TOPIC: ClassVar[str] = "closing-prices"

    isin: Isin
    market: Market
    date: Day
    price: Positive
    currency: Currency
    status: Literal["OFFICIAL", "PRELIMINARY"] = "OFFICIAL"
    revision: Revision = 1


class Listing(Model):
    TOPIC: ClassVar[str] = "listed-series"

    isin: Isin
    venue: Venue
    product: Name
    type: ProductType
    date: Day
    revision: Revision = 1
    currency: Currency
    strike_decimals: Places = 2
    price_decimals: Places = 4
    series: Chain
    strike_tick: Positive | None = added()
    price_tick: Positive | None = added()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        raise_faults(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        for row, series_id in _repeats(self.series.series_id):
            yield Fault(("series", row, "series_id"), f"{quoted(series_id)} is listed twice")
        is_option = self.type == "OPTION"
        for name in ("right", "strike") if is_option else ("right", "strike", "lepo"):
            column = getattr(self.series, name)
            if not all(column) if is_option else any(column):
                message = "is needed for an option" if is_option else f"has no meaning for a {self.type}"
                for row in (row for row, value in enumerate(column) if bool(value) != is_option):
                    yield Fault(("series", row, name), message)


class Decision(Model):
    """A person accepts an open finding as it stands."""

    TOPIC: ClassVar[str] = "decisions"

    isin: Isin
    action_id: Name
    check: Name
    product: Name | None = None
    by: Name
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)]
    finding_revision: Revision | None = None


def _repeats(values: Sequence[str]) -> Iterator[tuple[int, str]]:
    if len(set(values)) < len(values):
        first: dict[str, int] = {}
        yield from ((row, value) for row, value in enumerate(values) if first.setdefault(value, row) != row)


Input = Action | Close | Listing
INPUTS: dict[str, type[Input]] = {model.TOPIC: model for model in (Action, Close, Listing)}
"""Those that every deployment has."""

AnyInput = Input | Decision
ALL_INPUTS: dict[str, type[AnyInput]] = {**INPUTS, Decision.TOPIC: Decision}
