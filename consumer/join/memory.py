"""The join for any number of ISINs, with its state in memory: what `exdate preview` runs."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from datetime import date
from typing import NamedTuple

from consumer.join.apply import step
from consumer.join.keys import Key
from consumer.join.policy import BASIC, Policy
from consumer.join.recompute import AnyOutput
from consumer.join.records import Record
from consumer.messages.errors import Refusal
from consumer.messages.events import AnyEvent, Position
from consumer.messages.inputs import AnyInput
from consumer.messages.notes import Note, Watch
from consumer.messages.restatement import Restatement
from consumer.rules.rulebook import Rulebooks


class Refused(NamedTuple):
    """Another ISIN's input, which this one could not apply."""

    note: Note
    refusal: Refusal


_State = MutableMapping[Key, Record]


class _States(dict[str, _State]):
    def __init__(self, state_of: Callable[[str], _State]) -> None:
        self._state_of = state_of

    def __missing__(self, isin: str) -> _State:
        return self.setdefault(isin, self._state_of(isin))


class MemoryJoin:
    def __init__(
        self,
        rulebooks: Rulebooks,
        today: date,
        policy: Policy = BASIC,
        state_of: Callable[[str], _State] = lambda _: {},
    ) -> None:
        """`state_of` gives the state that an ISIN starts from."""
        self.rulebooks, self.today, self.policy = rulebooks, today, policy
        self.states = _States(state_of)
        self.changes = 0
        """How many inputs and notes have changed the state."""

    def feed(self, message: AnyInput, position: Position) -> list[AnyEvent]:
        """Apply one input and return its events, or raise `Refusal`."""
        return list(one_by_one(result for result in self.deliver(message, position) if not isinstance(result, Refused)))

    def deliver(self, message: AnyInput, position: Position) -> list[AnyOutput | Refused]:
        """Apply one input, and then every note that follows from it."""
        notes = deque[Note]()
        results: list[AnyOutput | Refused] = [*self._step(message.isin, message, position, notes)]
        while notes:
            note = notes.popleft()
            try:
                results += self._step(*note, notes)
            except Refusal as refusal:
                results.append(Refused(note, refusal))
        return results

    def _step(self, isin: str, content: AnyInput | Watch, position: Position, notes: deque[Note]) -> list[AnyOutput]:
        state = self.states[isin]
        done = step(state, isin, content, position, self.rulebooks, self.today, self.policy)
        for key, record in done.changes.items():
            if record is None:
                del state[key]
            else:
                state[key] = record
        notes += done.notes
        self.changes += bool(done.changes)
        return done.events


def one_by_one(outputs: Iterable[AnyOutput]) -> Iterator[AnyEvent]:
    for output in outputs:
        if isinstance(output, Restatement):
            yield from output.events()
        else:
            yield output
