"""Reads the output topics, and yields whole actions and cancellations with a position to resume from.

Cancellations are passed on as they come. Actions go in rounds. A round covers `adjustments` and `product-events` up to
fixed offsets, so after a crash it gives the same updates in the same order, and skips those that are done.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from typing import Any

from pydantic import BaseModel, ValidationError

from consumer.codec.framing import RegistryUnavailable
from consumer.desk.archive import Archive
from consumer.desk.series import series_logs
from consumer.desk.tail import Tail
from consumer.kafka.errors import CannotContinue, Unreachable
from consumer.kafka.records import Incoming, Place
from consumer.messages.events import Adjustment, OrderCancellation, ProductEvent
from consumer.settings import Settings
from consumer.view.history import ActionHistory, histories_of
from exdate._items import Cancellation, Update, final_series

_OF_ROUNDS = (Adjustment.TOPIC, ProductEvent.TOPIC)
_ACTIONS_AT_ONCE = 50

_Offsets = dict[str, int]
"""By topic/partition. One that is absent is 0."""


class SubscriberError(Exception):
    """Kafka or the registry does not answer, or events are gone. Nothing was skipped: resume from the last position."""


class _Position(BaseModel):
    done: _Offsets = {}
    round: _Offsets | None = None
    """Where the round in hand ends."""
    updates: int = 0
    """How many of its actions have been dealt with."""


class Subscriber:
    """Iterate over it. Settings are those of docs/settings.md, as keywords or as EXDATE_* variables."""

    def __init__(
        self, bootstrap_servers: str | None = None, *, position: str | None = None, follow: bool = True, **settings: Any
    ) -> None:
        """Without a `position` it starts at the beginning. Unless it is to `follow`, it ends once it has caught up."""
        if bootstrap_servers:
            settings["bootstrap_servers"] = bootstrap_servers
        self._settings = Settings(**settings)
        self._follow = follow
        try:
            self._position = _Position.model_validate_json(position) if position else _Position()
        except ValidationError:
            raise ValueError("position is not one that a Subscriber gave") from None

    def __iter__(self) -> Iterator[Update | Cancellation]:
        try:
            archive = Archive(self._settings)
            with closing(_Reading(archive, self._position)) as reading:
                yield from reading.round()
                while self._follow:
                    yield from reading.round()
        except (CannotContinue, Unreachable, RegistryUnavailable) as error:
            raise SubscriberError(str(error)) from error


class _Reading:
    def __init__(self, archive: Archive, position: _Position) -> None:
        self._archive, self._position = archive, position
        self._by_isin: defaultdict[bytes | None, list[Incoming]] = defaultdict(list)
        self._new: list[Incoming] = []
        self._cancellations = deque[Incoming]()
        self._tail = Tail(archive, [*_OF_ROUNDS, OrderCancellation.TOPIC], self._start)

    def close(self) -> None:
        self._tail.close()

    def round(self) -> Iterator[Update | Cancellation]:
        position, cluster = self._position, self._archive.cluster
        places = self._tail.discover()
        if position.round is None:
            # An adjustment's product events are in its own transaction or an earlier one, so they are asked for last.
            ends = cluster.stable_ends([place for place in places if place[0] == Adjustment.TOPIC])
            ends |= cluster.true_ends([place for place in places if place[0] == ProductEvent.TOPIC])
            position.round = {_name(place): end for place, end in ends.items()}
        ends = {place: position.round.get(_name(place), 0) for place in places}
        ends |= cluster.stable_ends([place for place in places if place[0] == OrderCancellation.TOPIC])
        yield from self._listen(0.1)
        while not self._tail.has_reached(ends):
            yield from self._listen(0.1)

        due, self._new = ([r for r in self._new if self._is_in_round(r) == is_in] for is_in in (True, False))
        subjects = {}
        for record in sorted(due, key=lambda record: (record.timestamp_ms, *record[:3])):
            subjects[record.key, self._archive.event_id(record).split("/")[2]] = record
        remaining = list(subjects.values())[position.updates :]
        for start in range(0, len(remaining), _ACTIONS_AT_ONCE):
            yield from self._updates(remaining[start : start + _ACTIONS_AT_ONCE])
        position.done, position.round, position.updates = position.done | position.round, None, 0

    def _start(self, place: Place, oldest: int) -> int:
        """An update may need any earlier event of its share, so only cancellations are read from the position."""
        if (done := self._position.done.setdefault(_name(place), oldest)) < oldest:
            raise CannotContinue(f"events of {_name(place)} were deleted before they were read")
        return done if place[0] == OrderCancellation.TOPIC else oldest

    def _listen(self, wait: float) -> Iterator[Cancellation]:
        position = self._position
        for record in self._tail.poll(wait):
            if self._archive.name_of(record) == OrderCancellation.TOPIC:
                self._cancellations.append(record)
            else:
                self._by_isin[record.key].append(record)
                self._new += [record] * (record.offset >= position.done.get(self._place(record), 0))
        while self._cancellations:
            ((event, _),) = self._archive.dated([record := self._cancellations.popleft()])
            assert isinstance(event, OrderCancellation)
            position.done[self._place(record)] = record.offset + 1
            yield Cancellation(event, position.model_dump_json())

    def _updates(self, records: list[Incoming]) -> Iterator[Update | Cancellation]:
        """One for the action of each record, unless it has yet to change anything."""
        keys = {record.key for record in records}
        known = histories_of(self._archive.dated(r for key in keys for r in self._by_isin[key] if self._is_in_round(r)))
        subjects = [(event.isin or "", event.action_id or "") for event, _ in self._archive.dated(records)]
        groups = {subject: _day_and_later(known[subject], known) for subject in subjects if _matters(known[subject])}
        needed = {id(one): one for day, later in groups.values() for one in (*day, *later)}
        logs = dict(zip(needed, series_logs(self._archive, list(needed.values()), patient=True), strict=True))
        for subject in subjects:
            yield from self._listen(0)
            self._position.updates += 1
            if subject in groups:
                day, later = ([logs[id(one)].every_revision() for one in some] for some in groups[subject])
                history = known[subject]
                yield Update(
                    history.latest,
                    final_series(day, later),
                    history.latest_product_events,
                    self._position.model_dump_json(),
                )

    def _is_in_round(self, record: Incoming) -> bool:
        return record.offset < (self._position.round or {}).get(self._place(record), 0)

    def _place(self, record: Incoming) -> str:
        return _name((self._archive.name_of(record), record.partition))


def _name(place: Place) -> str:
    return f"{place[0]}/{place[1]}"


def _matters(history: ActionHistory) -> bool:
    if not history.revisions:  # its first adjustment is in the next round
        return False
    has_series = any(product.series_events for product in history.latest.products)
    return not history.latest.unfinished or has_series or bool(history.latest_product_events)


def _day_and_later(
    history: ActionHistory, known: dict[tuple[str, str], ActionHistory]
) -> tuple[list[ActionHistory], list[ActionHistory]]:
    """The share's actions at that venue, in their order: those of the same last cum day, and those after it."""

    def day(one: ActionHistory) -> date:
        return next((day for _, r in sorted(one.revisions.items(), reverse=True) if (day := r.last_cum_date)), date.max)

    place = history.latest.isin, history.latest.venue
    others = [one for one in known.values() if one.revisions and (one.latest.isin, one.latest.venue) == place]
    others.sort(key=lambda one: (day(one), one.latest.sequence))
    return [one for one in others if day(one) == day(history)], [one for one in others if day(one) > day(history)]
