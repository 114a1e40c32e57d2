"""When an action is due, and whether anyone has to look at it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from consumer.desk.dossier import Dossier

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

    def zone(self, dossier: Dossier) -> ZoneInfo:
        return ZoneInfo(dossier.zone or self.zones.get(dossier.latest.venue, "UTC"))

    def today(self, dossier: Dossier) -> date:
        return self.now.astimezone(self.zone(dossier)).date()

    def deadline(self, dossier: Dossier) -> datetime | None:
        day = dossier.latest.last_cum_date
        return datetime.combine(day, self.deadline_time, self.zone(dossier)) if day else None

    def is_overdue(self, dossier: Dossier) -> bool:
        return dossier.latest.unfinished and (self.deadline(dossier) or _NEVER) < self.now

    def has_warnings(self, dossier: Dossier) -> bool:
        is_recent = (dossier.changed_at or self.now) >= self.recently
        return bool(dossier.open_findings or (dossier.latest.warnings and is_recent))

    def is_open(self, dossier: Dossier) -> bool:
        return dossier.latest.unfinished or self.has_warnings(dossier)

    def is_trouble(self, dossier: Dossier) -> bool:
        """An action that waits for a day that is yet to come is open, but no trouble."""
        latest = dossier.latest
        is_due = latest.unfinished and (latest.last_cum_date or date.max) <= self.today(dossier)
        return is_due or latest.status == "HELD" or self.has_warnings(dossier)

    def urgency(self, dossier: Dossier) -> tuple[object, ...]:
        """Sort by it, and the most urgent comes first."""
        latest = dossier.latest
        kind = (not self.is_trouble(dossier), not latest.unfinished)
        return *kind, self.deadline(dossier) or _NEVER, latest.status != "HELD", latest.isin, latest.sequence
