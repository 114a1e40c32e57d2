"""The dead letter for a record from Kafka."""

from consumer.codec.letters import Original, letter_for
from consumer.messages.errors import Refusal
from consumer.messages.events import DeadLetter
from consumer.messages.inputs import AnyInput
from consumer.messages.notes import Watch
from consumer.service.records import Incoming


def dead_letter(
    record: Incoming, refusal: Refusal, message: AnyInput | Watch | None, isin: str | None = None
) -> DeadLetter:
    """The input topic still has the record whole, and `redrive` reads it from there if the letter is cut short."""
    original = Original(record.position, record.timestamp_ms, record.key, record.value, record.headers)
    return letter_for(original, refusal, message, isin)
