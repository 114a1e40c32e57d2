"""Chooses the records of one transaction: the oldest first, until it is large enough by its input or its output."""

from collections.abc import Iterator
from datetime import date, timedelta

from consumer.codec.framing import RegistryUnavailable
from consumer.join.retention import is_delisted
from consumer.service.inbox import FETCH_BYTES, WRONG_CLOCK_MS
from consumer.service.intake import Intake
from consumer.service.partition import Partition, sent_ms_of
from consumer.service.ports import now_ms
from consumer.service.processor import Applied, Processor
from consumer.service.pulse import Pulse
from consumer.service.queue import Waiting
from consumer.service.records import Incoming
from consumer.service.topics import RELAY
from consumer.service.watermark import Watermark
from consumer.settings import Settings

_BATCH_SECONDS = 1
_RETRY_SECONDS = 1
_DAY_MS = 86_400_000
_QUIET_DAYS = 2

_BACKLOG_MS = 60_000

_Head = tuple[int, tuple[str, Incoming] | Waiting]
"""When it was sent, and either a record with its lane, or one whose wait is over."""


class Batcher:
    def __init__(self, settings: Settings, processor: Processor, watermark: Watermark, pulse: Pulse) -> None:
        self._settings, self._processor, self._watermark, self._pulse = settings, processor, watermark, pulse
        self._blocked_until: dict[int, float] = {}
        self._swept_on: dict[int, int] = {}
        self._heard_on: dict[str, int] = {}

    def has_work(self, intake: Intake) -> bool:
        return any(self._head(intake, one) for one in intake.partitions.values()) and not self._awaits_a_fetch(intake)

    def batch(self, intake: Intake) -> Iterator[tuple[Partition, Applied]]:
        settings, until = self._settings, self._pulse.clock.monotonic() + _BATCH_SECONDS
        heads = {
            number: head for number, partition in intake.partitions.items() if (head := self._head(intake, partition))
        }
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
            if head := self._head(intake, partition):
                heads[partition.number] = head
            if size >= FETCH_BYTES or self._pulse.clock.monotonic() > until:
                break

    def _awaits_a_fetch(self, intake: Intake) -> bool:
        """On a first start any record may prove misplaced, so none overtakes an older one of our partitions."""
        lanes = (lane for p in intake.partitions.values() if p.is_new for lane in p.inbox.lanes.values())
        return any(not lane.records and lane.end is not None and lane.fetched < lane.end for lane in lanes)

    def _head(self, intake: Intake, partition: Partition) -> _Head | None:
        if self._blocked_until and self._pulse.clock.monotonic() < self._blocked_until.get(partition.number, 0):
            return None
        inbox, now = partition.inbox, now_ms(self._pulse.clock)
        if (relay := inbox.lanes.get(RELAY)) and relay.records:  # it is in no order of time, so all of it is queued
            return 0, (RELAY, relay.records[0])
        oldest = inbox.oldest(now + WRONG_CLOCK_MS)
        sent_ms = inbox.lanes[oldest[0]].next_ms(now + WRONG_CLOCK_MS) if oldest else 0
        if waiting := partition.store.queue.first():
            if self._expects_forwarding(intake, partition, waiting.sent_ms, now):
                is_due = self._watermark.has_passed(partition, waiting)
            else:
                is_due = waiting.sent_ms <= sent_ms if oldest else not inbox.may_hide_older
            if is_due:
                return 0, waiting
        if oldest is None or self._watermark.holds_back(partition, min(sent_ms, now)):
            return None
        return sent_ms, oldest

    def _expects_forwarding(self, intake: Intake, partition: Partition, sent_ms: int, now: int) -> bool:
        """Where no record is ever forwarded, none waits for the watermark. A first start with a backlog cannot know."""
        is_unknown = partition.is_new and len(intake.partitions) < partition.count and sent_ms < now - _BACKLOG_MS
        is_seen = partition.ordered_until_ms > sent_ms or not intake.layout.is_even
        return partition.extra_topics and (is_seen or is_unknown)

    def _take(self, intake: Intake, partition: Partition, head: _Head) -> Applied | None:
        """None if the registry is away. Only this partition waits for it."""
        (sent_ms, chosen), now, taken_ms = head, now_ms(self._pulse.clock), partition.taken_ms
        try:
            if isinstance(chosen, Waiting):
                return self._processor.release(partition, chosen)
            if chosen[0] != RELAY:
                partition.reach(sent_ms := sent_ms_of(sent_ms, now))
            first = partition.store.queue.first()
            in_order = self._expects_forwarding(
                intake, partition, min(sent_ms, first.sent_ms) if first else sent_ms, now
            )
            partition.inbox.take(chosen[0])
            applied = self._processor.process(partition, *chosen, in_order)
        except RegistryUnavailable as outage:
            if not isinstance(chosen, Waiting):
                partition.inbox.put_back()
                partition.taken_ms = taken_ms
            self._pulse.note(outage, source=partition.oldest_unapplied() or "")
            self._blocked_until[partition.number] = self._pulse.clock.monotonic() + _RETRY_SECONDS
            return None
        for ours in intake.partitions.values() if applied.fate == "forwarded" else ():
            ours.expect_forwarding(now)
        return applied

    def _sweep(self, partition: Partition, applied: Applied) -> Iterator[Applied]:
        """A delisted share gets no more input. So once a day, by the records' clock, another's input clears it out.

        One record's clock may be wrong, and its partition ahead. Only days that the whole group has applied count.
        """
        if not applied.isin or applied.record.timestamp_ms <= 0:
            return
        day = min(applied.record.timestamp_ms, now_ms(self._pulse.clock)) // _DAY_MS
        self._heard_on[applied.isin] = day
        if day <= self._swept_on.setdefault(partition.number, day) or not partition.extra_topics:
            return
        self._swept_on[partition.number] = day
        today = date(1970, 1, 1) + timedelta(min(day, self._watermark.shown_applied_ms // _DAY_MS))
        for isin in partition.store.isins():
            if isin in partition.store.queue:  # its waiting inputs may need the series
                continue
            if day - self._heard_on.setdefault(isin, day - 1) >= _QUIET_DAYS and is_delisted(
                partition.store.of(isin), today
            ):
                yield self._processor.retire(partition, isin, applied.record)
                del self._heard_on[isin]
