"""When an action is due, and whether anyone has to look at it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from consumer.view.history import ActionHistory

RECENT_DAYS = 7
"""For so long a warning that cannot be accepted, or a dead letter that nothing settles, counts against the evening."""

_NEVER = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Clock:
    zones: Mapping[str, str]
    deadline_time: time = time(22)
    recent_days: int = RECENT_DAYS
    now: datetime = field(default_factory=lambda: datetime.now(UTC))

    @property
    def recently(self) -> datetime:
        return self.now - timedelta(self.recent_days)

    def zone(self, history: ActionHistory) -> ZoneInfo:
        return ZoneInfo(history.zone or self.zones.get(history.latest.venue, "UTC"))

    def today(self, history: ActionHistory) -> date:
        return self.now.astimezone(self.zone(history)).date()

    def deadline(self, history: ActionHistory) -> datetime | None:
        day = history.latest.last_cum_date
        return datetime.combine(day, self.deadline_time, self.zone(history)) if day else None

    def is_overdue(self, history: ActionHistory) -> bool:
        return history.latest.unfinished and (self.deadline(history) or _NEVER) < self.now

    def has_warnings(self, history: ActionHistory) -> bool:
        is_recent = (history.changed_at or self.now) >= self.recently
        return bool(history.open_findings or (history.latest.warnings and is_recent))

    def is_open(self, history: ActionHistory) -> bool:
        return history.latest.unfinished or self.has_warnings(history)

    def is_trouble(self, history: ActionHistory) -> bool:
        """An action that waits for a day that is yet to come is open, but no trouble."""
        latest = history.latest
        is_due = latest.unfinished and (latest.last_cum_date or date.max) <= self.today(history)
        return is_due or latest.status == "HELD" or self.has_warnings(history)

    def urgency(self, history: ActionHistory) -> tuple[object, ...]:
        """Sort by it, and the most urgent comes first."""
        latest = history.latest
        kind = (not self.is_trouble(history), not latest.unfinished)
        return *kind, self.deadline(history) or _NEVER, latest.status != "HELD", latest.isin, latest.sequence
