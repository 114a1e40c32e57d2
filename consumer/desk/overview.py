"""The actions that are open, without reading the years of those that are finished."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from consumer.desk.archive import OF_ACTIONS, Archive
from consumer.desk.live_state import LiveState
from consumer.desk.vitals import Vitals
from consumer.join.keys import ActionKey
from consumer.kafka.cluster import Denied
from consumer.messages.events import Adjustment, DeadLetter, Finding, OrderCancellation
from consumer.messages.unannounced import unannounced_day
from consumer.messages.values import FIRST_DAY
from consumer.rules.rulebook import Rulebooks
from consumer.service.records import Incoming, Place
from consumer.settings import Settings
from consumer.view.history import ActionHistory, histories_of
from consumer.view.revisions import latest, subject_of
from consumer.view.verdict import Clock

OF_A_DAY = (*OF_ACTIONS, DeadLetter.TOPIC)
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
    """The most urgent first. Some may be finished."""
    gap: str | None = None
    """Why some may be missing."""


def clock_of(settings: Settings, rulebooks: Rulebooks, vitals: Vitals) -> Clock:
    """The service's own settings count, unless the user gives others."""
    zones, given = {rulebook.venue: rulebook.timezone for rulebook in rulebooks}, settings.model_fields_set
    deadline, by_venue = settings.deadline_time, rulebooks.deadline_times
    if metadata := vitals.metadata:
        zones = metadata.zones | zones if "rulebooks" in given else zones | metadata.zones
        by_venue = metadata.deadline_times | by_venue if "rulebooks" in given else by_venue | metadata.deadline_times
        deadline = deadline if "deadline_time" in given else metadata.deadline_time
    in_zones = {venue: ZoneInfo(name) for venue, name in zones.items()}
    return Clock(in_zones, datetime.now(UTC), deadline, deadline_times=by_venue)


def overview(archive: Archive, vitals: Vitals, clock: Clock, choice: Choice, everything: bool) -> Overview:
    since, clock = None, clock.for_day(choice.day)
    if vitals.open_since and vitals.open_since > FIRST_DAY and not (everything or choice.day):
        since = min(clock.recently, datetime.combine(vitals.open_since, time(), UTC) - timedelta(2))
    topics = [Adjustment.TOPIC, Finding.TOPIC, *[OrderCancellation.TOPIC] * bool(choice.day)]
    ranges, is_trimmed = archive.ranges(topics, since)

    def may_be_wanted(head: dict[str, Any]) -> bool:
        may_be_open = everything or choice.day or head["status"] in _UNFINISHED or head["warnings"]
        return bool(may_be_open) and choice.covers(head["isin"], head["venue"], head["last_cum_date"])

    records = archive.records(ranges)  # only its earlier revisions show that an action was moved from the day
    found, gap = (
        _from_topics(archive, records if choice.day else latest(records, archive.event_id), may_be_wanted),
        None,
    )
    if is_trimmed or any(history.latest.venue not in clock.zones for history in found):
        try:
            found = list(from_state(LiveState(archive.cluster, with_series=False)))
        except Denied as denied:
            gap = f"Events have been deleted, so actions may be missing, and {denied}." if is_trimmed else None
    clock = replace(clock, now=datetime.now(UTC))
    if choice.venue and choice.venue in clock.zones:
        clock = replace(clock, zones={choice.venue: clock.zones[choice.venue]})
    found = [one for one in found if choice.covers(one.latest.isin, one.latest.venue, *one.days)]
    return Overview(clock, sorted(found, key=clock.urgency), gap)


def deletion(ranges: Mapping[Place, range]) -> str | None:
    """What must be said of a day, given all that the topics `OF_A_DAY` hold."""
    trimmed = ", ".join(sorted({name for (name, _), span in ranges.items() if span.start}))
    missing = "What stands is taken from the service's state, but earlier revisions and dead letters may be missing."
    return f"History has been deleted from {trimmed}. {missing}" if trimmed else None


def from_state(state: LiveState) -> Iterator[ActionHistory]:
    for isin, action_id in state.load().subjects():
        if (record := state.of(isin).get(ActionKey(action_id))) and record.adjustment:
            yield state.history(record)
    yield from state.unannounced()


def _from_topics(
    archive: Archive, records: Iterable[Incoming], is_wanted: Callable[[dict[str, Any]], bool]
) -> list[ActionHistory]:
    """Only the id of most events is read, and only the start of an adjustment."""
    of_action, chosen = defaultdict(list), {}
    for record in records:
        of_action[subject := subject_of(archive.event_id(record))].append(record)
        is_adjustment = archive.name_of(record) == Adjustment.TOPIC
        if is_wanted(archive.head(record)) if is_adjustment else unannounced_day(subject[1]):
            chosen[subject] = of_action[subject]
    histories = histories_of(archive.dated(record for some in chosen.values() for record in some))
    return [history for history in histories.values() if history.has_latest]
