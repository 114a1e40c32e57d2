"""Finds an action's factor from the close and the day's earlier actions, or says why there is none."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from consumer.join.keys import CloseKey, under
from consumer.join.records import ActionRecord, CloseRecord
from consumer.join.state import Draft
from consumer.messages.events import Workings
from consumer.messages.inputs import Action
from consumer.messages.needs import MissingClose
from consumer.messages.terms import ContractChange, ShareDistribution, Takeover
from consumer.messages.values import Method, ProductType, plain
from consumer.rules import currency
from consumer.rules.factor import Formula, formula, missing_figure, needs_close, price_after, total_return_formula
from consumer.rules.methods import explained
from consumer.rules.obstacles import Impossible, Missing
from consumer.rules.ratio import Ratio, computed_ratio, published_ratio
from consumer.rules.rounding import as_decimal
from consumer.rules.rulebook import Rulebook


@dataclass
class Pricing:
    """A confirmed action, and as much of its factor as the inputs give."""

    action: Action
    rulebook: Rulebook
    earlier: list[ActionRecord] = field(default_factory=list)
    close: CloseRecord | None = None
    formula: Formula | None = None
    factor: Decimal | None = None
    total_return_factor: Decimal | None = None
    missing: list[str] = field(default_factory=list)
    impossible: str | None = None
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    method: Method = "RATIO"
    ratio: Ratio | None = None
    other_close: CloseRecord | None = None
    is_first: bool = True

    @property
    def changes_nothing(self) -> bool:
        if self.action.new_isin or isinstance(self.action.terms, ContractChange):
            return False
        return self.methods == {"RATIO"} and self.factor == self.total_return_factor == 1

    @property
    def methods(self) -> set[Method]:
        """Those of all its products. `method` is the one that decides the factor."""
        return {self.method, *self.rulebook.methods_for(self.action).values()}

    def factor_of(self, method: Method, product_type: ProductType) -> Decimal | None:
        """A product with a method of its own does not wait for the ratio of the others."""
        if method not in ("RATIO", self.method):
            return Decimal(1)
        return self.total_return_factor if product_type == "TOTAL_RETURN_FUTURE" else self.factor

    @property
    def needs_close(self) -> bool:
        in_formula = self.method == "RATIO" and not self.action.published_factor and needs_close(self.action.terms)
        return in_formula or self.ends_at_close

    @property
    def ends_at_close(self) -> bool:
        return any(map(self.rulebook.ends_at_close, self.methods))

    def share_price(self, target: str) -> Decimal:
        """`exact_share_price`, to 10 decimals if it has no end."""
        return as_decimal(self.exact_share_price(target))

    def exact_share_price(self, target: str) -> Fraction:
        """S in the target currency, after the day's earlier actions."""
        action = self.action
        if self.close is None:
            raise Missing(str(MissingClose(action.isin, action.market, action.last_cum_date)))
        close = self.close.close
        rate = currency.exact_rate(close.currency, target, action)
        if rate is None and target == action.currency:
            raise Missing(currency.missing_rate(close.currency, action))
        if rate is None:
            raise Missing(f"a close in {target}, the currency of the strikes; this one is in {close.currency}")
        price = Fraction(close.price)
        for record in self.earlier:
            if (after := moved_by(record, price, close.currency)) is None:
                raise Missing(
                    f"a published_factor, as action {record.action.action_id} leaves the share no known price"
                )
            price = after
        return price * rate

    def other_price(self) -> Fraction | None:
        """The other share's close in the currency of the terms, from the action or else from its market."""
        action, wanted = self.action, other_share(self.action)
        if wanted is None:
            given = getattr(action.terms, "other_close", None)
            return given and Fraction(given)
        if self.other_close is None:
            raise Missing(str(MissingClose(*wanted, action.last_cum_date)))
        other = self.other_close.close
        own = self.close.close.currency if self.close else other.currency
        rate = currency.fixed_rate(other.currency, action.currency)
        if action.fx_pair or own in (other.currency, action.currency):  # without its pair, a rate serves one currency
            rate = currency.exact_rate(other.currency, action.currency, action)
        if rate is None:
            raise Missing(f"fx_rate with its fx_pair, for a close in {other.currency}, in a new revision of the action")
        return Fraction(other.price) * rate

    def workings(self) -> Workings:
        return Workings(
            rulebook=self.rulebook.name,
            formula=self.formula.with_names if self.formula else None,
            calculation=self.formula.with_numbers if self.formula else None,
            close=self.close.close if self.close else None,
            notes=self.notes,
        )


def price(draft: Draft, action: Action, rulebook: Rulebook) -> Pricing:
    assert action.last_cum_date
    before = sorted((r for r in draft.actions() if precedes(r.action, action)), key=lambda r: r.action.sequence)
    earlier = [record for record in before if record.action.status == "CONFIRMED"]
    pricing = Pricing(action, rulebook, earlier, draft.get(CloseKey(action.market, action.last_cum_date)))
    pricing.method = rulebook.method_for(action)
    if other := other_share(action):
        pricing.other_close = draft.get(CloseKey(under(other[1], other[0]), action.last_cum_date))
    if rulebook.note and action.ex_date and action.ex_date >= rulebook.note_from:
        pricing.notes.append(rulebook.note)
    if reminder := rulebook.dates_reminder(action):
        pricing.notes.append(reminder)
    pricing.notes += _own_methods(pricing)
    pricing.is_first = not before
    if unpriced := [r.action.action_id for r in earlier if not (r.adjustment and r.adjustment.factor)]:
        pricing.missing = [f"the factor of action {unpriced[0]}, which comes first that day"]
        return pricing
    try:
        _choose_factor(pricing)
    except Missing as missing:
        pricing.missing = list(missing.args)
        if reminder:
            pricing.missing[-1] += f" ({reminder})"
    except Impossible as impossible:
        pricing.impossible = str(impossible)
    return pricing


def precedes(one: Action, other: Action) -> bool:
    """Whether both apply to the same day's listings, `one` first."""
    same_day = one.last_cum_date and (one.venue, one.last_cum_date) == (other.venue, other.last_cum_date)
    return bool(same_day) and one.sequence < other.sequence


def other_share(action: Action) -> tuple[str, str] | None:
    """The ISIN and the market, if the formula takes another share's close from the feed."""
    match action.terms:
        case ShareDistribution(other_close=None, other_isin=str(isin), other_market=str(market)):
            return isin, market
        case Takeover(other_close=None, other_market=str(market)) as terms if terms.cash and action.new_isin:
            return action.new_isin, market
    return None


def moved_by(record: ActionRecord, price: Fraction, price_currency: str) -> Fraction | None:
    """The share's price after that action: by its factor if it has one, and else by its terms."""
    action = record.action
    if record.rulebook.method_for(action) == "RATIO":
        factor = record.adjustment and record.adjustment.factor
        return price * Fraction(factor) if factor else None
    rate = currency.exact_rate(price_currency, action.currency, action)
    after = rate and price_after(action.terms, price * rate)
    return after / rate if after and rate else None


def _own_methods(pricing: Pricing) -> Iterator[str]:
    """Notes on the products that depart from the action's method."""
    printed = {product.code: product.deliverable for product in pricing.action.products}
    for code, method in pricing.rulebook.methods_for(pricing.action).items():
        if printed[code]:
            yield f"{code}: one contract delivers {printed[code]}, as the notice prints it"
        elif method != pricing.method:
            yield f"{code}, by {method}: {explained(method, pricing.action, pricing.rulebook)}"


def _choose_factor(pricing: Pricing) -> None:
    action, rulebook = pricing.action, pricing.rulebook
    if pricing.method != "RATIO":
        pricing.notes.append(f"{pricing.method}: {explained(pricing.method, action, rulebook)}")
        if rulebook.ends_at_close(pricing.method) and pricing.close is None:
            raise Missing(str(MissingClose(action.isin, action.market, action.last_cum_date)))
        pricing.factor = pricing.total_return_factor = Decimal(1)
        return
    if action.published_factor:
        ratio = _check_published(pricing, action.published_factor)
    elif action.terms.kind in rulebook.published_factor_for:
        raise Missing(f"published_factor, in a new revision of the action: {action.venue} uses the ex date's prices")
    else:
        ratio = _compute(pricing)
    pricing.notes += ratio.notes()
    own = total_return_formula(action.terms)
    pricing.total_return_factor = own.rounded(rulebook.factor_decimals) if own else ratio.factor
    pricing.ratio, pricing.factor = ratio, ratio.factor


def _check_published(pricing: Pricing, factor: Decimal) -> Ratio:
    kind = pricing.action.terms.kind
    pricing.notes.append(f"the exchange's published factor {plain(factor)} is used")
    try:
        if kind in pricing.rulebook.published_factor_for:
            raise Missing
        if (computed := _compute(pricing)).factor == factor:
            return computed
        pricing.warnings.append(f"published_factor is {plain(factor)}, but the terms give {plain(computed.factor)}")
    except Impossible as impossible:
        pricing.warnings.append(f"published_factor is {plain(factor)}, but {impossible}")
    except Missing:
        pricing.notes.append("it has not been checked, as the formula lacks an input")
    return published_ratio(factor, kind, pricing.rulebook)


def _compute(pricing: Pricing) -> Ratio:
    action, share_price, other_price = pricing.action, None, None
    lacking: list[str] = []
    try:
        share_price = pricing.exact_share_price(action.currency) if needs_close(action.terms) else None
    except Missing as missing:
        lacking += missing.args
    try:
        other_price = pricing.other_price()
    except Missing as missing:
        lacking += missing.args
    if lacking:
        raise Missing(*lacking, *filter(None, [None if other_share(action) else missing_figure(action.terms)]))
    if share_price:
        _explain_share_price(pricing, as_decimal(share_price))
    if pricing.other_close:
        other = pricing.other_close.close
        pricing.notes.append(
            f"other_close is that of {other.isin} on {other.market}: {plain(other.price)} {other.currency}"
        )
    pricing.formula = formula(action.terms, share_price, other_price)
    return computed_ratio(pricing.formula, action.terms.kind, pricing.rulebook)


def _explain_share_price(pricing: Pricing, share_price: Decimal) -> None:
    assert pricing.close
    close, action = pricing.close.close, pricing.action
    effects = {True: "factor", False: "effect"}
    steps = [
        f"the {effects[r.rulebook.method_for(r.action) == 'RATIO']} of {r.action.action_id}"
        for r in pricing.earlier[:3]
    ]
    if len(pricing.earlier) > len(steps):
        steps.append("those of the other earlier actions")
    if close.currency != action.currency and (rate := currency.rate(close.currency, action.currency, action)):
        steps.insert(0, f"{plain(rate)} {action.currency} per {close.currency}")
    if steps:
        pricing.notes.append(f"S = {plain(close.price)} {close.currency} × {' × '.join(steps)} = {plain(share_price)}")
