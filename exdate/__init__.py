"""exdate's Python API. docs/api.md describes it. Importing it loads no Kafka client."""

from typing import TYPE_CHECKING, Any

from consumer.files.entries import InvalidFiles
from consumer.messages.chain import Series
from consumer.messages.deliverable import Deliverable, Leg
from consumer.messages.events import (
    AdjustedSeries,
    Adjustment,
    DeadLetter,
    Finding,
    OrderCancellation,
    ProductEvent,
    SeriesTerms,
)
from consumer.messages.inputs import Action, Close, Decision, Listing, Product
from consumer.messages.positions import AccountPosition, Rebooking, RestatedPosition
from consumer.messages.terms import (
    CapitalRepayment,
    Component,
    ContractChange,
    IsinChange,
    RightsIssue,
    ShareDistribution,
    ShareRatio,
    SpecialDividend,
    SpinOffBasket,
    Takeover,
    ValuedRight,
)
from consumer.view.lines import FinalSeries
from exdate._adjust import Result, TurnedAway, adjust
from exdate._items import Cancellation, Update
from exdate._restate import rebook, restate

if TYPE_CHECKING:
    from exdate._subscriber import Subscriber, SubscriberError

__all__ = [
    "AccountPosition", "Action", "AdjustedSeries", "Adjustment", "Cancellation", "CapitalRepayment", "Close",
    "Component", "ContractChange", "DeadLetter", "Decision", "Deliverable", "FinalSeries", "Finding", "InvalidFiles",
    "IsinChange", "Leg", "Listing", "OrderCancellation", "Product", "ProductEvent", "Rebooking", "RestatedPosition",
    "Result", "RightsIssue", "Series", "SeriesTerms", "ShareDistribution", "ShareRatio", "SpecialDividend",
    "SpinOffBasket", "Subscriber", "SubscriberError", "Takeover", "TurnedAway", "Update", "ValuedRight", "adjust",
    "rebook", "restate",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in ("Subscriber", "SubscriberError"):
            raise AttributeError(f"module 'exdate' has no attribute {name!r}")
        from exdate import _subscriber

        return getattr(_subscriber, name)
