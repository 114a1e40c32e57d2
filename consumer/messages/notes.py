"""What one ISIN tells another. The service sends it through `exdate-relay`, and `preview` hands it over in memory."""

from datetime import date
from typing import NamedTuple

from consumer.messages.events import Position
from consumer.messages.inputs import Close, Listing
from consumer.messages.terms import Terms
from consumer.messages.values import Model


class Watch(Model):
    """All that an action asks of another share, or has done to it. A later one replaces it whole."""

    isin: str
    action_id: str
    venue: str
    last_cum_date: date
    ex_date: date
    market: str | None = None
    """The action needs the share's close on this market, on the last cum day."""
    products: tuple[str, ...] = ()
    """The action needs the listings of these products, from the ex date."""
    moved_by: Terms | None = None
    """The action moves its share to this ISIN, on these terms."""
    basket: str | None = None
    basket_until: date | None = None
    """Until this day the share is in that basket or, without one, in a deliverable that the action made."""

    def blank(self) -> "Watch":
        """The watch that takes this one back."""
        kept = ("isin", "action_id", "venue", "last_cum_date", "ex_date")
        return Watch(**{name: getattr(self, name) for name in kept})


class Note(NamedTuple):
    to: str
    content: Watch | Close | Listing
    position: Position
    """Of the input that it passes on, or that caused it."""
