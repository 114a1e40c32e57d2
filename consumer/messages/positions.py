"""An account's position in one series, and what a day's actions make of it. docs/positions.md explains each field."""

from decimal import Decimal
from typing import Literal, NamedTuple

from consumer.messages.deliverable import Deliverable

PositionStatus = Literal["ADJUSTED", "CLOSED", "UNCHANGED", "NOT_READY", "UNKNOWN_SERIES"]


class AccountPosition(NamedTuple):
    account: str
    product: str
    series_id: str
    contracts: Decimal | int
    """Negative if short."""
    trade_price: Decimal | None = None
    venue: str | None = None
    isin: str | None = None


class RestatedPosition(NamedTuple):
    account: str
    product: str
    series_id: str
    contracts: Decimal
    status: PositionStatus
    new_product: str | None = None
    new_series_id: str | None = None
    new_contracts: Decimal | None = None
    strike: Decimal | None = None
    contract_size: Decimal | None = None
    deliverable: Deliverable | str | None = None
    """It is text in a row that was read from a file."""
    trade_price: Decimal | None = None
    closed_at: Decimal | None = None
    cash: Decimal | None = None
    """What the account receives."""
    currency: str | None = None
    margin_base: Decimal | None = None
    rounding: Decimal | None = None
    venue: str | None = None
    isin: str | None = None

    @property
    def is_ready(self) -> bool:
        """Whether it can be booked."""
        return self.cash is not None


class Rebooking(NamedTuple):
    """A position whose result has changed since it was booked."""

    booked: RestatedPosition | None
    now: RestatedPosition
    cash: Decimal | None
    """What the account receives on top of what was booked."""
    margin_base: Decimal | None
    rounding: Decimal | None
    """Both are differences too."""
