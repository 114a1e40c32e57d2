"""Keeps the gauges of findings and of unreconciled actions equal to the committed state."""

from collections import Counter
from collections.abc import Collection, Iterable
from datetime import datetime, time
from zoneinfo import ZoneInfo

from consumer.checks.table import CHECKS
from consumer.join.findings import awaits_listing
from consumer.join.records import Unannounced, WithFindings
from consumer.messages.events import Finding
from consumer.monitoring.metrics import Metrics
from consumer.monitoring.open_actions import Labels, OpenActions

_Action = tuple[str, str]


class Watchlist:
    def __init__(self, metrics: Metrics, holds: bool = True) -> None:
        self._metrics, self.holds = metrics, holds
        self._findings: dict[_Action, list[Finding]] = {}
        self._unreconciled: dict[_Action, tuple[str, float]] = {}
        self._labels: set[tuple[str, str]] = {(c.name, c.severity) for c in CHECKS.values() if not c.informs}
        self._venues: set[str] = set()
        self._named_findings = OpenActions(metrics.action_findings)
        self._named_unreconciled = OpenActions(metrics.action_unreconciled)
        self.update([])

    def drop(self, isins: Collection[str] | None) -> None:
        """Those of these ISINs, or all."""
        for held in (self._findings, self._unreconciled):
            for action in [action for action in held if isins is None or action[0] in isins]:
                del held[action]
        self.update([])

    def update(self, records: Iterable[WithFindings]) -> None:
        for record in records:
            if isinstance(record, Unannounced):
                self._count((record.isin, ""), record.findings)
                continue
            self._count(action := (record.action.isin, record.action.action_id), record.review.findings)
            self._unreconciled.pop(action, None)
            if awaits_listing(record) and record.action.ex_date:
                began = datetime.combine(record.action.ex_date, time(), ZoneInfo(record.rulebook.timezone))
                self._unreconciled[action] = record.action.venue, began.timestamp()
        findings = [one for found in self._findings.values() for one in found]
        self._named_findings.show(Counter[Labels]((f.check, f.severity, f.isin, f.action_id) for f in findings))
        self._named_unreconciled.show({(venue, *action): at for action, (venue, at) in self._unreconciled.items()})
        counts = Counter((one.check, str(one.severity)) for one in findings)
        self._labels |= counts.keys()
        for labels in self._labels:
            self._metrics.findings.labels(*labels).set(counts[labels])
        oldest = dict(sorted(self._unreconciled.values(), reverse=True))
        for venue in self._venues - oldest.keys():
            self._metrics.unreconciled.remove(venue)
        for venue, began_at in oldest.items():
            self._metrics.unreconciled.labels(venue).set(began_at)
        self._venues = set(oldest)

    def _count(self, action: _Action, findings: Iterable[Finding]) -> None:
        self._findings.pop(action, None)
        if found := [one for one in findings if one.needs_attention]:
            self._findings[action] = found
