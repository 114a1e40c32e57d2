"""Compares what a subscriber received with what the pure join gives for the same inputs."""

from collections import Counter, defaultdict
from datetime import date
from typing import NamedTuple

from consumer.join.memory import MemoryJoin
from consumer.join.policy import FULL
from consumer.messages.errors import Refusal
from tests.support.build import RULEBOOKS


class Verdict(NamedTuple):
    events: int
    lost: int
    repeated: int
    wrong: int


def expected_events(inputs, policy=FULL):
    """`inputs` are (message, position) pairs, in the order in which they were sent."""
    join = MemoryJoin(RULEBOOKS, date.max, policy)
    for message, position in inputs:
        try:
            yield from ((event.TOPIC, event.model_dump()) for event in join.feed(message, position))
        except Refusal as refusal:
            yield "dead-letters", {"isin": message.isin, "reason": refusal.reason, "source": position.model_dump()}


def compare(expected, received):
    """Both are (topic, event) pairs. An event is wrong if it differs, is unexpected, or is out of order."""
    wanted = {_identity(topic, event): (place, event) for place, (topic, event) in enumerate(expected)}
    seen, latest, wrong = Counter(), defaultdict(int), 0
    for topic, event in received:
        identity = _identity(topic, event)
        seen[identity] += 1
        if seen[identity] == 1:
            place, fields = wanted.get(identity, (-1, {}))
            wrong += place < latest[topic, event["isin"]] or any(event[name] != fields[name] for name in fields)
            latest[topic, event["isin"]] = max(place, latest[topic, event["isin"]])
    return Verdict(len(wanted), len(wanted.keys() - seen.keys()), seen.total() - len(seen), wrong)


def _identity(topic, event):
    return tuple(event["source"].values()) if topic == "dead-letters" else event["event_id"]
