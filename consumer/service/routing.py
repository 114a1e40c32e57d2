"""Where a record goes that is not to be applied here and now."""

import zlib
from contextlib import suppress
from typing import Literal

from consumer.codec import state as stored
from consumer.codec.envelope import WATCH, Envelope, seal
from consumer.codec.framing import SCHEMA_ID_HEADER, Codec, single_object_header
from consumer.join.follow import followed_isin
from consumer.join.state import Draft, WaitingKey
from consumer.messages.errors import Refusal, quoted
from consumer.messages.inputs import Close, Listing
from consumer.messages.isins import checked_isin
from consumer.messages.notes import Note, Watch
from consumer.service.partition import Partition
from consumer.service.records import Incoming, Outgoing, partition_of
from consumer.service.topics import RELAY, SLACK_BYTES

_ORDERED_FOR_MS = 7 * 24 * 3600 * 1000
_ISIN_FIRST = {name: single_object_header(name) + b"\x18" for name in (Close.TOPIC, Listing.TOPIC)}


def original(envelope: Envelope) -> Incoming:
    return Incoming(*envelope[2:9])


def is_keyed_for(partition: Partition, envelope: Envelope) -> bool:
    key = envelope.key or b""
    return len(key) == 12 and key.isalnum() and partition_of(key.decode(), partition.count) == partition.number


def peek_isin(envelope: Envelope) -> str | None:
    """A close or a listing in our own schema begins with it. The rest is validated where it is applied."""
    start, value = _ISIN_FIRST.get(envelope.input), envelope.value or b""
    if start and value.startswith(start) and SCHEMA_ID_HEADER not in dict(envelope.headers):
        with suppress(ValueError):
            return checked_isin(value[len(start) : len(start) + 12].decode())
    return None


def expect_forwarding(partition: Partition, now: int) -> None:
    partition.ordered_until_ms = now + _ORDERED_FOR_MS


def pass_along(
    partition: Partition, envelope: Envelope, in_order: bool, limit: int, now: int
) -> tuple[list[Outgoing], Literal["forwarded", "waiting"]] | None:
    """Forward the record, or make it wait its turn. None if it is to be applied now."""
    if not partition.extra_topics:
        _require_in_place(original(envelope), envelope.to, partition.count)
    elif partition_of(envelope.to, partition.count) != partition.number:
        expect_forwarding(partition, now)
        return [_send(partition, envelope, limit)], "forwarded"
    elif in_order:
        partition.store.stage(
            envelope.to, _turn_of(partition, envelope, now), stored.pack_waiting(_sealed(envelope, limit))
        )
        return [], "waiting"
    elif envelope.return_to:
        return [
            _send(partition, envelope._replace(to=envelope.return_to, return_to=None, has_returned=True), limit)
        ], "waiting"
    return None


def detour(partition: Partition, envelope: Envelope, content: object, limit: int) -> Outgoing | None:
    """A correction may be too late by listings that are still with the share's new ISIN. So it goes by there first."""
    if getattr(content, "revision", 1) == 1 or envelope.is_note or envelope.has_returned or not partition.extra_topics:
        return None
    other = followed_isin(Draft(partition.store.of(envelope.to)))
    return _send(partition, envelope._replace(to=other, return_to=envelope.to), limit) if other else None


def send_note(partition: Partition, note: Note, cause: Envelope, content: object, limit: int) -> Outgoing:
    """`content` is what `cause` holds. If the note passes just that on, its bytes go as they came."""
    if note.content is content and not isinstance(content, Watch):
        return _send(partition, cause._replace(to=note.to, is_note=True, has_returned=False), limit)
    at, told = note.position, note.content
    name, value = (
        (WATCH, told.model_dump_json().encode()) if isinstance(told, Watch) else (told.TOPIC, Codec().encode(told))
    )
    place = (at.topic, at.partition, at.offset, cause.timestamp_ms)
    return _send(partition, Envelope(note.to, name, *place, told.isin.encode(), value, [], is_note=True), limit)


def _send(partition: Partition, envelope: Envelope, limit: int) -> Outgoing:
    return Outgoing(RELAY, partition_of(envelope.to, partition.count), envelope.to.encode(), [_sealed(envelope, limit)])


def _sealed(envelope: Envelope, limit: int) -> bytes:
    if len(sealed := seal(envelope)) > limit + SLACK_BYTES // 2:
        raise Refusal(
            "TOO_LARGE", f"with its headers it has {len(sealed):,} bytes, and EXDATE_MAX_RECORD_BYTES is {limit:,}"
        )
    return sealed


def _turn_of(partition: Partition, envelope: Envelope, now: int) -> WaitingKey:
    """By timestamp, and then in the order of arrival: the offsets of the partition's lanes only ever grow."""
    sent_ms = min(envelope.timestamp_ms, now) if envelope.timestamp_ms > 0 else now
    return WaitingKey(f"{sent_ms:013}/{sum(partition.offsets().values()):019}/{partition.number}")


def _require_in_place(record: Incoming, isin: str, partitions: int) -> None:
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
