"""An action's series events. A chain may have 200,000, so each is decoded only when it is asked for."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from urllib.parse import unquote

from consumer.desk.archive import Archive
from consumer.desk.dossier import Dossier
from consumer.desk.state import LiveState
from consumer.kafka.cluster import Denied
from consumer.kafka.errors import CannotContinue
from consumer.kafka.records import Incoming, partition_of
from consumer.messages.events import AdjustedSeries, Adjustment, event_id

_LONGEST_TRANSACTION = timedelta(minutes=10)


class SeriesGone(CannotContinue):
    pass


class SeriesLog:
    """In the order in which they were published, as far as the dossier's latest revision counts them."""

    def __init__(self, archive: Archive, dossier: Dossier) -> None:
        self._archive, self._latest = archive, dossier.latest
        self._events: defaultdict[str, list[tuple[str, int, Incoming]]] = defaultdict(list)

    @property
    def is_whole(self) -> bool:
        return all(len(self._events[product.product]) >= product.series_events for product in self._latest.products)

    def add(self, identity: str, record: Incoming) -> None:
        """`identity` is the event's id."""
        product, rest = identity.split("/", 4)[3:]
        series_id, _, revision = rest.rpartition("/")
        self._events[unquote(product)].append((series_id, int(revision), record))

    def standing(self, series_id: str | None = None) -> Iterator[AdjustedSeries]:
        """All, or those that may have this id before or after. It fails rather than give only some."""
        if not self.is_whole:
            yield from self._from_state()
            return
        spelt = (series_id or "").encode(errors="replace")
        for product in self._latest.products:
            ordered = sorted(self._events[product.product][: product.series_events], key=lambda event: event[1])
            for record in {series: record for series, _, record in ordered}.values():
                if spelt in (record.value or b"") and not (event := self._decode(record)).reversed:
                    yield event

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

    def _from_state(self) -> Iterator[AdjustedSeries]:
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
        return (event for ledger in filter(None, ledgers) for event in ledger.events())


def series_logs(archive: Archive, dossiers: list[Dossier]) -> list[SeriesLog]:
    """One for each, from a single pass over the part of the topic that can hold them."""
    for is_narrow in (True, False):  # they are elsewhere only after a repartition
        logs = {event_id(d.latest.isin, "series", d.latest.action_id): SeriesLog(archive, d) for d in dossiers}
        if wanted := [dossier for dossier in dossiers if any(p.series_events for p in dossier.latest.products)]:
            firsts = [dossier.time_of(dossier.revisions[1]) if 1 in dossier.revisions else None for dossier in wanted]
            since = min(filter(None, firsts)) - _LONGEST_TRANSACTION if is_narrow and all(firsts) else None
            ranges, keys = archive.ranges([AdjustedSeries.TOPIC], since)[0], {d.latest.isin.encode() for d in wanted}
            homes = {partition_of(key.decode(), len(ranges)) for key in keys}
            for record in archive.records({at: span for at, span in ranges.items() if at[1] in homes or not is_narrow}):
                if record.key in keys and (
                    log := logs.get("/".join((name := archive.event_id(record)).split("/", 3)[:3]))
                ):
                    log.add(name, record)
        if all(log.is_whole for log in logs.values()):
            break
    return list(logs.values())
