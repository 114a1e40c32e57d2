"""A dead letter for any record, however large or odd."""

from consumer.kafka.records import Incoming
from consumer.messages.errors import Refusal
from consumer.messages.events import DeadLetter, Header, event_id
from consumer.messages.inputs import Input

_MOST_VALUE, _MOST_OTHER, _MOST_HEADERS = 800_000, 1000, 20


def dead_letter(record: Incoming, refusal: Refusal, message: Input | None) -> DeadLetter:
    """What does not fit is cut off. The input topic still has it whole, and `redrive` reads it from there."""
    key, value = record.key and record.key[:_MOST_OTHER], record.value and record.value[:_MOST_VALUE]
    headers = [(name[:_MOST_OTHER], data and data[:_MOST_OTHER]) for name, data in record.headers[:_MOST_HEADERS]]
    return DeadLetter(
        event_id=event_id("dead-letter", record.topic, record.partition, record.offset, record.timestamp_ms),
        action_id=getattr(message, "action_id", None),
        isin=message.isin if message else None,
        venue=getattr(message, "venue", None),
        reason=refusal.reason,
        message=str(refusal)[: 4 * _MOST_OTHER].encode(errors="backslashreplace").decode(),
        source=record.position,
        timestamp_ms=record.timestamp_ms,
        key=key,
        value=value,
        headers=[Header(name=name, value=data) for name, data in headers],
        truncated=(key, value, headers) != (record.key, record.value, record.headers),
    )
