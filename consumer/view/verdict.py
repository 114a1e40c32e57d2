"""When an action is due, whether anyone has to look at it, and the verdict on a day."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from enum import Enum

from consumer.view.history import ActionHistory

RECENT_DAYS = 7
"""For so long a warning that has no finding, or a dead letter that nothing settles, counts against tonight."""
MOST_DAYS = 36_500

_NEVER = datetime.max.replace(tzinfo=UTC)


class Verdict(Enum):
    """Each value is said of an evening."""

    DONE = "{} is done"
    UNRECONCILED = "{} is published, but not yet reconciled"
    NOT_DONE = "{} is not done"
    TO_COME = "{} has not yet happened"
    UNKNOWN = "{} has an outcome that cannot be known"

    @property
    def is_well(self) -> bool:
        """What `--strict` asks. The listing that reconciles an evening comes only on the next day."""
        return self in (Verdict.DONE, Verdict.UNRECONCILED)


@dataclass(frozen=True)
class Clock:
    zones: Mapping[str, tzinfo]
    """By venue."""
    now: datetime
    deadline_time: time = time(22)
    recent_days: int = RECENT_DAYS
    deadline_times: Mapping[str, time] = field(default_factory=dict)
    """Of the venues that have their own."""

    @property
    def recently(self) -> datetime:
        return self.now - timedelta(self.recent_days)

    def for_day(self, day: date | None) -> "Clock":
        """The verdict on a named day forgets nothing, however long ago it was."""
        return replace(self, recent_days=MOST_DAYS) if day else self

    def zone(self, history: ActionHistory) -> tzinfo:
        return history.zone or self.zones.get(history.latest.venue, UTC)

    def today(self, history: ActionHistory) -> date:
        return self.now.astimezone(self.zone(history)).date()

    def deadline(self, history: ActionHistory) -> datetime | None:
        day, at = history.latest.last_cum_date, self.deadline_times.get(history.latest.venue, self.deadline_time)
        return datetime.combine(day, at, self.zone(history)) if day else None

    def is_overdue(self, history: ActionHistory) -> bool:
        return history.latest.unfinished and (self.deadline(history) or _NEVER) < self.now

    def has_warnings(self, history: ActionHistory) -> bool:
        is_recent = (history.changed_at or self.now) >= self.recently
        return bool(history.open_findings or (history.latest.warnings and is_recent))

    def is_open(self, history: ActionHistory) -> bool:
        return history.latest.unfinished or self.has_warnings(history)

    def trouble(self, history: ActionHistory, day: date | None = None) -> str | None:
        """What keeps the evening from being done. Waiting for a day that is yet to come is no trouble."""
        latest = history.latest
        if day and history.has_left(day):
            return None
        is_due = latest.unfinished and (day or latest.last_cum_date or date.max) <= self.today(history)
        if not (is_due or latest.status == "HELD" or self.has_warnings(history)):
            return None
        if history.unannounced_on:
            return "unannounced"
        if latest.unfinished:
            return "held" if latest.status == "HELD" else "waiting"
        return "mismatched" if any(one.check == "MISMATCH" for one in history.open_findings) else "with a warning"

    def urgency(self, history: ActionHistory) -> tuple[object, ...]:
        """Sort by it, and the most urgent comes first."""
        latest = history.latest
        kind = (not self.trouble(history), not latest.unfinished)
        return *kind, self.deadline(history) or _NEVER, latest.status != "HELD", latest.isin, latest.sequence


def verdict_on(
    histories: Collection[ActionHistory],
    clock: Clock,
    day: date | None = None,
    *,
    turned_away: int = 0,
    is_caught_up: bool = True,
    has_gaps: bool = False,
) -> Verdict:
    """On the actions of that last cum day or, without one, on these actions now.

    `turned_away` counts the unsettled dead letters. A day with no action has happened once it has at every venue.
    """
    zones = [*map(clock.zone, histories)] or [*clock.zones.values()] or [UTC]
    is_to_come = [day is not None and day > clock.now.astimezone(zone).date() for zone in zones]
    if not all(is_to_come) and (turned_away or any(clock.trouble(history, day) for history in histories)):
        return Verdict.NOT_DONE
    if any(is_to_come):
        return Verdict.TO_COME
    if has_gaps or not is_caught_up:
        return Verdict.UNKNOWN
    is_unreconciled = any(one.unreconciled for one in histories if not (day and one.has_left(day)))
    return Verdict.UNRECONCILED if is_unreconciled else Verdict.DONE
