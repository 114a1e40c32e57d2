"""All the input that is still to be had, in the order of sending: from its topics, the old state and the findings."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from typing import TypeVar

from consumer.codec.framing import Codec
from consumer.desk.archive import Archive
from consumer.messages.errors import Refusal
from consumer.messages.events import Source
from consumer.messages.inputs import Action, Decision
from consumer.recovery.old_state import OldState
from consumer.recovery.published import Outputs
from consumer.recovery.sent import Sent, second_hand
from consumer.service.inbox import WRONG_CLOCK_MS
from consumer.service.records import Incoming, Place

M = TypeVar("M", Action, Decision)


def every_input(
    archive: Archive, ranges: Mapping[Place, range], outputs: Outputs, old: OldState, now: int
) -> Iterator[Sent]:
    """An input that was turned away is left out: it must not be applied now that the reason is no longer known."""

    def of_topic(name: str) -> list[Iterator[Sent]]:
        records = (archive.records({place: span}) for place, span in ranges.items() if place[0] == name)
        return [_timed(name, (one for one in some if not outputs.has_turned_away(one)), now) for some in records]

    actions, decisions = ([list(lane) for lane in of_topic(name)] for name in (Action.TOPIC, Decision.TOPIC))
    notices, decided = list(_decoded(archive, Action, actions)), _decisions(archive, decisions, outputs)
    bulk = (lane for name in {name for name, _ in ranges} - {Action.TOPIC, Decision.TOPIC} for lane in of_topic(name))
    salvaged = old.inputs(notices, list(_decoded(archive, Decision, [decided])))
    return heapq.merge(*actions, *bulk, decided, salvaged, key=attrgetter("sent_ms", "is_second_hand"))


def _timed(name: str, records: Iterable[Incoming], now: int) -> Iterator[Sent]:
    """A record without a timestamp, or with one from the future, follows the one before it."""
    sent_ms = 0
    for record in records:
        sent_ms = record.timestamp_ms if 0 < record.timestamp_ms <= now + WRONG_CLOCK_MS else sent_ms
        yield Sent(sent_ms, name, record)


def _decoded(archive: Archive, model: type[M], lanes: list[list[Sent]]) -> Iterator[tuple[Sent, M]]:
    for sent in (sent for lane in lanes for sent in lane):
        try:
            yield sent, archive.codec.decode(model, sent.record.value, sent.record.headers)
        except Refusal:
            continue


def _decisions(archive: Archive, lanes: list[list[Sent]], outputs: Outputs) -> list[Sent]:
    """One that took effect does so again, though its finding now has another revision or its own record is gone."""
    effective = {decision: (accepted_ms, finding) for accepted_ms, decision, finding in outputs.decisions()}
    found, retained = {sent.record.position: sent for lane in lanes for sent in lane}, set()
    for sent, decision in _decoded(archive, Decision, lanes):
        if (plain := decision.model_copy(update={"finding_revision": None})) in effective:
            record = sent.record._replace(value=Codec().encode(plain), headers=[])
            found[sent.record.position] = Sent(sent.sent_ms, sent.name, record, True, effective[plain][1])
            retained.add(plain)
    nowhere = Source(input="decision", revision=1, topic=Decision.TOPIC, partition=0, offset=-1)
    gone = (
        second_hand(one, nowhere, accepted_ms)._replace(accepted=finding)
        for one, (accepted_ms, finding) in effective.items()
        if one not in retained
    )
    return sorted([*found.values(), *gone], key=attrgetter("sent_ms"))
