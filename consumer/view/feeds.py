"""How far the listings of each venue and the closes of each market have come, and which of them are silent."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple, Self

from consumer.messages.values import Model

MOST_SOURCES = 50
"""Of each kind. It bounds the metrics' labels and the offsets' metadata."""
RETIRED_AFTER_DAYS = 30
"""A finished action keeps its close for good, so a market that a firm has left would otherwise be silent for ever."""

_DUE_NEXT_DAY_AT = time(6, tzinfo=UTC)
"""A market has no time zone in exdate. By then the day has ended in Chicago, and Europe has not opened."""
_SATURDAY = 5


class Feed(NamedTuple):
    kind: str
    """Either "listings" or "closes"."""
    source: str
    """The venue or the market."""
    newest: date

    @property
    def next_day(self) -> date:
        """The first weekday for which it has nothing."""
        day = self.newest + timedelta(1)
        return day + timedelta(7 - day.weekday()) if day.weekday() >= _SATURDAY else day

    @property
    def silent_after(self) -> datetime:
        return datetime.combine(self.next_day + timedelta(1), _DUE_NEXT_DAY_AT)


class Feeds(Model):
    """The newest date of each."""

    listings: dict[str, date] = {}
    closes: dict[str, date] = {}

    @classmethod
    def of(cls, feeds: Iterable[Feed]) -> Self:
        newest: dict[str, dict[str, date]] = {"listings": {}, "closes": {}}
        for kind, source, day in feeds:
            newest[kind][source] = max(day, newest[kind].get(source, day))
        return cls(**{kind: _followed(days) for kind, days in newest.items()})

    @classmethod
    def merged(cls, parts: Iterable["Feeds"]) -> Self:
        return cls.of(feed for part in parts for feed in part.each())

    def each(self) -> Iterator[Feed]:
        return (Feed(kind, *newest) for kind, days in self for newest in days.items())

    def silent(self, now: datetime, day: date | None = None) -> list[Feed]:
        """A feed that fell silent after `day` has no bearing on it."""
        return [feed for feed in self.each() if feed.silent_after < now and feed.newest < (day or date.max)]

    def caveat(self, now: datetime, day: date | None = None) -> str | None:
        silent = [f"no {feed.kind} of {feed.source} since {feed.newest}" for feed in self.silent(now, day)]
        subject = "A feed is" if len(silent) == 1 else "Feeds are"
        return f"{subject} SILENT, so an adjustment may go unnoticed: {', '.join(silent)}." if silent else None

    def __str__(self) -> str:
        dates = {kind: ", ".join(f"{source} {day}" for source, day in days.items()) for kind, days in self if days}
        return " ".join(f"Newest {kind}: {text}." for kind, text in dates.items())


def _followed(newest: Mapping[str, date]) -> dict[str, date]:
    """The first by name, so that all partitions choose alike and being silent is no reason to be left out."""
    latest = max(newest.values(), default=date.min)
    in_use = sorted(source for source, day in newest.items() if (latest - day).days <= RETIRED_AFTER_DAYS)
    return {source: newest[source] for source in in_use[:MOST_SOURCES]}
