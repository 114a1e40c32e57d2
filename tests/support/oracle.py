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

    def __str__(self):
        return f"of {self.events:,} events, {self.lost} lost, {self.repeated} repeated and {self.wrong} wrong"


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
            wrong += place < latest[topic, event["isin"]] or _differs(event, fields)
            latest[topic, event["isin"]] = max(place, latest[topic, event["isin"]])
    return Verdict(len(wanted), len(wanted.keys() - seen.keys()), seen.total() - len(seen), wrong)


def compare_outcomes(expected, received):
    """For actions that span ISINs. How many revisions they take depends on which partition is quicker.

    So revisions must count from 1 without a gap or a repeat, and the last of each must be as expected.
    """
    wanted, found = ({_subject(*pair): pair[1] for pair in events} for events in (expected, received))
    revisions = defaultdict(list)
    for topic, event in received:
        revisions[_subject(topic, event)].append(event.get("revision", 1))
    lost = len(wanted.keys() - found.keys()) + sum(max(seen) - len(set(seen)) for seen in revisions.values())
    repeated = sum(len(seen) - len(set(seen)) for seen in revisions.values())
    wrong = sum(
        _differs(_outcome(event), _outcome(wanted.get(subject, {"isin": None}))) for subject, event in found.items()
    )
    return Verdict(len(received), lost, repeated, wrong)


def _outcome(event):
    products = [product | {"series_events": None} for product in event.get("products", ())]
    return event | {"event_id": None, "revision": None, "products": products}


def _subject(topic, event):
    return _identity(topic, event) if "revision" not in event else event["event_id"].rpartition("/")[0]


def _differs(event, fields):
    """A field that is not expected is one of a later schema version, at its default."""
    if isinstance(fields, dict) and isinstance(event, dict):
        return any(_differs(event.get(name), value) for name, value in fields.items())
    if isinstance(fields, list | tuple):
        return len(event) != len(fields) or any(map(_differs, event, fields))
    return event != fields


def _identity(topic, event):
    return tuple(event["source"].values()) if topic == "dead-letters" else event["event_id"]
