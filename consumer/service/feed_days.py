"""The days of the closes and listings in a state. They follow from its keys, so nothing more is stored."""

from datetime import date

from consumer.join.keys import CloseKey, ListingKey
from consumer.view.feeds import Feed, Feeds

_KINDS = {"close": "closes", "listing": "listings"}


class FeedDays:
    def __init__(self) -> None:
        self._counts: dict[tuple[str, str, date], int] = {}
        self._feeds: Feeds | None = None
        """It holds until a day comes or goes."""

    def count(self, key: CloseKey | ListingKey, change: int) -> None:
        """`change` is 1 for a key that is new, and -1 for one that is deleted."""
        day = key.kind, key[0], key.day
        before = self._counts.pop(day, 0)
        if after := before + change:
            self._counts[day] = after
        if not (before and after):
            self._feeds = None

    @property
    def feeds(self) -> Feeds:
        """What another ISIN has passed on is counted where it came."""
        if self._feeds is None:
            days = (Feed(_KINDS[kind], source, day) for kind, source, day in self._counts if "@" not in source)
            self._feeds = Feeds.of(days)
        return self._feeds
