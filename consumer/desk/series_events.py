"""An action's series events. A chain may have 200,000, so each is decoded only when it is asked for."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice
from operator import attrgetter

from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.spool import Spool, Spooled
from consumer.kafka.cluster import Denied
from consumer.messages.events import AdjustedSeries, Adjustment
from consumer.service.errors import CannotContinue
from consumer.service.records import Place, partition_of
from consumer.view.history import ActionHistory
from consumer.view.revisions import counted, identity_and_revision, latest

_TOPIC = AdjustedSeries.TOPIC
_MARGINS = (timedelta(seconds=3), timedelta(minutes=10), None)
"""How long before its adjustment a series event is looked for: as usual, in the longest transaction, and anywhere."""
_FIRST_STRETCH = 20_000
_NEVER = datetime.max.replace(tzinfo=UTC)


class SeriesGone(CannotContinue):
    pass


class SeriesLog:
    """As far as one revision of the action counts them."""

    def __init__(self, archive: Archive, action: Adjustment, found: list[Spooled]) -> None:
        self._archive, self._action, self._found = archive, action, len(found)
        self._events = counted(action, found, attrgetter("event_id"))

    @property
    def is_whole(self) -> bool:
        return self._events is not None

    def standing(self, series_id: str | None = None, most: int | None = None) -> Iterator[AdjustedSeries]:
        """All, or those that may have this id, or the first `most` of each product. If some are gone, it fails."""
        for events in self._from_state() if self._events is None else self._from_topic(self._events, series_id or ""):
            yield from islice(events, most)

    def every_revision(self) -> list[AdjustedSeries]:
        """If some are gone, it fails."""
        if self._events is None:
            raise SeriesGone(
                f"series events of action {self._action.action_id} of {self._action.isin} are deleted, or never "
                "reached this mirror; after a failover, send what `exdate recover` listed"
            )
        return [self._decode(one) for events in self._events.values() for one in events]

    def changes(self, before: Adjustment, after: Adjustment) -> Iterator[tuple[AdjustedSeries | None, AdjustedSeries]]:
        """Each series event between two revisions, with the one that it replaced."""
        counts = {product.product: product.series_events for product in before.products}
        for product in after.products:
            events, start = (self._events or {}).get(product.product, []), counts.get(product.product, 0)
            old = {identity_and_revision(one.event_id)[0]: one for one in latest(events[:start])}
            for one in events[start : product.series_events]:
                replaced = old.get(identity_and_revision(one.event_id)[0])
                yield self._decode(replaced) if replaced else None, self._decode(one)

    def _decode(self, one: Spooled) -> AdjustedSeries:
        return self._archive.decode(AdjustedSeries, one.record)

    def _from_topic(self, events: dict[str, list[Spooled]], series_id: str) -> Iterator[Iterator[AdjustedSeries]]:
        spelt = series_id.encode(errors="replace")
        for product in (product for product in self._action.products if product.series):
            chosen = (one for one in latest(events[product.product]) if spelt in (one.record.value or b""))
            yield (event for event in map(self._decode, chosen) if not event.reversed)

    def _from_state(self) -> Iterator[Iterator[AdjustedSeries]]:
        action = self._action
        try:
            draft = LiveState(self._archive.cluster).of(action.isin)
            ledgers = [draft.standing(action.action_id, p.product) for p in action.products if p.series]
        except Denied:
            ledgers = [None]
        if not all(ledgers):
            raise SeriesGone(
                f"only {self._found} of the action's {action.series_events} series events are still in the topic, and "
                "the service has let its series go; see 'Topics' in docs/operations.md"
            )
        return (ledger.events() for ledger in filter(None, ledgers))


class SeriesFinder:
    """Reads `adjusted-series` only as far as the actions that it is asked for need, and no record twice."""

    def __init__(self, archive: Archive, patient: bool = False) -> None:
        """If `patient`, it waits for a transaction that is still open."""
        self._archive, self._patient, self._spool = archive, patient, Spool(archive)
        self._places: list[Place] = []
        self._held_since: dict[Place, datetime] = {}

    def __len__(self) -> int:
        return sum(map(len, self._spool.held.values()))

    def log(self, history: ActionHistory) -> SeriesLog:
        action = history.latest
        first = next((one for _, one in sorted(history.revisions.items()) if one.series_events), action)
        for _ in self._search(action.isin, history.time_of(first)) if action.series_events else ():
            if self._spool.count(_TOPIC, history.subject) >= action.series_events:
                log = SeriesLog(self._archive, action, self._spool.of(_TOPIC, history.subject))
                if log.is_whole:
                    return log
        return SeriesLog(self._archive, action, self._spool.of(_TOPIC, history.subject))

    def _search(self, isin: str, first_at: datetime | None) -> Iterator[None]:
        """Yields whenever the spool may hold the events: never before it reaches back to when they began."""
        archive, spool = self._archive, self._spool
        for margin in _MARGINS if first_at else _MARGINS[-1:]:
            is_usual, since = margin is _MARGINS[0], first_at - margin if first_at and margin else None
            self._places = self._places if self._places and is_usual else archive.places([_TOPIC])
            home = _TOPIC, partition_of(isin, len(self._places))
            if since and self._held_since.get(home, _NEVER) <= since:
                yield
            ranges = archive.spans([home] if since else self._places, since)[0]
            if is_patient := self._patient and not is_usual:
                ranges = {at: range(ranges[at].start, end) for at, end in archive.cluster.true_ends(ranges).items()}
            stretch = _FIRST_STRETCH if since else max(map(len, ranges.values()))
            while True:
                read = {at: max(span.start, spool.held.get(at, range(0)).stop) for at, span in ranges.items()}
                spool.hold(
                    {at: range(s.start, min(s.stop, read[at] + stretch)) for at, s in ranges.items()}, is_patient
                )
                if since:
                    self._held_since[home] = min(since, self._held_since.get(home, _NEVER))
                yield
                if all(spool.held[at].stop >= span.stop for at, span in ranges.items()):
                    break
                stretch *= 2


def series_logs(archive: Archive, histories: list[ActionHistory]) -> Iterator[SeriesLog]:
    return map(SeriesFinder(archive).log, histories)
