"""Bringing the close into the currency of the terms or of the strikes."""

from decimal import Decimal

from consumer.messages.inputs import Action

_FIXED_RATES = {("GBP", "GBX"): Decimal(100), ("GBX", "GBP"): Decimal("0.01")}


def rate(source: str, target: str, action: Action) -> Decimal | None:
    """Units of `target` per unit of `source`, the close's currency. None if the action does not give it."""
    if source == target:
        return Decimal(1)
    if fixed := _FIXED_RATES.get((source, target)):
        return fixed
    return action.fx_rate if target == action.currency else None
