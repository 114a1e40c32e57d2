"""Reads the output topics, and yields whole actions and cancellations with a position to resume from."""

import heapq
import time
from collections import deque
from collections.abc import Generator, Iterator
from datetime import datetime
from typing import Any

from pydantic import ValidationError

from consumer.codec.framing import RegistryUnavailable
from consumer.desk.archive import Archive
from consumer.messages.events import Adjustment, OrderCancellation, ProductEvent
from consumer.service.errors import CannotContinue, Unreachable
from consumer.service.records import Incoming, Place
from consumer.settings import Settings
from consumer.view.history import moment
from exdate._items import Cancellation, Update
from exdate._position import Position
from exdate._turns import Turns

_TOPICS = (Adjustment.TOPIC, OrderCancellation.TOPIC, ProductEvent.TOPIC)
_PAUSE_SECONDS = 0.1
_BUSY_SECONDS = 1
"""How long a new cancellation may wait behind updates."""
_IDLE_SECONDS = 10
"""How often topics in which nothing moves are checked for new partitions and ids."""
_OFFSETS_AT_ONCE = 10_000


class SubscriberError(Exception):
    """Kafka or the registry does not answer, or events are gone. Nothing was skipped: resume from the last position."""


class Subscriber:
    """Iterate over it. Settings are those of docs/settings.md, as keywords or as EXDATE_* variables."""

    def __init__(
        self,
        bootstrap_servers: str | None = None,
        *,
        position: str | None = None,
        follow: bool = True,
        since: datetime | None = None,
        **settings: Any,
    ) -> None:
        """It starts at `position`, or else at `since`, or else at the beginning.

        Unless it is to `follow`, it ends once it has caught up.
        """
        if bootstrap_servers:
            settings["bootstrap_servers"] = bootstrap_servers
        if since is not None and (not isinstance(since, datetime) or since.utcoffset() is None):
            raise ValueError("since must be a datetime with a time zone, such as datetime.now(UTC)")
        self._settings, self._follow, self._caught_up = Settings(**settings), follow, False
        self._position = position or str(Position(since_ms=int(since.timestamp() * 1000) if since else 0))
        try:
            Position.model_validate_json(self._position)
        except ValidationError:
            raise ValueError("position is not one that a Subscriber gave") from None

    @property
    def caught_up(self) -> bool:
        """Whether it has yielded all that was in the topics when it last looked. It is true with the last such item."""
        return self._caught_up

    def __iter__(self) -> Iterator[Update | Cancellation]:
        try:
            reading = _Reading(self._archive(), Position.model_validate_json(self._position))
            while True:
                for item in reading.look(self._follow):
                    self._position, self._caught_up = item.position, reading.is_caught_up
                    yield item
                self._caught_up = reading.is_caught_up
                if not self._follow:
                    return
                reading.await_news()
        except (CannotContinue, Unreachable, RegistryUnavailable) as error:
            self._caught_up = False
            raise SubscriberError(str(error)) from error

    def _archive(self) -> Archive:
        return Archive(self._settings)


class _Reading:
    def __init__(self, archive: Archive, position: Position) -> None:
        self._archive, self._cluster, self._position = archive, archive.cluster, position
        self._turns = Turns(archive, position)
        self._ends: dict[Place, int] = {}
        self._cancellations = deque[Incoming]()
        self._read_to: dict[Place, int] = {}
        self._has_looked = False

    @property
    def is_caught_up(self) -> bool:
        return self._has_looked and not self._cancellations and not self._turns.due

    def await_news(self) -> None:
        until = time.monotonic() + _IDLE_SECONDS
        while self.is_caught_up and time.monotonic() < until and self._cluster.stable_ends(self._ends) == self._ends:
            time.sleep(_PAUSE_SECONDS)

    def look(self, may_stop_early: bool) -> Iterator[Update | Cancellation]:
        """Cancellations go first, since orders may still trade."""
        cluster, self._has_looked = self._cluster, False
        topics = cluster.require(_TOPICS)
        places = [(name, number) for name, topic in topics.items() for number in range(topic.partitions)]
        starts, self._ends = cluster.starts(places), cluster.stable_ends(places)
        ids, true_ends = {name: topic.id for name, topic in topics.items()}, cluster.true_ends(places)
        self._position.check(ids, {place: range(starts[place], true_ends[place]) for place in places})

        # A transaction does not end in all its partitions at once. So first wait for the product events of the
        # adjustments that are there, and then for the adjustments that follow those product events.
        ends = {place: end for place, end in self._ends.items() if place[0] == Adjustment.TOPIC}
        ends |= yield from self._once_stable(ProductEvent.TOPIC)
        ahead = ends | (yield from self._once_stable(Adjustment.TOPIC))
        self._turns.take_in({place: range(starts[place], end) for place, end in ahead.items()}, ends)

        self._has_looked, until = True, time.monotonic() + _BUSY_SECONDS
        yield from self._cancel()
        while due := self._turns.due:
            yield self._turns.update(due)
            if may_stop_early and time.monotonic() > until:
                return

    def _once_stable(self, name: str) -> Generator[Cancellation, None, dict[Place, int]]:
        """The topic's ends, once no transaction is open before them. Cancellations do not wait long for that."""
        ends, began = self._cluster.true_ends([at for at in self._ends if at[0] == name]), time.monotonic()
        while behind := [place for place, end in self._cluster.stable_ends(ends).items() if end < ends[place]]:
            if time.monotonic() - began > self._archive.patience:
                raise Unreachable(f"no progress in reading {name}/{behind[0][1]}, where a transaction is open")
            if time.monotonic() - began > _BUSY_SECONDS:
                self._ends |= self._cluster.stable_ends([at for at in self._ends if at[0] == OrderCancellation.TOPIC])
                yield from self._cancel()
            time.sleep(_PAUSE_SECONDS / 5)
        return ends

    def _cancel(self) -> Iterator[Cancellation]:
        self._read_cancellations()
        while self._cancellations:
            record = self._cancellations.popleft()
            event = self._archive.decode(OrderCancellation, record)
            self._position.move({(event.TOPIC, record.partition): record.offset + 1})
            self._read_cancellations()
            yield Cancellation(event, str(self._position), moment(record.timestamp_ms))

    def _read_cancellations(self) -> None:
        """The next stretch, if the last is used up."""
        position = self._position
        while not self._cancellations:
            position.move(self._read_to)
            ends = {place: end for place, end in self._ends.items() if place[0] == OrderCancellation.TOPIC}
            unread = {place: range(position.at(place), end)[:_OFFSETS_AT_ONCE] for place, end in ends.items()}
            self._read_to = {place: span.stop for place, span in unread.items() if span}
            if not self._read_to:
                return
            records = [record for record in self._archive.records(unread) if record.timestamp_ms >= position.since_ms]
            by_partition = ([record for record in records if record.partition == number] for _, number in ends)
            self._cancellations += heapq.merge(*by_partition, key=lambda record: record.timestamp_ms)
