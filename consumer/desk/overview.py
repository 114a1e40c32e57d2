"""The actions that are open, without reading the years of those that are finished."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from typing import Any

import fastavro

from consumer.codec.schemas import read, schema_of
from consumer.desk.archive import Archive
from consumer.desk.service import Vitals
from consumer.desk.state import LiveState
from consumer.join.state import ActionKey
from consumer.kafka.cluster import Denied
from consumer.kafka.records import Incoming
from consumer.messages.events import Adjustment, Finding
from consumer.messages.values import FIRST_DAY
from consumer.rules.rulebook import Rulebooks
from consumer.settings import Settings
from consumer.view.history import ActionHistory, histories_of
from consumer.view.revisions import latest
from consumer.view.verdict import Clock

_UNFINISHED = ("ANNOUNCED", "WAITING", "HELD")


@dataclass(frozen=True)
class Choice:
    """Which actions are asked for. None means any."""

    day: date | None = None
    venue: str | None = None
    isin: str | None = None

    def covers(self, isin: str | None, venue: str | None, *days: date | None) -> bool:
        """What is not known of a dead letter does not rule it out."""
        known = [day for day in days if day]
        is_the_day = not self.day or self.day in known or not days
        return (
            is_the_day
            and (not (self.venue and venue) or self.venue == venue)
            and (not (self.isin and isin) or self.isin == isin)
        )


@dataclass
class Overview:
    clock: Clock
    histories: list[ActionHistory]
    """The most urgent first."""
    gap: str | None = None
    """Why some may be missing."""


def clock_of(settings: Settings, rulebooks: Rulebooks, vitals: Vitals) -> Clock:
    """The service's own settings count, unless the user gives others."""
    zones, given = {rulebook.venue: rulebook.timezone for rulebook in rulebooks}, settings.model_fields_set
    if vitals.bulletin is None:
        return Clock(zones, settings.deadline_time)
    zones = vitals.bulletin.zones | zones if "rulebooks" in given else zones | vitals.bulletin.zones
    return Clock(zones, settings.deadline_time if "deadline_time" in given else vitals.bulletin.deadline_time)


def overview(archive: Archive, vitals: Vitals, clock: Clock, choice: Choice, everything: bool) -> Overview:
    since = None
    if vitals.open_since and vitals.open_since > FIRST_DAY and not everything:
        since = min(clock.recently, datetime.combine(vitals.open_since, time(), UTC) - timedelta(2))
    ranges, is_trimmed = archive.ranges([Adjustment.TOPIC, Finding.TOPIC], since)

    def is_wanted(head: dict[str, Any]) -> bool:
        may_be_open = everything or head["status"] in _UNFINISHED or bool(head["warnings"])
        return may_be_open and choice.covers(head["isin"], head["venue"], head["last_cum_date"])

    found, gap = _from_topics(archive, archive.records(ranges), is_wanted), None
    if is_trimmed or any(history.latest.venue not in clock.zones for history in found):
        try:
            found = [
                one for one in from_state(LiveState(archive.cluster, with_series=False)) if is_wanted(dict(one.latest))
            ]
        except Denied as denied:
            gap = f"Events have been deleted, so actions may be missing, and {denied}." if is_trimmed else None
    clock = replace(clock, now=datetime.now(UTC))
    return Overview(clock, sorted((one for one in found if everything or clock.is_open(one)), key=clock.urgency), gap)


def from_state(state: LiveState) -> Iterator[ActionHistory]:
    for isin, action_id in state.load().subjects():
        if (record := state.of(isin).get(ActionKey(action_id))) and record.adjustment:
            yield state.history(record)


def _from_topics(
    archive: Archive, records: Iterator[Incoming], is_wanted: Callable[[dict[str, Any]], bool]
) -> list[ActionHistory]:
    """Only the id of most events is read, and only the start of each action's latest."""
    newest = {archive.event_id(record): record for record in latest(records, archive.event_id)}
    chosen = {
        name.rpartition("/")[0].replace("/adjustment/", "/finding/", 1): record
        for name, record in newest.items()
        if archive.name_of(record) == Adjustment.TOPIC and is_wanted(read(_head(), archive.body(record)))
    }
    findings = [record for name, record in newest.items() if name.rsplit("/", 3)[0] in chosen]
    return list(histories_of(archive.dated([*chosen.values(), *findings])).values())


@cache
def _head() -> Any:
    """An adjustment's schema, as far as its warnings."""
    schema = schema_of(Adjustment.TOPIC).expanded
    names = [field["name"] for field in schema["fields"]]
    return fastavro.parse_schema(schema | {"fields": schema["fields"][: names.index("warnings") + 1]})
