"""What is left of the state, and the inputs that it still holds."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, time
from operator import itemgetter
from typing import NamedTuple

from consumer.codec import state as stored
from consumer.codec.envelope import unseal
from consumer.desk.archive import Archive
from consumer.join.keys import ActionKey, ChainKey, CloseKey, Key, ListingKey, WaitingKey
from consumer.join.records import ActionRecord, CloseRecord, ListingRecord
from consumer.messages.inputs import Action, Decision, Listing
from consumer.recovery.sent import Sent, second_hand
from consumer.service.errors import CannotContinue
from consumer.service.records import Incoming
from consumer.service.topics import STATE
from consumer.view.history import Subject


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

    def inputs(self, notices: list[tuple[Sent, Action]], decisions: list[tuple[Sent, Decision]]) -> Iterator[Sent]:
        """Each counts from when it was stored, or from just before the first input that its share had yet to take.

        `notices` and `decisions` are known from elsewhere. An input that its topic still has is a repeat, and harmless.
        """
        entries = {(isin, key): (written_ms, value) for isin, key, written_ms, value in self.entries()}
        kept = dict(_notices_in(entries))
        untaken_ms, retained = _first_untaken(kept, notices, decisions), Counter[Subject]()
        for _, one in notices:
            retained[one.isin, one.action_id] = max(one.revision, retained[one.isin, one.action_id])
        lost = {subject for subject, notice in kept.items() if retained[subject] < notice.revision}
        due: list[tuple[int, int, str, Key]] = []
        for (isin, key), (written_ms, _) in entries.items():
            taken = min(written_ms, untaken_ms.get(isin, written_ms + 1) - 1), written_ms
            if isinstance(key, WaitingKey):
                due.append((int(key.order[:13]), written_ms, isin, key))
            elif isinstance(key, CloseKey | ChainKey) and "@" not in key[0]:
                due.append((*taken, isin, key))
            elif isinstance(key, ActionKey) and (subject := (isin, key.action_id)) in lost:
                due.append((*(taken if retained[subject] else kept[subject].first_came), isin, key))
        for sent_ms, _, isin, key in sorted(due, key=itemgetter(0, 1)):
            yield from _as_input(entries, isin, key, sent_ms)


_Entries = Mapping[tuple[str, Key], tuple[int, bytes]]


class _Notice(NamedTuple):
    revision: int
    first_came: tuple[int, int]
    """The start of that day, and its place among the share's actions."""


def _notices_in(entries: _Entries) -> Iterator[tuple[Subject, _Notice]]:
    for (isin, key), (_, value) in entries.items():
        record = stored.unpack(key, value) if isinstance(key, ActionKey) else None
        if isinstance(record, ActionRecord) and not record.review.has_no_notice:
            entered_ms = int(datetime.combine(record.review.entered, time(), UTC).timestamp() * 1000)
            yield (isin, record.action.action_id), _Notice(record.action.revision, (entered_ms, record.review.arrival))


def _first_untaken(
    kept: Mapping[Subject, _Notice], notices: list[tuple[Sent, Action]], decisions: list[tuple[Sent, Decision]]
) -> dict[str, int]:
    """By ISIN, when the first notice or decision was sent that follows all those which the old state has taken."""
    inputs = [(sent.sent_ms, one.isin, sent.is_second_hand) for sent, one in decisions]
    for sent, one in notices:
        notice = kept.get((one.isin, one.action_id))
        inputs.append((sent.sent_ms, one.isin, notice is not None and notice.revision >= one.revision))
    found: dict[str, int] = {}
    for sent_ms, isin, is_taken in sorted(inputs):
        found.pop(isin, None) if is_taken else found.setdefault(isin, sent_ms)
    return found


def _as_input(entries: _Entries, isin: str, key: Key, sent_ms: int) -> Iterator[Sent]:
    value = entries[isin, key][1]
    if isinstance(key, WaitingKey):
        if not (envelope := unseal(stored.unpack_waiting(value))).is_note:
            yield Sent(sent_ms, envelope.input, Incoming.inside(envelope), True)
        return
    match kept := stored.unpack(key, value):
        case ActionRecord():
            yield second_hand(kept.action, kept.source, sent_ms)
        case CloseRecord():
            yield second_hand(kept.close, kept.source, sent_ms)
        case Listing() if isinstance(key, ChainKey) and (outline := entries.get((isin, ListingKey(*key[:3])))):
            listed = stored.unpack(ListingKey(*key[:3]), outline[1])
            assert isinstance(listed, ListingRecord)
            yield second_hand(kept, listed.source, sent_ms)
