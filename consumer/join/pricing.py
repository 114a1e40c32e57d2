"""Finds an action's factor from the close and the day's earlier actions, or says why there is none."""

from dataclasses import dataclass, field
from decimal import Decimal

from consumer.join.state import ActionRecord, CloseKey, CloseRecord, Draft
from consumer.messages.events import Workings
from consumer.messages.inputs import Action
from consumer.messages.values import EXACT, plain
from consumer.rules import currency
from consumer.rules.factor import Formula, formula, missing_figure, needs_close, total_return_formula
from consumer.rules.obstacles import Impossible, Missing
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

    @property
    def changes_nothing(self) -> bool:
        return self.factor == self.total_return_factor == 1 and not self.action.new_isin

    def share_price(self, target: str) -> Decimal:
        """S in the target currency, after the day's earlier actions."""
        action = self.action
        if self.close is None:
            raise Missing(f"the official close of {action.isin} on {action.market} for {action.last_cum_date}")
        close = self.close.close
        rate = currency.rate(close.currency, target, action)
        if rate is None and target == action.currency:
            raise Missing(f"fx_rate, in {target} per {close.currency}, in a new revision of the action")
        if rate is None:
            raise Missing(f"a close in {target}, the currency of the strikes; this one is in {close.currency}")
        price = EXACT.multiply(close.price, rate)
        for record in self.earlier:
            assert record.adjustment and record.adjustment.factor
            price = EXACT.multiply(price, record.adjustment.factor)
        return price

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
    if action.sequence > 1 and not before:
        pricing.warnings.append(f"sequence is {action.sequence}, but no earlier action of that day has arrived")
    if unpriced := [r.action.action_id for r in earlier if not (r.adjustment and r.adjustment.factor)]:
        pricing.missing = [f"the factor of action {unpriced[0]}, which comes first that day"]
        return pricing
    try:
        _choose_factor(pricing)
    except Missing as missing:
        pricing.missing = list(missing.args)
    except Impossible as impossible:
        pricing.impossible = str(impossible)
    return pricing


def precedes(one: Action, other: Action) -> bool:
    """Whether both apply to the same day's listings, `one` first."""
    same_day = one.last_cum_date and (one.venue, one.last_cum_date) == (other.venue, other.last_cum_date)
    return bool(same_day) and one.sequence < other.sequence


def _choose_factor(pricing: Pricing) -> None:
    factor = pricing.action.published_factor
    if factor is None:
        factor = _compute(pricing)
    else:
        pricing.notes.append(f"the exchange's published factor {plain(factor)} is used")
        try:
            if (computed := _compute(pricing)) != factor:
                pricing.warnings.append(f"published_factor is {plain(factor)}, but the terms give {plain(computed)}")
        except Impossible as impossible:
            pricing.warnings.append(f"published_factor is {plain(factor)}, but {impossible}")
        except Missing:
            pricing.notes.append("it has not been checked, as the formula lacks an input")
    own = total_return_formula(pricing.action.terms)
    pricing.total_return_factor = own.rounded(pricing.rulebook.factor_decimals) if own else factor
    pricing.factor = factor


def _compute(pricing: Pricing) -> Decimal:
    action, share_price = pricing.action, None
    if needs_close(action.terms):
        try:
            share_price = pricing.share_price(action.currency)
        except Missing as missing:
            raise Missing(*missing.args, *filter(None, [missing_figure(action.terms)])) from None
        _explain_share_price(pricing, share_price)
    pricing.formula = formula(action.terms, share_price)
    return pricing.formula.rounded(pricing.rulebook.factor_decimals)


def _explain_share_price(pricing: Pricing, share_price: Decimal) -> None:
    assert pricing.close
    close, action = pricing.close.close, pricing.action
    steps = [f"the factor of {record.action.action_id}" for record in pricing.earlier[:3]]
    if len(pricing.earlier) > len(steps):
        steps.append("those of the other earlier actions")
    if close.currency != action.currency and (rate := currency.rate(close.currency, action.currency, action)):
        steps.insert(0, f"{plain(rate)} {action.currency} per {close.currency}")
    if steps:
        pricing.notes.append(f"S = {plain(close.price)} {close.currency} × {' × '.join(steps)} = {plain(share_price)}")
