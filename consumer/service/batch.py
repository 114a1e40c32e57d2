"""Chooses the records of one transaction: the oldest first, until it is large enough by its input or its output."""

from collections.abc import Iterator
from datetime import date, timedelta

from consumer.codec.framing import RegistryUnavailable
from consumer.join.retention import is_delisted
from consumer.service.inbox import FETCH_BYTES
from consumer.service.intake import Intake
from consumer.service.partition import Partition
from consumer.service.ports import now_ms
from consumer.service.processor import Applied, Processor
from consumer.service.pulse import Pulse
from consumer.service.records import Incoming
from consumer.service.routing import expect_forwarding
from consumer.service.topics import RELAY
from consumer.service.watermark import Watermark
from consumer.settings import Settings

_BATCH_SECONDS = 1
_RETRY_SECONDS = 1
_DAY_MS = 86_400_000
_QUIET_DAYS = 2

_Head = tuple[int, str | None, Incoming | None]
"""A timestamp, and the lane and record that have it. Without those, it is a record whose wait is over."""


class Batcher:
    def __init__(self, settings: Settings, processor: Processor, watermark: Watermark, pulse: Pulse) -> None:
        self._settings, self._processor, self._watermark, self._pulse = settings, processor, watermark, pulse
        self._blocked_until: dict[int, float] = {}
        self._swept_on: dict[int, int] = {}
        self._heard_on: dict[str, int] = {}

    def has_work(self, intake: Intake) -> bool:
        return any(map(self._head, intake.partitions.values())) and not self._awaits_a_fetch(intake)

    def batch(self, intake: Intake) -> Iterator[tuple[Partition, Applied]]:
        settings, until = self._settings, self._pulse.clock.monotonic() + _BATCH_SECONDS
        heads = {number: head for number, partition in intake.partitions.items() if (head := self._head(partition))}
        is_strict = any(partition.is_new for partition in intake.partitions.values())
        inputs = size = events = 0
        while heads and inputs < settings.batch_inputs and events < settings.batch_events:
            if is_strict and self._awaits_a_fetch(intake):
                break
            partition = intake.partitions[min(heads, key=lambda number: heads[number][0])]
            if applied := self._take(intake, partition, heads.pop(partition.number)):
                yield partition, applied
                for retired in self._sweep(partition, applied):
                    yield partition, retired
                inputs, size = inputs + 1, size + applied.record.size
                for outgoing in applied.outgoing:
                    events += len(outgoing.values)
            if head := self._head(partition):
                heads[partition.number] = head
            if size >= FETCH_BYTES or self._pulse.clock.monotonic() > until:
                break

    def _awaits_a_fetch(self, intake: Intake) -> bool:
        """On a first start any record may prove misplaced, so none overtakes an older one of our partitions."""
        lanes = (lane for p in intake.partitions.values() if p.is_new for lane in p.inbox.lanes.values())
        return any(not lane.records and lane.end is not None and lane.fetched < lane.end for lane in lanes)

    def _head(self, partition: Partition) -> _Head | None:
        if self._blocked_until and self._pulse.clock.monotonic() < self._blocked_until.get(partition.number, 0):
            return None
        if partition.store.waiting:
            if self._watermark.is_due(partition):
                return 0, None, None
            if self._watermark.is_too_far_ahead(partition):
                relayed = partition.inbox.lanes[RELAY].records
                return (0, RELAY, relayed[0]) if relayed else None
        oldest = partition.inbox.oldest()
        return (oldest[1].timestamp_ms, *oldest) if oldest else None

    def _take(self, intake: Intake, partition: Partition, head: _Head) -> Applied | None:
        """None if the registry is away. Only this partition waits for it."""
        timestamp_ms, lane, record = head
        try:
            if lane is None or record is None:
                return self._processor.release(partition)
            has_peers = len(intake.partitions) < partition.count
            in_order = self._watermark.must_wait(partition, timestamp_ms, intake.layout, has_peers)
            partition.inbox.take(lane)
            applied = self._processor.process(partition, lane, record, in_order)
        except RegistryUnavailable as outage:
            if record:
                partition.inbox.put_back()
            self._pulse.note(outage, source=partition.oldest_unapplied() or "")
            self._blocked_until[partition.number] = self._pulse.clock.monotonic() + _RETRY_SECONDS
            return None
        if lane != RELAY:
            partition.taken_ms = (
                min(timestamp_ms, now_ms(self._pulse.clock)) if timestamp_ms > 0 else now_ms(self._pulse.clock)
            )
        if applied.fate == "forwarded":
            for ours in intake.partitions.values():
                expect_forwarding(ours, now_ms(self._pulse.clock))
        return applied

    def _sweep(self, partition: Partition, applied: Applied) -> Iterator[Applied]:
        """A delisted share gets no more input. So once a day, by the records' clock, another's input clears it out."""
        if not applied.isin or applied.record.timestamp_ms <= 0:
            return
        day = min(applied.record.timestamp_ms, now_ms(self._pulse.clock)) // _DAY_MS
        self._heard_on[applied.isin] = day
        if day <= self._swept_on.setdefault(partition.number, day) or not partition.extra_topics:
            return
        self._swept_on[partition.number], today = day, date(1970, 1, 1) + timedelta(day)
        for isin in partition.store.isins():
            if day - self._heard_on.setdefault(isin, day - 1) >= _QUIET_DAYS and is_delisted(
                partition.store.of(isin), today
            ):
                yield self._processor.retire(partition, isin, applied.record)
                del self._heard_on[isin]
