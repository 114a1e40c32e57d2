"""What changes hands when an adjusted option is exercised: whole shares, and cash for the fraction."""

from decimal import Decimal, localcontext
from typing import NamedTuple

from consumer.messages.deliverable import Deliverable
from consumer.messages.values import EXACT, Right

DELIVERY_MAY_DIFFER_FROM_VERSION = 2  # Eurex circular 104/09, "Exercises"


class Exercise(NamedTuple):
    """Seen from the holder: a positive figure is received, a negative one is given."""

    shares: Decimal
    strike_payment: Decimal
    cash_shares: Decimal
    cash_for_fraction: Decimal


def delivery(contract_size: Decimal) -> tuple[Decimal, Decimal]:
    """The shares that one contract delivers, and the fraction that it settles in cash."""
    return EXACT.divmod(contract_size, 1)


def exercise(right: Right, strike: Decimal, contract_size: Decimal, contracts: int, share_price: Decimal) -> Exercise:
    """Each contract settles its own fraction: those of several contracts do not add up to a share."""
    whole, fraction = delivery(contract_size)
    bought = contracts if right == "CALL" else -contracts
    with localcontext(EXACT):
        return Exercise(
            shares=bought * whole,
            strike_payment=-bought * whole * strike,
            cash_shares=contracts * fraction,
            cash_for_fraction=bought * fraction * (share_price - strike),
        )


class Delivery(NamedTuple):
    """The same for a contract with a deliverable, whose size only multiplies the strike."""

    strike_payment: Decimal
    cash: Decimal
    shares: dict[str, Decimal]
    cash_shares: dict[str, Decimal]
    """By ISIN, the fractions that are paid in cash, at a price that the clearing house fixes."""


def deliver(
    right: Right, strike: Decimal, contract_size: Decimal, deliverable: Deliverable, contracts: int
) -> Delivery:
    bought = contracts if right == "CALL" else -contracts
    with localcontext(EXACT):
        return Delivery(
            strike_payment=-bought * contract_size * strike,
            cash=bought * deliverable.cash,
            shares={leg.isin: bought * leg.quantity for leg in deliverable.shares if leg.quantity},
            cash_shares={leg.isin: bought * leg.fraction for leg in deliverable.shares if leg.fraction},
        )
