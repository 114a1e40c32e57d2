"""Which actions are unfinished, and when each is due."""

from collections import Counter
from collections.abc import Collection, Iterable
from datetime import datetime, time
from math import inf
from zoneinfo import ZoneInfo

from consumer.messages.events import STATUSES, Adjustment, Status
from consumer.monitoring.metrics import Metrics
from consumer.monitoring.open_actions import OpenActions
from consumer.rules.rulebook import Rulebooks


def deadline(adjustment: Adjustment, rulebooks: Rulebooks, at: time) -> datetime | None:
    if adjustment.last_cum_date is None:
        return None
    rulebook = rulebooks.find(adjustment.venue, adjustment.ex_date)
    at = rulebooks.deadline_times.get(adjustment.venue, at)
    return datetime.combine(adjustment.last_cum_date, at, ZoneInfo(rulebook.timezone if rulebook else "UTC"))


class Agenda:
    """Keeps the gauges of actions equal to the committed state."""

    def __init__(self, metrics: Metrics, rulebooks: Rulebooks, at: time) -> None:
        self._metrics, self._rulebooks, self._at = metrics, rulebooks, at
        self._statuses: dict[tuple[str, str], tuple[str, Status]] = {}
        self._counts: Counter[tuple[str, Status]] = Counter()
        self._deadlines: dict[tuple[str, str], float] = {}
        """Of the unfinished actions. That of one without a last cum date is infinite."""
        self._venues = set(rulebooks.venues)
        self._named = OpenActions(metrics.action_deadline)

    def clear(self) -> None:
        for held in (self._statuses, self._counts, self._deadlines):
            held.clear()
        self.update([])

    def drop(self, isins: Collection[str]) -> None:
        for action in [action for action in self._statuses if action[0] in isins]:
            self._counts[self._statuses.pop(action)] -= 1
            self._deadlines.pop(action, None)
        self.update([])

    def update(self, adjustments: Iterable[Adjustment]) -> None:
        for adjustment in adjustments:
            action = adjustment.isin, adjustment.action_id
            if action in self._statuses:
                self._counts[self._statuses[action]] -= 1
            self._statuses[action] = adjustment.venue, adjustment.status
            self._counts[self._statuses[action]] += 1
            self._venues.add(adjustment.venue)
            self._deadlines.pop(action, None)
            if adjustment.unfinished:
                due = deadline(adjustment, self._rulebooks, self._at)
                self._deadlines[action] = due.timestamp() if due else inf
        self._named.show({(*self._statuses[action], *action): at for action, at in self._deadlines.items()})
        for venue in self._venues:
            for status in STATUSES:
                self._metrics.actions.labels(venue, status).set(self._counts[venue, status])
            dues = (at for action, at in self._deadlines.items() if self._statuses[action][0] == venue)
            if (soonest := min(dues, default=inf)) < inf:
                self._metrics.next_deadline.labels(venue).set(soonest)
            else:
                self._metrics.next_deadline.remove(venue)
