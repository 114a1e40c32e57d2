"""Tells metrics, probes and logs what the loop has done. Only what has been committed is counted."""

from collections import Counter
from collections.abc import Collection, Iterable

from consumer.join.records import ActionRecord, WithFindings
from consumer.messages.events import Adjustment, DeadLetter, Finding
from consumer.messages.restatement import Restatement
from consumer.monitoring.agenda import Agenda
from consumer.monitoring.health import Health
from consumer.monitoring.logs import log
from consumer.monitoring.metrics import Metrics
from consumer.monitoring.watchlist import Watchlist
from consumer.service.errors import InDoubt
from consumer.service.open_transactions import OpenTransactions
from consumer.service.partition import Partition
from consumer.service.ports import REAL_TIME, Time
from consumer.service.processor import Applied
from consumer.service.topics import RELAY
from consumer.view.feeds import Feeds

_STALLED_SECONDS = 30


class Reporter:
    def __init__(
        self,
        metrics: Metrics,
        health: Health,
        agenda: Agenda,
        watchlist: Watchlist | None = None,
        clock: Time = REAL_TIME,
    ) -> None:
        self._metrics, self._health, self._agenda, self._clock = metrics, health, agenda, clock
        self._watchlist = watchlist or Watchlist(metrics)
        self._progressed_at: dict[int, float] = {}
        self._longest: dict[int, object] = {}
        self._stalled: dict[int, str] = {}
        self._blocked: dict[int, str] = {}
        """Where the open transaction begins that stalls a partition."""
        self._lacking: str | None = ""

    def rebalancing(self, is_assigned: bool) -> None:
        self._health.not_ready = "rebalancing"
        self._metrics.rebalances.inc(is_assigned)

    def restoring(self, numbers: Collection[int] = ()) -> None:
        self._health.not_ready = "restoring"
        log.info("restoring", partitions=sorted(numbers))

    def found(self, actions: Collection[WithFindings]) -> None:
        """These have been restored, or have changed."""
        self._agenda.update(one.adjustment for one in actions if isinstance(one, ActionRecord) and one.adjustment)
        self._watchlist.update(actions)

    def ready(self, partitions: Collection[Partition], seconds: float | None) -> None:
        """`seconds` is how long the restore took. None if all the state was in memory already."""
        if seconds is not None:
            self._metrics.restore_time.set(seconds)
        if partitions:
            self._metrics.partitions.set(max(partition.count for partition in partitions))
        self._progressed(partition for partition in partitions if partition.number not in self._progressed_at)
        numbers = sorted(partition.number for partition in partitions)
        log.info("restored", partitions=numbers, seconds=round(seconds or 0, 3), state_read=seconds is not None)
        self._health.not_ready = None

    def restored(self, partitions: Collection[Partition], seconds: float) -> None:
        self.found([record for partition in partitions for record in partition.store.with_findings()])
        self.ready(partitions, seconds)

    def released(self, partition: Partition) -> None:
        isins = set(partition.store.isins())
        self._agenda.drop(isins)
        self._watchlist.drop(isins)
        self._metrics.drop_partitions(partition.number)
        self._progressed_at.pop(partition.number, None)
        self._stalled.pop(partition.number, None)
        self._blocked.pop(partition.number, None)

    def revoked(self) -> None:
        """Of all partitions."""
        self._health.not_ready = "rebalancing"
        self._metrics.drop_partitions()
        self._metrics.show_feeds(Feeds())
        self._blocked.clear()
        self._agenda.clear()
        self._watchlist.drop(None)

    def extra_topics(self, lacking: str | None) -> None:
        """`lacking` says why they are not in use."""
        holds = self._watchlist.holds and not lacking
        self._metrics.extra_topics.set(not lacking)
        self._metrics.holding.set(holds)
        if lacking != self._lacking and not holds:
            log.warning("the checks only warn", cause=lacking or "EXDATE_CHECKS is warn")
        self._lacking = lacking

    def aborted(self, cause: Exception) -> None:
        self._metrics.aborts.inc()
        log.warning("transaction aborted", cause=str(cause))
        if isinstance(cause, InDoubt):
            self._metrics.replacements.inc()
            log.warning("client replaced", client="producer", cause=str(cause))

    def committed(self, batch: list[Applied], partitions: Iterable[Partition]) -> None:
        metrics, now = self._metrics, self._clock.time()
        metrics.commits.inc()
        for applied in batch:
            if applied.fate == "applied" and applied.record.timestamp_ms > 0:
                metrics.latency.observe(max(0, now - applied.record.timestamp_ms / 1000))
            for outgoing in applied.outgoing:
                if outgoing.topic != RELAY:
                    metrics.events.labels(outgoing.topic).inc(len(outgoing.values))
            for event in applied.events:
                self._event(event, str(applied.record.position))
        if actions := [record for applied in batch for record in applied.actions]:
            self.found(actions)
        metrics.forwarded.inc(sum(applied.fate == "forwarded" for applied in batch))
        for name, count in Counter(applied.input for applied in batch if applied.fate == "applied").items():
            metrics.records.labels(name).inc(count)
        self._progressed(filter(self._is_moving, partitions))

    def surveyed(self, partitions: Collection[Partition], transactions: OpenTransactions | None = None) -> None:
        """The broker has just said where each input ends."""
        self._metrics.show_feeds(Feeds.merged(partition.store.days.feeds for partition in partitions))
        behind, lasting = (transactions.behind, transactions.lasting(_STALLED_SECONDS)) if transactions else ({}, {})
        for partition in partitions:
            lags = {name: max(0, (lane.end or 0) - lane.next_offset) for name, lane in partition.inbox.lanes.items()}
            if RELAY in lags:
                lags[RELAY] += partition.store.waiting
            by_topic = Counter[str]()
            for lane, place in partition.places().items():
                by_topic[place[0]] += lags[lane] + len(behind.get(place, ()))
            for name, lag in by_topic.items():
                self._metrics.lag.labels(name, partition.number).set(lag)
            blocking = (lasting[place] for place in partition.places().values() if place in lasting)
            self._name_a_transaction(partition.number, min(blocking, default=None))
            if not any(by_topic.values()):
                self._progressed([partition])
            self._name_a_stall(partition)

    def _is_moving(self, partition: Partition) -> bool:
        """Taking records only to queue them behind the same one is no progress."""
        waiting, number = partition.store.queue.oldest(), partition.number
        was, self._longest[number] = self._longest.get(number), waiting
        return not waiting or waiting != was

    def _name_a_transaction(self, number: int, start: str | None) -> None:
        if start == self._blocked.get(number):
            return
        if number in self._blocked:
            self._metrics.open_transaction.remove(number, self._blocked.pop(number))
        if start:
            self._blocked[number] = start
            self._metrics.open_transaction.labels(number, start).set(1)
            log.warning("stalled", partition=number, source=start, cause="an open transaction")

    def _name_a_stall(self, partition: Partition) -> None:
        number = partition.number
        is_stalled = (
            self._clock.monotonic() - self._progressed_at.get(number, self._clock.monotonic()) > _STALLED_SECONDS
        )
        source = partition.oldest_unapplied() if is_stalled and number not in self._blocked else None
        if source != self._stalled.get(number):
            if number in self._stalled:
                self._metrics.stalled_record.remove(number, self._stalled.pop(number))
            if source:
                self._stalled[number] = source
                self._metrics.stalled_record.labels(number, source).set(1)
                log.warning("stalled", partition=number, source=source, waiting_for_others=partition.store.waiting)

    def _progressed(self, partitions: Iterable[Partition]) -> None:
        for partition in partitions:
            if partition.number not in self._blocked:  # or its other inputs would hide that one stands still
                self._progressed_at[partition.number] = self._clock.monotonic()
                self._metrics.last_progress.labels(partition.number).set(self._clock.time())
            self._metrics.state_entries.labels(partition.number).set(partition.store.entries)
            self._metrics.state_bytes.labels(partition.number).set(partition.store.size)

    def _event(self, event: object, source: str) -> None:
        match event:
            case Adjustment():
                self._metrics.warnings.labels(event.venue).inc(bool(event.warnings))
                facts = event.model_dump(
                    mode="json", include={"isin", "action_id", "status", "factor", "waiting_for", "warnings"}
                )
                (log.warning if event.warnings else log.info)("adjustment", source=source, **facts)
            case Restatement(heading=heading) if corrected := len(event) - event.revision.count(1):
                self._metrics.corrections.labels(heading.venue).inc(corrected)
                facts = {"isin": heading.isin, "action_id": heading.action_id, "product": heading.product}
                log.warning("published series corrected", source=source, series=corrected, **facts)
            case Finding():
                facts = event.model_dump(exclude={"event_id", "venue", "revision"}, exclude_none=True)
                (log.warning if event.needs_attention else log.info)("finding", source=source, **facts)
            case DeadLetter():
                self._metrics.dead_letters.labels(event.reason).inc()
                facts = event.model_dump(include={"isin", "action_id", "reason", "message"})
                log.warning("dead letter", source=source, **facts)
