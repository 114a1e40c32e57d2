"""An input for the replay."""

from typing import NamedTuple

from consumer.codec.framing import Codec
from consumer.messages.events import Finding, Source
from consumer.messages.inputs import AnyInput
from consumer.service.records import Incoming


class Sent(NamedTuple):
    sent_ms: int
    name: str
    record: Incoming
    is_second_hand: bool = False
    """It was applied once, and is known from what that left behind."""
    accepted: Finding | None = None
    """What such a decision accepted."""


def second_hand(message: AnyInput, at: Source, sent_ms: int) -> Sent:
    record = Incoming(at.topic, at.partition, at.offset, sent_ms, message.isin.encode(), Codec().encode(message), [])
    return Sent(sent_ms, message.TOPIC, record, True)
