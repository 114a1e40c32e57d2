"""What the output topics hold."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from consumer.desk.archive import OF_ACTIONS, Archive
from consumer.desk.spool import Spool, Spooled
from consumer.messages.events import AdjustedSeries, DeadLetter, Finding, unescaped
from consumer.messages.inputs import Decision
from consumer.service.records import Incoming
from consumer.view.dismissals import is_dismissal
from consumer.view.history import ActionHistory, Subject, histories_of

_COMPARED_BYTES = 1000


class Published(NamedTuple):
    """Of one action. A mirror may have any part of it."""

    history: ActionHistory
    series: dict[str, list[Spooled]]
    """By product, in the order of publishing."""
    trimmed: set[str]
    """The topics in which an event that is not found may have been deleted."""


class Outputs:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._spool, cluster = archive, Spool(archive), archive.cluster
        places = archive.places([*OF_ACTIONS, AdjustedSeries.TOPIC, DeadLetter.TOPIC])
        starts, ends = cluster.starts(places), cluster.true_ends(places)
        ranges = {place: range(starts[place], ends[place]) for place in places}
        self.trimmed = {name for (name, _), start in starts.items() if start}
        """The topics of which retention or an operator has deleted the beginning."""
        self._spool.hold({place: span for place, span in ranges.items() if place[0] != DeadLetter.TOPIC}, patient=True)
        records = archive.records({at: span for at, span in ranges.items() if at[0] == DeadLetter.TOPIC}, patient=True)
        letters = (archive.decode(DeadLetter, record) for record in records)
        self._turned_away = {_mark(letter) for letter in letters if letter.event_id.count("/") == 4}  # by its own ISIN

    def has_turned_away(self, record: Incoming | DeadLetter) -> bool:
        return bool(self._turned_away) and _mark(record) in self._turned_away

    def actions(self) -> dict[str, set[str]]:
        """The ids of each ISIN's actions."""
        found = defaultdict(set)
        for isin, action_id in self._spool.subjects():
            is_dismissed_letter = action_id.startswith("dead-letter/") and not self.of((isin, action_id)).history.events
            if not is_dismissed_letter:
                found[isin].add(action_id)
        return found

    def of(self, subject: Subject) -> Published:
        records = (one.record for name in OF_ACTIONS for one in self._spool.of(name, subject))
        series = defaultdict(list)
        for one in self._spool.of(AdjustedSeries.TOPIC, subject):
            series[unescaped(one.event_id.split("/", 4)[3])].append(one)
        history = histories_of(self._archive.dated(records)).get(subject, ActionHistory())
        return Published(history, series, self.trimmed)

    def decisions(self) -> Iterator[tuple[int, Decision, Finding]]:
        """Each that took effect, with the finding that says so and its timestamp."""
        for place in (place for place in self._spool.held if place[0] == Finding.TOPIC):
            for one in self._spool.along(place, self._spool.held[place]):
                finding = self._archive.decode(Finding, one.record)
                if finding.status == "ACCEPTED" and not is_dismissal(finding):
                    fields = finding.model_dump(include=set(Decision.model_fields))
                    yield one.record.timestamp_ms, Decision(**fields), finding


def _mark(record: Incoming | DeadLetter) -> object:
    """A record keeps its timestamp on a mirror, but not its offset."""
    return record.timestamp_ms, (record.key or b"")[:_COMPARED_BYTES], (record.value or b"")[:_COMPARED_BYTES]
