"""Sends inputs, and finds out what became of each. Or says what would."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from consumer.codec.in_memory import run_in_memory
from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState, key_of
from consumer.desk.vitals import Vitals, vitals_of
from consumer.join.memory import MemoryJoin
from consumer.join.policy import FULL
from consumer.join.records import revised
from consumer.kafka.cluster import Denied
from consumer.kafka.publisher import Parcel, deliver
from consumer.messages.events import Adjustment, AnyEvent, DeadLetter, Position
from consumer.messages.inputs import Action, AnyInput, Close, Decision, Listing
from consumer.messages.unannounced import UNANNOUNCED
from consumer.rules.rulebook import Rulebooks
from consumer.service.records import Place
from consumer.service.topics import RELAY
from consumer.view.history import ActionHistory, histories_of

Fate = Literal["applied", "a repeat", "ignored", "turned away", "not yet read", "not known"]
_HOPS = 3
"""A watch, its answer, and what follows from that."""


@dataclass
class Receipt:
    message: AnyInput
    fate: Fate
    why: str = ""

    @property
    def is_well(self) -> bool:
        return self.fate in ("applied", "a repeat")


@dataclass
class Sending:
    receipts: list[Receipt]
    vitals: Vitals
    actions: list[ActionHistory] = field(default_factory=list)
    """Those that the inputs name or have changed, and the open ones of their ISINs."""


def named(message: AnyInput) -> str:
    match message:
        case Action():
            return f"action {message.action_id} of {message.isin}, revision {message.revision}"
        case Close():
            return f"close of {message.isin} on {message.market} for {message.date}, revision {message.revision}"
        case Listing():
            return f"listing {message.product} of {message.isin} for {message.date}, revision {message.revision}"
        case Decision():
            return f"decision on {message.check} of {message.action_id}" + _whose(message)


def _whose(decision: Decision) -> str:
    """Many shares have the one id of a day's unannounced changes."""
    return f" for {decision.product} of {decision.isin}" if decision.check == UNANNOUNCED else ""


def conflicts(messages: Sequence[AnyInput], rulebooks: Rulebooks) -> Iterator[str]:
    """Those among the messages themselves."""
    first: dict[object, AnyInput] = {}
    for message in messages:
        if isinstance(message, Close | Listing) and getattr(message, "status", None) != "PRELIMINARY":
            other = first.setdefault((message.isin, key_of(message), message.revision), message)
            if differing := [name for name, value in message if value != getattr(other, name)]:
                whole = "; a listing holds all of a product's series, so put them in one file" * ("series" in differing)
                yield f"the {named(message)} is given twice, with another {', '.join(differing)}{whole}"
    actions = (message for message in messages if isinstance(message, Action))
    for event in run_in_memory(actions, MemoryJoin(rulebooks, date.max, FULL)):
        if isinstance(event, DeadLetter) and event.reason == "CONFLICT":
            yield f"action {event.action_id} of {event.isin}: {event.message}"


def as_corrections(messages: Sequence[AnyInput], state: LiveState) -> Iterator[AnyInput]:
    """Each at the revision after the one that the service holds, or at that one if nothing differs."""
    state.load(message.isin for message in messages)
    for message in messages:
        if isinstance(message, Decision) or not (held := state.held(message.isin, key_of(message), with_series=True)):
            yield message
        elif (same := revised(message, revision=held.source.revision)) == held.message:
            yield same
        else:
            yield revised(message, revision=max(message.revision, held.source.revision + 1))


def try_out(messages: Sequence[AnyInput], state: LiveState, join: MemoryJoin) -> tuple[list[Receipt], list[AnyEvent]]:
    receipts, events = [], []
    state.load(message.isin for message in messages)
    for message in messages:
        changes, found = join.changes, list(run_in_memory([message], join))
        if letter := next((event for event in found if isinstance(event, DeadLetter)), None):
            receipts.append(_turned_away(message, letter))
        else:
            receipts.append(Receipt(message, "applied") if join.changes > changes else _without_effect(message, state))
        events += found
    return receipts, events


def send_and_watch(archive: Archive, messages: Sequence[AnyInput], parcels: Sequence[Parcel], wait: float) -> Sending:
    cluster, ends = archive.cluster, None
    cluster.require({parcel.topic for parcel in parcels})
    with suppress(Denied):
        ends = cluster.stable_ends(archive.places([Adjustment.TOPIC, DeadLetter.TOPIC]))
    positions = deliver(cluster, parcels)
    vitals, is_read = _await_reading(archive, list(zip(messages, positions, strict=True)), wait)
    try:
        if ends is None or vitals.denied:
            raise Denied(vitals.denied or "Kafka denies access to the output topics")
        if not any(is_read):
            return Sending([Receipt(message, "not yet read") for message in messages], vitals)
        now = cluster.stable_ends(ends)
        news = list(archive.dated(archive.records({place: range(ends[place], now[place]) for place in ends})))
        state = LiveState(cluster, with_series=False).load(message.isin for message in messages)
    except Denied as denied:
        return Sending([Receipt(message, "not known", str(denied)) for message in messages], vitals)

    letters = {event.source: event for event, _ in news if isinstance(event, DeadLetter)}
    receipts = [
        _turned_away(message, letters[at])
        if at in letters
        else _seen(message, at, state)
        if read
        else Receipt(message, "not yet read")
        for message, at, read in zip(messages, positions, is_read, strict=True)
    ]
    changed, ours = histories_of(news), {(at.topic, at.partition, at.offset) for at in positions}
    actions = {
        s: one for s, one in changed.items() if ours & {(x.topic, x.partition, x.offset) for x in one.latest.sources}
    }
    names = {(message.isin, getattr(message, "action_id", None)) for message in messages}
    for isin in dict.fromkeys(message.isin for message in messages):
        for record in state.of(isin).actions():
            if (subject := (isin, record.action.action_id)) in names or subject in changed or record.is_open:
                actions[subject] = state.history(record)
    isins = {message.isin for message in messages}
    for one in state.unannounced():
        if one.subject in names or (one.latest.isin in isins and one.open_findings):
            actions[one.subject] = one
    return Sending(receipts, vitals, list(actions.values()))


def _await_reading(archive: Archive, sent: list[tuple[AnyInput, Position]], wait: float) -> tuple[Vitals, list[bool]]:
    """An input is read once the group is past it, and past all that had been relayed by then."""
    cluster, sent_ms, until = archive.cluster, time.time() * 1000, time.monotonic() + wait
    relayed: dict[Place, int] = {}
    hops = 0
    while True:
        is_last = time.monotonic() > until
        vitals = vitals_of(cluster, with_cause=is_last)
        passed = [vitals.applied.get((message.TOPIC, at.partition), 0) > at.offset for message, at in sent]
        is_clear = all(passed) and (vitals.waiting_since_ms or sent_ms + 1) > sent_ms
        if is_clear and all(vitals.applied[place] >= end for place, end in relayed.items()):
            relayed, hops = cluster.stable_ends([at for at in vitals.applied if at[0] == RELAY]), hops + 1
        if not vitals.unread or hops > _HOPS:
            return vitals, passed
        if is_last:  # a service that has just been started takes some seconds to join its group
            return vitals, [one and (hops > 1 or not vitals.metadata) for one in passed]
        time.sleep(0.1)


def _turned_away(message: AnyInput, letter: DeadLetter) -> Receipt:
    return Receipt(message, "turned away", f"{letter.reason}: {letter.message}")


def _seen(message: AnyInput, at: Position, state: LiveState) -> Receipt:
    if isinstance(message, Decision):
        decided = {(one.check, one.by, one.reason) for one in state.findings(message.isin, message.action_id)}
        if (message.check, message.by, message.reason) in decided:
            return Receipt(message, "applied")
        return Receipt(message, "ignored", "its finding has changed since")
    source = (held := state.held(message.isin, key_of(message))) and held.source
    if source and (source.topic, source.partition) == (at.topic, at.partition) and source.offset >= at.offset:
        return Receipt(message, "applied", "" if source.offset == at.offset else f"revision {source.revision} followed")
    return _without_effect(message, state)


def _without_effect(message: AnyInput, state: LiveState) -> Receipt:
    if isinstance(message, Close) and message.status == "PRELIMINARY":
        return Receipt(message, "ignored", "a PRELIMINARY close is never used")
    if isinstance(message, Decision):
        return Receipt(message, "a repeat")
    if (held := state.held(message.isin, key_of(message))) is None:
        return Receipt(message, "ignored", "it is older than the days that are kept, and no action needs it")
    if held.source.revision > message.revision:
        return Receipt(message, "ignored", f"revision {held.source.revision} is there already; send it with --correct")
    return Receipt(message, "a repeat")
