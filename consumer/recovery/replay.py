"""The service's own processor takes every input, one after the other, as if there were one partition."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter

from consumer.join.keys import LedgerKey
from consumer.messages.events import DeadLetter, Finding
from consumer.messages.restatement import Restatement
from consumer.recovery.sent import Sent
from consumer.service.inbox import Inbox
from consumer.service.partition import Partition
from consumer.service.processor import Applied, Processor
from consumer.service.store import Store
from consumer.service.topics import RELAY
from consumer.view.history import Subject

_as_accepted = attrgetter("isin", "action_id", "check", "product", "message")


@dataclass
class Replayed:
    store: Store = field(default_factory=Store)
    ledgers: dict[tuple[str, LedgerKey], bytes] = field(default_factory=dict)
    """Each as it last was, also if the store has let it go since."""
    turns: dict[Subject, list[int]] = field(default_factory=dict)
    """For each action, how many series events had been made each time that it changed some."""
    series_events: int = 0
    acceptances: dict[Subject, list[Finding]] = field(default_factory=dict)
    """Also those whose findings have been cleared since."""
    letters: list[DeadLetter] = field(default_factory=list)
    inputs: int = 0


def replay(processor: Processor, inputs: Iterable[Sent]) -> Replayed:
    """A decision that once took effect may now come before its finding. It waits for one with the same figures."""
    done, early = Replayed(), dict[object, Sent]()
    partition = Partition(0, done.store, Inbox({RELAY: 0}), {}, 1, extra_topics=True)
    for first in inputs:
        due = deque([first])
        while due:
            for applied in _results(processor, partition, sent := due.popleft()):
                _keep(done, applied, sent)
                for event in applied.events:
                    if isinstance(event, DeadLetter) and sent.accepted:
                        early[_as_accepted(sent.accepted)] = sent
                    elif isinstance(event, Finding) and event.needs_attention and _as_accepted(event) in early:
                        due.append(early.pop(_as_accepted(event)))
        done.store.commit()
        done.inputs += not first.is_second_hand
    return done


def _results(processor: Processor, partition: Partition, sent: Sent) -> Iterator[Applied]:
    """Of the input, and of all that it makes one ISIN tell another."""
    results = deque([processor.process(partition, sent.name, sent.record)])
    while results:
        yield (applied := results.popleft())
        for value in (value for records in applied.outgoing if records.topic == RELAY for value in records.values):
            partition.inbox.lanes[RELAY].fetched += 1  # the queue keeps notes in their order of arrival
            results.append(processor.process(partition, RELAY, sent.record._replace(value=value)))
        if not results and (waiting := partition.store.queue.first()):
            results.append(processor.release(partition, waiting))


def _keep(done: Replayed, applied: Applied, sent: Sent) -> None:
    for event in applied.events:
        if isinstance(event, Restatement):
            at = event.heading.isin, LedgerKey(event.heading.action_id, event.heading.product)
            done.ledgers[at] = done.store.packed(*at) or done.ledgers.get(at, b"")
            done.series_events += len(event)
            done.turns.setdefault((event.heading.isin, event.heading.action_id), []).append(done.series_events)
        elif isinstance(event, Finding) and event.status == "ACCEPTED":
            done.acceptances.setdefault((event.isin, event.action_id), []).append(event)
        elif isinstance(event, DeadLetter) and not sent.is_second_hand and event.event_id.count("/") == 4:
            done.letters.append(event)
