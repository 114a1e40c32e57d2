"""Tells metrics, probes and logs what the loop has done. Only what has been committed is counted."""

import time
from collections import Counter
from collections.abc import Collection, Iterable

from consumer.kafka.partition import Partition
from consumer.kafka.processor import Applied
from consumer.messages.events import Adjustment, DeadLetter
from consumer.messages.restatement import Restatement
from consumer.monitoring.agenda import Agenda
from consumer.monitoring.health import Health
from consumer.monitoring.logs import log
from consumer.monitoring.metrics import Metrics


class Reporter:
    def __init__(self, metrics: Metrics, health: Health, agenda: Agenda) -> None:
        self._metrics, self._health, self._agenda = metrics, health, agenda

    def restoring(self) -> None:
        self._health.not_ready = "restoring"
        self._metrics.rebalances.inc()
        log.info("restoring")

    def restored(self, partitions: Collection[Partition], seconds: float) -> None:
        self._agenda.update(adjustment for partition in partitions for adjustment in partition.store.adjustments())
        self._metrics.restore_time.set(seconds)
        self._progressed(partitions)
        self._health.not_ready = None
        log.info("restored", partitions=[partition.number for partition in partitions], seconds=round(seconds, 3))

    def revoked(self) -> None:
        self._health.not_ready = "rebalancing"
        self._metrics.drop_partitions()
        self._agenda.clear()

    def aborted(self, cause: Exception) -> None:
        self._metrics.aborts.inc()
        log.warning("transaction aborted", cause=str(cause))

    def committed(self, batch: list[Applied], partitions: Iterable[Partition]) -> None:
        metrics, now = self._metrics, time.time()
        metrics.commits.inc()
        for applied in batch:
            if applied.record.timestamp_ms > 0:
                metrics.latency.observe(max(0, now - applied.record.timestamp_ms / 1000))
            for outgoing in applied.outgoing:
                metrics.events.labels(outgoing.topic).inc(len(outgoing.values))
            for event in applied.events:
                self._event(event, str(applied.record.position))
        if adjustments := [event for applied in batch for event in applied.events if isinstance(event, Adjustment)]:
            self._agenda.update(adjustments)
        for name, count in Counter(applied.input for applied in batch).items():
            metrics.records.labels(name).inc(count)
        self._progressed(partitions)

    def surveyed(self, partitions: Iterable[Partition]) -> None:
        """The broker has just said where each input ends."""
        for partition in partitions:
            lags = {name: max(0, (lane.end or 0) - lane.next_offset) for name, lane in partition.inbox.lanes.items()}
            for name, lag in lags.items():
                self._metrics.lag.labels(name, partition.number).set(lag)
            if not any(lags.values()):
                self._progressed([partition])

    def _progressed(self, partitions: Iterable[Partition]) -> None:
        for partition in partitions:
            self._metrics.last_progress.labels(partition.number).set_to_current_time()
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
            case DeadLetter():
                self._metrics.dead_letters.labels(event.reason).inc()
                facts = event.model_dump(include={"isin", "action_id", "reason", "message"})
                log.warning("dead letter", source=source, **facts)
