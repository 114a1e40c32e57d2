"""A notice in words, for a person to hold against the venue's own."""

from collections.abc import Iterator
from decimal import Decimal
from typing import assert_never

from consumer.messages import terms as kinds
from consumer.messages.inputs import Action, Product
from consumer.messages.values import plain


def notice_in_words(action: Action) -> str:
    """The terms, the dates, the products, and whatever else decides the result."""
    days = f"last cum day {action.last_cum_date or 'not given'}, ex date {action.ex_date or 'not given'}"
    products = ", ".join(map(_product, sorted(action.products, key=lambda product: product.code))) or "no product"
    details = {
        "new ISIN": action.new_isin,
        "published factor": action.published_factor and plain(action.published_factor),
        "rate": action.fx_rate and f"{plain(action.fx_rate)} {action.fx_pair or ''}".strip(),
        "method": action.method,
        "sequence": action.sequence > 1 and action.sequence,
        "new series ISINs:": len(action.new_series_isins),
    }
    parts = [terms_in_words(action.terms, action.currency), days, f"{products} at {action.venue}"]
    return "; ".join([*parts, f"closes of {action.market}", *(f"{name} {x}" for name, x in details.items() if x)])


def terms_in_words(terms: kinds.Terms, currency: str) -> str:
    """Such as "for 17 shares held, 4 new ones at 24.73 EUR"."""
    return "".join(_phrases(terms, currency))


def _phrases(terms: kinds.Terms, currency: str) -> Iterator[str]:
    def money(template: str, amount: Decimal | None) -> str:
        return template.format(f"{plain(amount)} {currency}") if amount else ""

    match terms:
        case kinds.RightsIssue():
            yield f"for {_count(terms.held)} held, {_count(terms.offered, 'new one')}"
            yield f" at {plain(terms.subscription_price)} {currency}"
            yield money(", with {} less dividend", terms.dividend_disadvantage)
        case kinds.ValuedRight(right_value=None):
            yield money("a right, without which the share is worth {}", terms.ex_price) or "a right, not yet valued"
        case kinds.ValuedRight():
            yield money("a right worth {} a share", terms.right_value) or "a right worth nothing"
        case kinds.ShareRatio():
            yield f"a {terms.kind.lower().replace('_', ' ')} of {_ratio(terms)}"
        case kinds.SpecialDividend():
            yield money("a special dividend of {} a share", terms.amount)
            yield money(", beside a regular dividend of {}", terms.regular_dividend)
        case kinds.CapitalRepayment():
            yield money("a capital repayment of {} a share", terms.amount)
            yield f", and a change of {_ratio(terms)}" * (terms.shares_before != terms.shares_after)
            yield money(", beside a regular dividend of {}", terms.regular_dividend)
        case kinds.Takeover() if not terms.offered:
            yield money("a takeover for {} a share in cash", terms.cash)
        case kinds.Takeover() | kinds.ShareDistribution():
            is_takeover = isinstance(terms, kinds.Takeover)
            other = "the bidder" if isinstance(terms, kinds.Takeover) else terms.other_isin or "another company"
            yield "a takeover: " * is_takeover + f"for {_count(terms.held)} held, {_count(terms.offered)} of {other}"
            yield money(" at {}", terms.other_close) or f" at the close on {terms.other_market}" * bool(
                terms.other_market
            )
            yield money(", and {} in cash for each share held", terms.cash)
        case kinds.SpinOffBasket():
            yield f"each share becomes {_basket(terms.components)}"
        case kinds.IsinChange():
            yield "a change of ISIN"
        case kinds.ContractChange():
            yield f"the basket becomes {_basket(terms.components)}" if terms.components else "a change to the contracts"
        case _:
            assert_never(terms)


def _product(product: Product) -> str:
    details = {
        "discontinued": product.discontinue,
        f"new code {product.new_code}": product.new_code,
        f"delivering {product.deliverable}": product.deliverable,
        f"method {product.method}": product.method,
        f"standard size {product.standard_size and plain(product.standard_size)}": product.standard_size,
        f"successor {product.successor_code}": product.successor_code,
        f"from {product.successor_start}": product.successor_start,
        "keeping its underlying": product.keep_underlying,
    }
    given = ", ".join(text for text, value in details.items() if value)
    return f"{product.code} ({given})" if given else product.code


def _count(number: Decimal, noun: str = "share") -> str:
    return f"{plain(number)} {noun}{'s' * (number != 1)}"


def _ratio(terms: kinds.ShareRatio | kinds.CapitalRepayment) -> str:
    return f"{_count(terms.shares_before)} into {plain(terms.shares_after)}"


def _basket(components: list[kinds.Component]) -> str:
    return " + ".join(f"{plain(one.quantity)} {one.isin}" for one in components)
