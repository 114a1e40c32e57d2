"""An action's series events. A chain may have 200,000, so each is decoded only when it is asked for."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from urllib.parse import unquote

from consumer.desk.archive import Archive
from consumer.desk.state import LiveState
from consumer.kafka.cluster import Denied
from consumer.kafka.errors import CannotContinue
from consumer.kafka.reader import read_ranges
from consumer.kafka.records import Incoming, partition_of
from consumer.messages.events import AdjustedSeries, Adjustment, event_id
from consumer.view.history import ActionHistory

_MARGINS = (timedelta(seconds=3), timedelta(minutes=10), None)
"""How long before its adjustment a series event is looked for: as usual, in the longest transaction, and anywhere."""


class SeriesGone(CannotContinue):
    pass


class SeriesLog:
    """In the order in which they were published, as far as the history's latest revision counts them."""

    def __init__(self, archive: Archive, history: ActionHistory) -> None:
        self._archive, self._latest = archive, history.latest
        self.isin, self.stem = self._latest.isin, event_id(self._latest.isin, "series", self._latest.action_id)
        with_series = (
            one for _, one in sorted(history.revisions.items()) if any(p.series_events for p in one.products)
        )
        self.first_at = history.time_of(first) if (first := next(with_series, None)) else None
        self._events: defaultdict[str, list[tuple[str, int, Incoming]]] = defaultdict(list)

    @property
    def is_whole(self) -> bool:
        return all(len(self._events[product.product]) >= product.series_events for product in self._latest.products)

    def add(self, identity: str, record: Incoming) -> None:
        """`identity` is the event's id."""
        product, rest = identity.split("/", 4)[3:]
        series_id, _, revision = rest.rpartition("/")
        self._events[unquote(product)].append((series_id, int(revision), record))

    def standing(self, series_id: str | None = None, most: int | None = None) -> Iterator[AdjustedSeries]:
        """All, or those that may have this id, or the first `most` of each product. If some are gone, it fails."""
        for events in self._from_topic(series_id or "") if self.is_whole else self._from_state():
            yield from islice(events, most)

    def _from_topic(self, series_id: str) -> Iterator[Iterator[AdjustedSeries]]:
        spelt = series_id.encode(errors="replace")
        for product in self._latest.products:
            ordered = sorted(self._events[product.product][: product.series_events], key=lambda event: event[1])
            latest = (r for r in {series: r for series, _, r in ordered}.values() if spelt in (r.value or b""))
            yield (event for event in map(self._decode, latest if product.series else ()) if not event.reversed)

    def every_revision(self) -> list[AdjustedSeries]:
        if not self.is_whole:
            raise SeriesGone(f"series events of action {self._latest.action_id} of {self.isin} have been deleted")
        counted = (event for p in self._latest.products for event in self._events[p.product][: p.series_events])
        return [self._decode(record) for _, _, record in sorted(counted, key=lambda event: event[1])]

    def changes(self, before: Adjustment, after: Adjustment) -> Iterator[tuple[AdjustedSeries | None, AdjustedSeries]]:
        """Each series event between two revisions, with the one that it replaced."""
        counts = {product.product: product.series_events for product in before.products}
        for product in after.products if self.is_whole else ():
            events, start = self._events[product.product], counts.get(product.product, 0)
            old = {series: record for series, _, record in events[:start]}
            for series, _, record in events[start : product.series_events]:
                yield self._decode(old[series]) if series in old else None, self._decode(record)

    def _decode(self, record: Incoming) -> AdjustedSeries:
        return self._archive.codec.decode(AdjustedSeries, record.value, record.headers)

    def _from_state(self) -> Iterator[Iterator[AdjustedSeries]]:
        latest, found = self._latest, sum(map(len, self._events.values()))
        try:
            draft = LiveState(self._archive.cluster).of(latest.isin)
            ledgers = [draft.standing(latest.action_id, p.product) for p in latest.products if p.series]
        except Denied:
            ledgers = [None]
        if not all(ledgers):
            expected = sum(product.series_events for product in latest.products)
            raise SeriesGone(
                f"only {found} of the action's {expected} series events are still in the topic, and the service has "
                "let its series go; see 'Topics' in docs/operations.md"
            )
        return (ledger.events() for ledger in filter(None, ledgers))


def series_logs(archive: Archive, histories: list[ActionHistory], patient: bool = False) -> list[SeriesLog]:
    """One for each. If `patient`, it waits for a transaction that is still open."""
    logs = [SeriesLog(archive, history) for history in histories]
    for margin in _MARGINS:
        lacking = {at: SeriesLog(archive, histories[at]) for at, log in enumerate(logs) if not log.is_whole}
        if lacking:
            _fill(archive, list(lacking.values()), margin, patient)
        logs = [lacking.get(at, log) for at, log in enumerate(logs)]
    return logs


def _fill(archive: Archive, logs: list[SeriesLog], margin: timedelta | None, patient: bool) -> None:
    """In one pass, from `margin` before the first was published, until all are whole."""
    firsts = [log.first_at for log in logs]
    since = min(filter(None, firsts)) - margin if margin and all(firsts) else None
    ranges = archive.ranges([AdjustedSeries.TOPIC], since)[0]
    homes = {partition_of(log.isin, len(ranges)) for log in logs}
    ranges = {place: span for place, span in ranges.items() if place[1] in homes or not margin}
    if patient:
        ranges = {place: range(ranges[place].start, end) for place, end in archive.cluster.true_ends(ranges).items()}
    keys, lacking = {log.isin.encode() for log in logs}, {log.stem: log for log in logs}
    for record in read_ranges(
        archive.cluster.settings, ranges, archive.patience if patient else archive.cluster.timeout
    ):
        if record.key in keys and (log := lacking.get("/".join((name := archive.event_id(record)).split("/", 3)[:3]))):
            log.add(name, record)
            if log.is_whole and lacking.pop(log.stem) and not lacking:
                return
