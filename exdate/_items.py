"""What a subscriber is given."""

from dataclasses import dataclass
from datetime import datetime

from consumer.messages.events import Adjustment, OrderCancellation, ProductEvent
from consumer.view.lines import FinalSeries


@dataclass(frozen=True)
class Update:
    """One revision of an action, once all the events that it counts have arrived."""

    adjustment: Adjustment
    series: list[FinalSeries]
    product_events: list[ProductEvent]
    """The latest revision of each, the reversed ones too."""
    position: str
    published_at: datetime | None = None
    """When its last event was published."""


@dataclass(frozen=True)
class Cancellation:
    event: OrderCancellation
    position: str
    published_at: datetime | None = None
