"""Inputs through the join in memory, with dead letters as the service would write them."""

from collections import Counter
from collections.abc import Iterable, Iterator

from consumer.codec.framing import Codec
from consumer.codec.letters import Original, letter_for
from consumer.join.memory import MemoryJoin, Refused, one_by_one
from consumer.messages.errors import Refusal
from consumer.messages.events import AnyEvent, DeadLetter, Position
from consumer.messages.inputs import AnyInput
from consumer.messages.notes import Watch


def run_in_memory(messages: Iterable[AnyInput], join: MemoryJoin) -> Iterator[AnyEvent]:
    """As if every topic had one partition."""
    offsets = Counter[str]()
    for message in messages:
        position = Position(topic=message.TOPIC, partition=0, offset=offsets[message.TOPIC])
        offsets[message.TOPIC] += 1
        try:
            results = join.deliver(message, position)
        except Refusal as refusal:
            yield _letter(message.isin, message, position, refusal)
            continue
        for result in results:
            yield from [_letter(*result.note, result.refusal)] if isinstance(result, Refused) else one_by_one([result])


def _letter(isin: str, content: AnyInput | Watch, position: Position, refusal: Refusal) -> DeadLetter:
    value = None if isinstance(content, Watch) else Codec().encode(content)
    return letter_for(Original(position, -1, content.isin.encode(), value, []), refusal, content, isin)
