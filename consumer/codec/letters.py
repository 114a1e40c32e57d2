"""A dead letter for any record, however large or odd."""

from typing import NamedTuple

from consumer.messages.errors import Refusal
from consumer.messages.events import DeadLetter, Header, Position, event_id
from consumer.messages.inputs import AnyInput
from consumer.messages.notes import Watch

_MOST_VALUE, _MOST_OTHER, _MOST_HEADERS = 800_000, 1000, 20


class Original(NamedTuple):
    position: Position
    timestamp_ms: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]


def letter_for(
    record: Original, refusal: Refusal, message: AnyInput | Watch | None, isin: str | None = None
) -> DeadLetter:
    """What does not fit is cut off. `isin` is the one that refuses the message, if that is not the message's own."""
    key, value = record.key and record.key[:_MOST_OTHER], record.value and record.value[:_MOST_VALUE]
    headers = [(name[:_MOST_OTHER], data and data[:_MOST_OTHER]) for name, data in record.headers[:_MOST_HEADERS]]
    at, own_isin = record.position, message.isin if message else None
    refuser = [isin] if isin not in (None, own_isin) else []
    return DeadLetter(
        event_id=event_id("dead-letter", at.topic, at.partition, at.offset, record.timestamp_ms, *refuser),
        action_id=getattr(message, "action_id", None),
        isin=isin or own_isin,
        venue=getattr(message, "venue", None),
        reason=refusal.reason,
        message=str(refusal)[: 4 * _MOST_OTHER].encode(errors="backslashreplace").decode(),
        source=at,
        timestamp_ms=record.timestamp_ms,
        key=key,
        value=value,
        headers=[Header(name=name, value=data) for name, data in headers],
        truncated=(key, value, headers) != (record.key, record.value, record.headers),
    )
