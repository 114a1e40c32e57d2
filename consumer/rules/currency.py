"""Converting between the currencies of the close, the terms and the strikes."""

from decimal import Decimal
from fractions import Fraction

from consumer.messages.inputs import Action
from consumer.messages.values import major
from consumer.rules.rounding import as_decimal


def fixed_rate(source: str, target: str) -> Fraction | None:
    """Units of `target` per unit of `source`, if they are the same currency, or pounds and pence."""
    return _in_major(source) / _in_major(target) if major(source) == major(target) else None


def exact_rate(source: str, target: str, action: Action) -> Fraction | None:
    """Units of `target` per unit of `source`, the close's currency. None if the action does not give it."""
    if (fixed := fixed_rate(source, target)) or not action.fx_rate:
        return fixed
    if not action.fx_pair:
        return Fraction(action.fx_rate) if target == action.currency else None
    base, quote = action.fx_pair.split("/")
    for start, end, step in ((base, quote, Fraction(action.fx_rate)), (quote, base, 1 / Fraction(action.fx_rate))):
        if (before := fixed_rate(source, start)) and (after := fixed_rate(end, target)):
            return before * step * after
    return None


def rate(source: str, target: str, action: Action) -> Decimal | None:
    """`exact_rate`, for showing."""
    exact = exact_rate(source, target, action)
    return None if exact is None else as_decimal(exact)


def missing_rate(source: str, action: Action) -> str:
    """What to wait for when there is no rate from `source` to the currency of the terms."""
    if action.fx_pair:
        return f"an fx_pair of {action.currency} and {source}, not {action.fx_pair}, in a new revision of the action"
    return f"fx_rate, in {action.currency} per {source}, in a new revision of the action"


def _in_major(currency: str) -> Fraction:
    return Fraction(1) if currency == major(currency) else Fraction(1, 100)
