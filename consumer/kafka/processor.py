"""Applies one record to its partition. Whatever the record holds, the result is its events or its dead letter."""

import time
from typing import NamedTuple

from confluent_kafka import consistent

from consumer.codec import avro
from consumer.codec import state as stored
from consumer.codec.framing import Codec, RegistryUnavailable, SchemaRejected
from consumer.files.rulebooks import latest_date
from consumer.join.apply import Output, apply
from consumer.join.state import Record
from consumer.kafka.dead_letters import dead_letter
from consumer.kafka.errors import CannotContinue
from consumer.kafka.partition import Partition
from consumer.kafka.records import Incoming, Outgoing, partition_of
from consumer.kafka.topics import MAX_EVENT_BYTES
from consumer.messages.errors import Refusal, quoted
from consumer.messages.events import DeadLetter
from consumer.messages.inputs import INPUTS, Input
from consumer.monitoring.logs import log
from consumer.rules.rulebook import Rulebooks


class Applied(NamedTuple):
    input: str
    record: Incoming
    events: list[Output] | list[DeadLetter]
    outgoing: list[Outgoing]


class Processor:
    def __init__(self, codec: Codec, rulebooks: Rulebooks, max_record_bytes: int) -> None:
        self._codec, self._rulebooks, self._limit = codec, rulebooks, max_record_bytes

    def process(self, partition: Partition, name: str, record: Incoming) -> Applied:
        message = None
        try:
            self._check_size("the record", record.size)
            body, writer = self._codec.unframe(name, record.value, record.headers)
            message = avro.decode(INPUTS[name], body, writer)
            _check_place(record, message.isin, partition.count)
            return self._apply(partition, record, message, None if writer else body)
        except (RegistryUnavailable, SchemaRejected, CannotContinue):
            raise
        except Refusal as refusal:
            letter = dead_letter(record, refusal, message)
        except Exception as error:  # our own defect. It would strike again after every restart, and hold up the rest.
            log.exception("input could not be processed", source=str(record.position))
            cause = f"exdate failed on this record ({type(error).__name__}); report it with the log, then redrive"
            letter = dead_letter(record, Refusal("INVALID", cause), message)
        key = message.isin.encode() if message else None
        return Applied(
            name, record, [letter], [Outgoing(letter.TOPIC, partition.number, key, [self._codec.encode(letter)])]
        )

    def _apply(self, partition: Partition, record: Incoming, message: Input, body: bytes | None) -> Applied:
        """Nothing is staged until all is computed and encoded, so a refusal leaves no trace."""
        # The record's own time decides what is in the future, so that a backlog is judged as it would have been live.
        sent_at = min(record.timestamp_ms / 1000, time.time()) if record.timestamp_ms > 0 else time.time()
        today = latest_date(self._rulebooks, int(sent_at))
        changes, events = apply(partition.store.of(message.isin), message, record.position, self._rulebooks, today)

        def pack(changed: Record) -> bytes:
            value = stored.pack_listing(body) if body and changed is message else stored.pack(changed)
            self._check_size("the state that it needs", len(value))
            return value

        values = {key: None if changed is None else pack(changed) for key, changed in changes.items()}
        outgoing = [Outgoing(e.TOPIC, partition.number, record.key, self._codec.encode_all(e)) for e in events]
        if any(len(records.values[0] or b"") > MAX_EVENT_BYTES for records in outgoing):
            raise Refusal("TOO_LARGE", f"one of its events would exceed {MAX_EVENT_BYTES:,} bytes; name fewer products")
        for key, value in values.items():
            partition.store.stage(message.isin, key, value)
        return Applied(message.TOPIC, record, events, outgoing)

    def _check_size(self, what: str, size: int) -> None:
        if size > self._limit:
            raise Refusal("TOO_LARGE", f"{what} has {size:,} bytes, and EXDATE_MAX_RECORD_BYTES is {self._limit:,}")


def _check_place(record: Incoming, isin: str, partitions: int) -> None:
    """On another partition than its ISIN's other inputs, a record would wait for them for ever."""
    if record.key != isin.encode():
        found = "is missing" if record.key is None else f"is {quoted(record.key[:80].decode(errors='replace'))}"
        raise Refusal("MISPLACED", f"key: {found}, and must be the ISIN {isin} as plain UTF-8; mend it, then redrive")
    if (right := partition_of(isin, partitions)) != record.partition:
        crc32 = consistent(isin.encode(), partitions) == record.partition
        cause = ", where librdkafka's default CRC32 partitioner puts it" if crc32 else ""
        raise Refusal(
            "MISPLACED",
            f"partition: {isin} belongs on {right}, but is on {record.partition}{cause}; "
            "set partitioner=murmur2_random in the producer, then redrive",
        )
