"""The join for any number of ISINs, with its state in memory: what `exdate preview` runs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from consumer.join.apply import Output, apply
from consumer.join.state import Key, Record
from consumer.messages.events import Event, Position
from consumer.messages.inputs import Input
from consumer.messages.restatement import Restatement
from consumer.rules.rulebook import Rulebooks


class MemoryJoin:
    def __init__(self, rulebooks: Rulebooks, today: date) -> None:
        self.rulebooks, self.today = rulebooks, today
        self.states: defaultdict[str, dict[Key, Record]] = defaultdict(dict)

    def feed(self, message: Input, position: Position) -> list[Event]:
        """Apply one input and return its events, or raise `Refusal`."""
        state = self.states[message.isin]
        changes, events = apply(state, message, position, self.rulebooks, self.today)
        for key, record in changes.items():
            if record is None:
                del state[key]
            else:
                state[key] = record
        return list(one_by_one(events))


def one_by_one(outputs: Iterable[Output]) -> Iterator[Event]:
    for output in outputs:
        if isinstance(output, Restatement):
            yield from output.events()
        else:
            yield output
