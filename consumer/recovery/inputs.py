"""All the input that is still to be had, in the order of sending: from its topics, the old state and the findings."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, time
from operator import attrgetter
from typing import NamedTuple, TypeVar

from consumer.codec import state as stored
from consumer.codec.envelope import unseal
from consumer.codec.framing import Codec
from consumer.desk.archive import Archive
from consumer.join.keys import ActionKey, ChainKey, Key, ListingKey, WaitingKey
from consumer.join.records import ActionRecord, CloseRecord, ListingRecord
from consumer.messages.errors import Refusal
from consumer.messages.events import Source
from consumer.messages.inputs import Action, AnyInput, Decision, Listing
from consumer.recovery.published import Outputs
from consumer.service.errors import CannotContinue
from consumer.service.inbox import WRONG_CLOCK_MS
from consumer.service.records import Incoming, Place
from consumer.service.topics import STATE
from consumer.view.history import Subject

M = TypeVar("M", Action, Decision)


class Sent(NamedTuple):
    sent_ms: int
    name: str
    record: Incoming
    is_second_hand: bool = False
    """It was applied once, and is known from what that left behind."""


class OldState:
    """Whatever the state topic still has, be it cut, stale or ahead."""

    def __init__(self, archive: Archive) -> None:
        places = archive.places([STATE])
        starts, ends = archive.cluster.starts(places), archive.cluster.true_ends(places)
        self.records: dict[tuple[int, bytes], tuple[int, bytes]] = {}
        """By partition and key, the timestamp and the value."""
        for record in archive.records({place: range(starts[place], ends[place]) for place in places}, patient=True):
            if record.value is None:
                self.records.pop((record.partition, record.key or b""), None)
            else:
                self.records[record.partition, record.key or b""] = record.timestamp_ms, record.value

    def entries(self) -> Iterator[tuple[str, Key, int, bytes]]:
        try:
            for (_, key), (written_ms, value) in self.records.items():
                stored.check_version(value)
                if key != stored.CHECKPOINT_KEY:
                    yield *stored.unpack_key(key), written_ms, value
        except stored.UnknownFormat as error:
            raise CannotContinue(f"the state cannot be read: {error}; run the release that wrote it") from None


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
    salvaged = _salvaged(old, notices, _decoded(archive, Decision, [decided]))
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
    effective = {decision: accepted_ms for accepted_ms, decision in outputs.decisions()}
    found, retained = {sent.record.position: sent for lane in lanes for sent in lane}, set()
    for sent, decision in _decoded(archive, Decision, lanes):
        if (plain := decision.model_copy(update={"finding_revision": None})) in effective:
            record = sent.record._replace(value=Codec().encode(plain), headers=[])
            found[sent.record.position] = Sent(sent.sent_ms, sent.name, record, True)
            retained.add(plain)
    nowhere = Source(input="decision", revision=1, topic=Decision.TOPIC, partition=0, offset=-1)
    gone = (_second_hand(one, nowhere, accepted_ms) for one, accepted_ms in effective.items() if one not in retained)
    return sorted([*found.values(), *gone], key=attrgetter("sent_ms"))


def _salvaged(
    old: OldState, notices: list[tuple[Sent, Action]], decisions: Iterable[tuple[Sent, Decision]]
) -> Iterator[Sent]:
    """Each counts from when it was stored, or from just before the first input that its share had yet to take.

    If its topic still has it, it is then a repeat, and changes nothing.
    """
    entries = {(isin, key): (written_ms, value) for isin, key, written_ms, value in old.entries()}
    records = {
        (isin, key.action_id): record
        for (isin, key), (_, value) in entries.items()
        if isinstance(key, ActionKey) and isinstance(record := stored.unpack(key, value), ActionRecord)
    }
    retained = {
        (one.isin, one.action_id): one.revision for _, one in sorted(notices, key=lambda pair: pair[1].revision)
    }
    untaken_ms = _first_untaken(records, notices, decisions)
    due: list[tuple[int, str, Key]] = []
    for (isin, key), (written_ms, _) in entries.items():
        taken_ms = min(written_ms, untaken_ms.get(isin, written_ms + 1) - 1)
        if isinstance(key, WaitingKey):
            due.append((int(key.order[:13]), isin, key))
        elif key.kind in ("close", "chain") and "@" not in key[0]:
            due.append((taken_ms, isin, key))
        elif isinstance(key, ActionKey) and not (record := records[isin, key.action_id]).review.has_no_notice:
            revision, entered = retained.get((isin, key.action_id), 0), record.review.entered
            if revision < record.action.revision:
                entered_ms = int(datetime.combine(entered, time(), UTC).timestamp() * 1000)
                due.append((taken_ms if revision else entered_ms, isin, key))
    for sent_ms, isin, key in sorted(due, key=lambda one: (one[0], entries[one[1:]][0])):
        value = entries[isin, key][1]
        if isinstance(key, WaitingKey):
            if not (envelope := unseal(stored.unpack_waiting(value))).is_note:
                yield Sent(sent_ms, envelope.input, Incoming.inside(envelope), True)
            continue
        match kept := stored.unpack(key, value):
            case ActionRecord():
                yield _second_hand(kept.action, kept.source, sent_ms)
            case CloseRecord():
                yield _second_hand(kept.close, kept.source, sent_ms)
            case Listing() if isinstance(key, ChainKey) and (outline := entries.get((isin, ListingKey(*key[:3])))):
                listed = stored.unpack(ListingKey(*key[:3]), outline[1])
                assert isinstance(listed, ListingRecord)
                yield _second_hand(kept, listed.source, sent_ms)


def _first_untaken(
    records: Mapping[Subject, ActionRecord],
    notices: list[tuple[Sent, Action]],
    decisions: Iterable[tuple[Sent, Decision]],
) -> dict[str, int]:
    """By ISIN, when the first notice or decision was sent that follows all those which the old state has taken."""
    is_taken = [(sent.sent_ms, one.isin, sent.is_second_hand) for sent, one in decisions]
    for sent, one in notices:
        record = records.get((one.isin, one.action_id))
        is_taken.append((sent.sent_ms, one.isin, record is not None and record.action.revision >= one.revision))
    found: dict[str, int] = {}
    for sent_ms, isin, taken in sorted(is_taken):
        found.pop(isin, None) if taken else found.setdefault(isin, sent_ms)
    return found


def _second_hand(message: AnyInput, at: Source, sent_ms: int) -> Sent:
    record = Incoming(at.topic, at.partition, at.offset, sent_ms, message.isin.encode(), Codec().encode(message), [])
    return Sent(sent_ms, message.TOPIC, record, True)
