"""The factor of each kind of action: Eurex's R, Borsa Italiana's K. S is the close on the last cum day."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import assert_never

from consumer.messages import terms as kinds
from consumer.messages.values import WIRE_LIMIT, plain
from consumer.rules.obstacles import Impossible, Missing
from consumer.rules.rounding import as_decimal, half_up

WithoutClose = kinds.ShareRatio | kinds.Takeover | kinds.SpinOffBasket | kinds.IsinChange | kinds.ContractChange
_WithClose = (
    kinds.RightsIssue | kinds.ValuedRight | kinds.SpecialDividend | kinds.CapitalRepayment | kinds.ShareDistribution
)
_AFTER_DIVIDENDS = "({S} - {regular_dividend} - {amount}) / ({S} - {regular_dividend})"


@dataclass(frozen=True)
class Formula:
    """A factor before rounding, with the text that shows how it came about."""

    template: str
    figures: dict[str, Decimal]
    exact: Fraction

    @property
    def with_names(self) -> str:
        return self.template.format_map({name: name for name in self.figures})

    @property
    def with_numbers(self) -> str:
        return self.template.format_map({name: plain(figure) for name, figure in self.figures.items()})

    def rounded(self, places: int) -> Decimal:
        factor = half_up(self.exact, places)
        if not 0 < factor < WIRE_LIMIT:
            raise Impossible(f"the factor would be {self.with_numbers} = {plain(factor)}")
        return factor


def needs_close(terms: kinds.Terms) -> bool:
    if isinstance(terms, WithoutClose):
        return False
    if isinstance(terms, _WithClose):
        return True
    assert_never(terms)


def missing_figure(terms: kinds.Terms) -> str | None:
    """The figure that the exchange publishes only after the close, if the terms still lack it."""
    match terms:
        case kinds.ValuedRight(right_value=None, ex_price=None):
            return "terms.right_value or terms.ex_price, in a new revision of the action"
        case kinds.ShareDistribution(other_close=None):
            return "terms.other_close, the distributed share's close, in a new revision of the action"
        case kinds.Takeover(other_close=None) if terms.cash:
            return "terms.other_close, the offered share's close, in a new revision of the action"
    return None


def formula(terms: kinds.Terms, close: Decimal | Fraction | None, other_close: Fraction | None = None) -> Formula:
    """`close` is S, and may be None unless `needs_close`. Both closes are in the currency of the terms."""
    if other_close is None and (lacking := missing_figure(terms)):
        raise Missing(lacking)
    given = [*terms, ("S", close), ("other_close", other_close)]
    figures = {name: Fraction(value) for name, value in given if isinstance(value, Decimal | Fraction)}
    template, exact = _formula(terms, figures.__getitem__)
    return Formula(template, {name: as_decimal(figure) for name, figure in figures.items()}, exact)


def price_after(terms: kinds.Terms, close: Fraction) -> Fraction | None:
    """What the terms imply for the share's price, in their own currency. None if they do not say."""
    if isinstance(terms, kinds.Takeover | kinds.SpinOffBasket):
        return None
    try:
        factor = formula(terms, close).exact
    except (Missing, Impossible):
        return None
    return close * factor if factor > 0 else None


def total_return_formula(terms: kinds.Terms) -> Formula | None:
    """Total return futures already pass cash on, so a capital repayment adjusts them for its ratio alone."""
    if not isinstance(terms, kinds.CapitalRepayment):
        return None
    figures = {"shares_before": terms.shares_before, "shares_after": terms.shares_after}
    return Formula(
        "{shares_before} / {shares_after}", figures, Fraction(terms.shares_before) / Fraction(terms.shares_after)
    )


def _formula(terms: kinds.Terms, the: Callable[[str], Fraction]) -> tuple[str, Fraction]:
    match terms:
        case kinds.RightsIssue():
            # Circular 094/08 misplaces its brackets: the whole sum is divided by S. And its "number of new
            # shares" is the total afterwards, so 17:4 gives 17/21 (circular 104/09).
            cost = (
                "({subscription_price} + {dividend_disadvantage})"
                if terms.dividend_disadvantage
                else "{subscription_price}"
            )
            cost_ratio = (the("subscription_price") + the("dividend_disadvantage")) / the("S")
            if cost_ratio >= 1:
                return f"1, as the right is worthless: {cost} is not below {{S}}", Fraction(1)
            return (
                f"{{held}} / ({{held}} + {{offered}}) × (1 - {cost} / {{S}}) + {cost} / {{S}}",
                the("held") / (the("held") + the("offered")) * (1 - cost_ratio) + cost_ratio,
            )
        case kinds.ValuedRight() if terms.ex_price is not None:
            return "{ex_price} / {S}", the("ex_price") / the("S")
        case kinds.ValuedRight():
            return "({S} - {right_value}) / {S}", (the("S") - the("right_value")) / the("S")
        case kinds.ShareRatio():
            return "{shares_before} / {shares_after}", the("shares_before") / the("shares_after")
        case kinds.SpecialDividend():
            return _AFTER_DIVIDENDS, _after_payment(the)
        case kinds.CapitalRepayment():
            paid = _AFTER_DIVIDENDS if terms.regular_dividend else "({S} - {amount}) / {S}"
            return (
                paid + " × {shares_before} / {shares_after}",
                _after_payment(the) * the("shares_before") / the("shares_after"),
            )
        case kinds.ShareDistribution():
            return (
                "({S} - {offered} / {held} × {other_close}" + (" - {cash}" if terms.cash else "") + ") / {S}",
                (the("S") - the("offered") / the("held") * the("other_close") - the("cash")) / the("S"),
            )
        case kinds.Takeover() if terms.cash:
            return (
                "1 / ({offered} / {held} + {cash} / {other_close})",
                1 / (the("offered") / the("held") + the("cash") / the("other_close")),
            )
        case kinds.Takeover():
            return "1 / ({offered} / {held})", the("held") / the("offered")
        case kinds.SpinOffBasket() | kinds.IsinChange() | kinds.ContractChange():
            return "1", Fraction(1)
        case _:
            assert_never(terms)


def _after_payment(the: Callable[[str], Fraction]) -> Fraction:
    """A regular dividend comes off S first: contracts are never adjusted for it."""
    ex_regular = the("S") - the("regular_dividend")
    if ex_regular <= 0:  # two negative terms would divide to a factor that looks sound
        regular = plain(as_decimal(the("regular_dividend")))
        raise Impossible(f"the regular dividend of {regular} is not below the close")
    return (ex_regular - the("amount")) / ex_regular
