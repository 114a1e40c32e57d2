"""What one contract delivers, where that is not simply `contract_size` shares of its underlying."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from consumer.messages.values import Isin, Model, NonNegative, plain


class Leg(Model):
    isin: Isin
    quantity: NonNegative
    fraction: Annotated[NonNegative, Field(lt=1)] = Decimal(0)
    """The part of a share that is paid in cash."""


class Deliverable(Model):
    shares: Annotated[tuple[Leg, ...], Field(max_length=200)] = ()
    cash: NonNegative = Decimal(0)

    def __str__(self) -> str:
        parts = [
            f"{plain(leg.quantity)} {leg.isin}" + (f" ({plain(leg.fraction)} in cash)" if leg.fraction else "")
            for leg in self.shares
        ]
        return " + ".join([*parts, f"cash {plain(self.cash)}"] if self.cash or not parts else parts)
