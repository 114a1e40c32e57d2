"""Dead letters, what each was about, and whether a later input or a person has settled it."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from typing import Any

from consumer.codec import structure
from consumer.codec.schemas import Schema, read, schema_of
from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.overview import Choice
from consumer.join.keys import ActionKey, CloseKey, ListingKey, under
from consumer.join.retention import DAYS_KEPT, DELISTED_AFTER_DAYS
from consumer.kafka.cluster import Denied
from consumer.messages.errors import Refusal
from consumer.messages.events import Adjustment, DeadLetter, Finding
from consumer.messages.inputs import ALL_INPUTS, Action, Close, Decision, Listing
from consumer.messages.unannounced import unannounced_day
from consumer.view.dismissals import DEAD_LETTER, dismiss_command, is_dismissal
from consumer.view.history import Dated, moment
from consumer.view.verdict import Clock

_BEFORE_DELISTING_DAYS = DELISTED_AFTER_DAYS - 7
"""A week sooner, since the feeds' newest date lags the calendar over weekends and holidays."""


@dataclass
class Letter:
    event: DeadLetter
    input: str
    at: datetime | None
    """When it was turned away."""
    fields: dict[str, Any]
    """The record's, valid or not, if it can be read at all."""
    settled: str | None = None
    """By what."""
    dismissal: Finding | None = None

    @property
    def command(self) -> str:
        """The one that dismisses it."""
        return dismiss_command(self.event)

    def field(self, name: str, kind: type[Any] = str) -> Any:
        value = self.fields.get(name)
        return value if isinstance(value, kind) else None

    @property
    def isin(self) -> str | None:
        return self.event.isin or self.field("isin")

    @property
    def action_id(self) -> str | None:
        return self.event.action_id or self.field("action_id")

    @property
    def day(self) -> date | None:
        day: date | None = self.field("date", date) or self.field("last_cum_date", date)
        return day

    @property
    def sent_at(self) -> datetime | None:
        return moment(self.event.timestamp_ms)

    def is_of(self, choice: Choice) -> bool:
        return choice.covers(self.isin, self.event.venue or self.field("venue"), *filter(None, [self.day]))

    def bears_on(self, action: Adjustment) -> bool:
        if self.action_id:
            return (self.isin, self.action_id) == (action.isin, action.action_id)
        return self.isin in (action.isin, action.new_isin or action.isin) and self.day in (
            action.last_cum_date,
            action.ex_date,
        )

    def counts(self, clock: Clock, choice: Choice) -> bool:
        """Against its own day it counts for good: the day that it names, or else that on which it came, in UTC.

        Against tonight it counts while it is recent, or while the action that it held would have been to come.
        """
        if self.settled or not self.is_of(choice):
            return False
        if choice.day:
            return choice.day == (self.day or (self.at or clock.now).date())
        is_to_come = self.input == Action.TOPIC and (self.day or date.min) >= clock.recently.date()
        return is_to_come or (self.at or clock.now) >= clock.recently


def unsettled(archive: Archive, state: LiveState, clock: Clock, choice: Choice) -> list[Letter]:
    """Those that count against the verdict."""
    letters = [letter for letter in read_letters(archive) if letter.counts(clock, choice)]
    settle(letters, state)
    return [letter for letter in letters if not letter.settled]


def read_letters(archive: Archive) -> list[Letter]:
    """Oldest first, each with its dismissal."""
    dated = archive.dated(archive.records(archive.ranges([DeadLetter.TOPIC])[0]))
    letters = sorted(letters_of(archive, dated), key=lambda letter: letter.event.timestamp_ms)
    if letters:
        since = min(filter(None, (letter.at for letter in letters)), default=None)
        findings = archive.records(archive.ranges([Finding.TOPIC], since)[0])
        note_dismissals(letters, archive.dated(one for one in findings if DEAD_LETTER.encode() in (one.value or b"")))
    return letters


def note_dismissals(letters: Sequence[Letter], events: Iterable[Dated]) -> None:
    """The first of a letter's dismissals stands."""
    by_id = {letter.event.event_id: letter for letter in letters}
    for event, _ in events:
        letter = by_id.get(event.action_id or "") if is_dismissal(event) else None
        if letter and not letter.dismissal and isinstance(event, Finding):
            letter.dismissal, letter.settled = event, f"{event.by}, who dismissed it: {event.reason}"


def letters_of(archive: Archive, events: Iterable[Dated]) -> Iterable[Letter]:
    for event, at in events:
        if isinstance(event, DeadLetter):
            name = event.source.topic.removeprefix(archive.cluster.settings.topic_prefix)
            fields: dict[str, Any] = {}
            with suppress(Refusal, ValueError, OverflowError):
                if name in ALL_INPUTS:
                    body, writer = archive.codec.unframe(name, event.value, [(h.name, h.value) for h in event.headers])
                    head = _head_of(writer or schema_of(name))
                    structure.check(head.layout, body, whole=False)
                    fields = read(head.parsed, body) if head.layout.type == "record" else {}
            yield Letter(event, name, at, fields)


def settle(letters: Iterable[Letter], state: LiveState) -> None:
    """Without the right to read the state, none is known to be settled."""
    known = [(letter, letter.isin) for letter in letters if letter.isin and letter.fields and not letter.settled]
    with suppress(Denied):
        state.load(isin for _, isin in known)
        for letter, isin in known:
            letter.settled = _settled_by(letter, isin, state)


@cache
def _head_of(writer: Schema) -> Schema:
    """All before a listing's series, which may be long or cut short."""
    schema, names = json.loads(writer.text), writer.layout.names
    return (
        Schema(json.dumps(schema | {"fields": schema["fields"][: names.index("series")]}))
        if "series" in names
        else writer
    )


def _settled_by(letter: Letter, isin: str, state: LiveState) -> str | None:
    get = letter.field
    if letter.input == Decision.TOPIC:
        findings = [one for one in state.findings(isin, get("action_id")) if one.check == get("check")]
        is_known = findings or unannounced_day(get("action_id") or "")  # such findings are forgotten once settled
        return "its finding is not open" if is_known and not any(one.needs_attention for one in findings) else None
    other = get("isin") if get("isin") != isin else None
    keys: dict[str, ActionKey | CloseKey | ListingKey] = {
        Action.TOPIC: ActionKey(get("action_id")),
        Close.TOPIC: CloseKey(under(get("market"), other), get("date", date)),
        Listing.TOPIC: ListingKey(under(get("venue"), other), get("product"), get("date", date)),
    }
    if (held := state.held(isin, keys[letter.input])) is None:
        return _overtaken(letter, isin, state)
    source, ours, revision = held.source, letter.event.source, get("revision", int) or 1
    if (source.topic, source.partition) == (ours.topic, ours.partition):
        is_later = source.offset > ours.offset
    else:  # of two equal revisions, the one that is held came first only in a conflict
        is_later = source.revision > revision or (source.revision == revision and letter.event.reason != "CONFLICT")
    return f"revision {source.revision} at {source.topic}/{source.partition}/{source.offset}" if is_later else None


def _overtaken(letter: Letter, isin: str, state: LiveState) -> str | None:
    """The state lets an old day go, and with it the correction that had settled a letter. So later days settle it too.

    What an action uses is never let go. Any other close or listing of such a day would be ignored if it came now.
    """
    draft, day, is_close = state.of(isin), letter.day, letter.input == Close.TOPIC
    actions = (record.action for record in draft.actions() if record.action.status != "WITHDRAWN")
    if not day or letter.input == Action.TOPIC or any(action.last_cum_date == day for action in actions):
        return None
    where = letter.field("market" if is_close else "venue")
    keys = draft.keys(CloseKey) if is_close else draft.keys(ListingKey)
    later = {key.day for key in keys if key[0].partition("@")[0] == where and key.day > day}
    if len(later) < DAYS_KEPT:  # a share that is no longer listed is let go whole
        newest = max((feed.newest for feed in state.load().feeds.each()), default=day)
        if (newest - day).days < _BEFORE_DELISTING_DAYS:
            return None
    return f"the input of later days, as no action uses that of {day}"
