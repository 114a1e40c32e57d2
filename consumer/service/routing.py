"""Where a record goes that is not to be applied here and now."""

import zlib
from collections import defaultdict
from itertools import count
from typing import Literal

from consumer.codec import state as stored
from consumer.codec.envelope import WATCH, Envelope, seal
from consumer.codec.framing import Codec
from consumer.join.keys import WaitingKey
from consumer.messages.errors import Refusal, quoted
from consumer.messages.events import Position
from consumer.messages.inputs import Close, Listing
from consumer.messages.notes import Note, Watch
from consumer.service.partition import Partition, sent_ms_of
from consumer.service.ports import Log, Time, now_ms
from consumer.service.queue import Waiting, waiting_key
from consumer.service.records import Outgoing, partition_of
from consumer.service.topics import RELAY, SLACK_BYTES

Diverted = tuple[list[Outgoing], Literal["forwarded", "waiting", "internal"]]


class Router:
    def __init__(self, limit: int, clock: Time, cluster: Log | None) -> None:
        self._limit, self._clock, self._cluster = limit, clock, cluster
        self._probes = count(now_ms(clock) * 1000)

    def route(self, partition: Partition, envelope: Envelope, must_wait: bool, has_waited: bool) -> Diverted | None:
        """Forward the record, or make it wait its turn. None if it is to be applied now."""
        isin, store = envelope.to, partition.store
        if not partition.extra_topics:
            _require_in_place(envelope, isin, partition.count)
        elif partition_of(isin, partition.count) != partition.number:
            partition.expect_forwarding(now_ms(self._clock))
            return [self._send(partition, envelope)], "forwarded"
        elif envelope.is_note and envelope.has_returned:
            store.queue.probe_is_back(isin, envelope.key or b"")
            return [], "internal"
        elif not has_waited and (must_wait or isin in store.queue or store.followed_by(isin)):
            turn = turn_of(envelope, now_ms(self._clock), partition.arrivals, partition.number)
            store.stage(isin, turn, stored.pack_waiting(self._sealed(envelope)))
            return [], "waiting"
        elif envelope.return_to:
            back = envelope._replace(to=envelope.return_to, return_to=None, has_returned=True)
            return [self._send(partition, back)], "internal"
        return None

    def probes(self, partition: Partition, waiting: Waiting, envelope: Envelope) -> list[Outgoing]:
        """Those that must be back before this input is applied. To release 0.2 each is a note that changes nothing."""
        store = partition.store
        if envelope.is_note or envelope.return_to or store.queue.is_cleared(waiting):
            return []
        probes = []
        for other, watch in store.followed_by(waiting.isin).items():
            value = watch.blank().model_copy(update={"isin": waiting.isin}).model_dump_json().encode()
            name = b"%d" % next(self._probes)
            place = envelope.topic, envelope.partition, envelope.offset, waiting.sent_ms
            probes.append(Envelope(other, WATCH, *place, name, value, [], is_note=True, return_to=waiting.isin))
        if probes:
            store.queue.await_probes(waiting, {probe.key or b"" for probe in probes})
        return [self._send(partition, probe) for probe in probes]

    def notes(self, partition: Partition, notes: list[Note], cause: Envelope, content: object) -> list[Outgoing]:
        """`content` is what `cause` holds. A note that passes just that on has its bytes as they came."""
        older = [note for note in notes if note.content is not content and not isinstance(note.content, Watch)]
        sent_ms, envelopes = self._sent_ms({note.position for note in older}), []
        for to, told, at in notes:
            if told is content and not isinstance(told, Watch):
                envelopes.append(cause._replace(to=to, is_note=True, has_returned=False))
                continue
            if isinstance(told, Watch):
                name, value = WATCH, told.model_dump_json().encode()
                if told.isin == cause.to:  # a probe that left before this watch says nothing of its answer
                    partition.store.queue.forget_probes(cause.to)
            else:
                name, value = told.TOPIC, Codec().encode(told)
            time_ms = cause.timestamp_ms if name == WATCH else max(cause.timestamp_ms, sent_ms.get(at, 0))
            place = at.topic, at.partition, at.offset, time_ms
            envelopes.append(Envelope(to, name, *place, told.isin.encode(), value, [], is_note=True))
        envelopes.sort(key=lambda envelope: envelope.timestamp_ms)  # the addressee may fetch them one at a time
        return [self._send(partition, envelope) for envelope in envelopes]

    def _sent_ms(self, positions: set[Position]) -> dict[Position, int]:
        """In a backlog an answer may hold inputs that were sent after the question, and they must count from then."""
        if not (positions and (cluster := self._cluster)):
            return {}
        prefix, found = cluster.settings.topic_prefix, dict[Position, int]()
        topics = cluster.require([Close.TOPIC, Listing.TOPIC])
        offsets = defaultdict(list)
        for at in positions:
            if (topic := topics.get(name := at.topic.removeprefix(prefix))) and at.partition < topic.partitions:
                offsets[name, at.partition].append(at.offset)
        for place, end in cluster.stable_ends(offsets).items():
            for offset in (offset for offset in offsets[place] if offset < end):
                found |= {one.position: one.timestamp_ms for one in cluster.read({place: range(offset, offset + 1)})}
        return found

    def _send(self, partition: Partition, envelope: Envelope) -> Outgoing:
        return Outgoing(
            RELAY, partition_of(envelope.to, partition.count), envelope.to.encode(), [self._sealed(envelope)]
        )

    def _sealed(self, envelope: Envelope) -> bytes:
        if len(sealed := seal(envelope)) > self._limit + SLACK_BYTES // 2:
            too_large = f"with its headers it has {len(sealed):,} bytes, and EXDATE_MAX_RECORD_BYTES is {self._limit:,}"
            raise Refusal("TOO_LARGE", too_large)
        return sealed


def turn_of(envelope: Envelope, now: int, arrival: int, source: object) -> WaitingKey:
    return waiting_key(sent_ms_of(envelope.timestamp_ms, now), not envelope.is_note, arrival, source)


def _require_in_place(record: Envelope, isin: str, partitions: int) -> None:
    """Without the relay, a record on another partition than its ISIN's other inputs would wait for them for ever."""
    relay = "or add the relay with `exdate topics create`, then redrive"
    if record.key != isin.encode():
        found = "is missing" if record.key is None else f"is {quoted(record.key[:80].decode(errors='replace'))}"
        raise Refusal("MISPLACED", f"key: {found}, and must be the ISIN {isin} as plain UTF-8; mend it, {relay}")
    if (right := partition_of(isin, partitions)) != record.partition:
        crc32 = zlib.crc32(isin.encode()) % partitions == record.partition
        cause = ", where librdkafka's default CRC32 partitioner puts it" if crc32 else ""
        raise Refusal(
            "MISPLACED",
            f"partition: {isin} belongs on {right}, but is on {record.partition}{cause}; "
            f"set partitioner=murmur2_random in the producer, {relay}",
        )
