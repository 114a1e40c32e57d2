"""What the board knows. Each look reads only what is new."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from consumer.codec.framing import RegistryUnavailable
from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.overview import OF_A_DAY, clock_of, deletion, from_state
from consumer.desk.refused_inputs import Letter, letters_of, note_dismissals, settle
from consumer.desk.vitals import Vitals, vitals_of
from consumer.files.rulebooks import load_rulebooks
from consumer.join.findings import awaits_listing
from consumer.join.keys import ActionKey
from consumer.kafka.cluster import Denied
from consumer.service.errors import CannotContinue, Unreachable
from consumer.service.records import Place
from consumer.settings import Settings
from consumer.view.history import ActionHistory, Subject, histories_of
from consumer.view.verdict import Clock

TROUBLE = (CannotContinue, Unreachable, RegistryUnavailable)


@dataclass(frozen=True)
class Sight:
    """One look. It is never changed, so pages can be made from it while the next is taken."""

    clock: Clock
    vitals: Vitals = field(default_factory=Vitals)
    histories: dict[Subject, ActionHistory] = field(default_factory=dict)
    letters: list[Letter] = field(default_factory=list)
    seen_at: datetime | None = None
    gap: str | None = None
    given_up: frozenset[Subject] = frozenset()
    """Old actions that no event reconciles, and for which the service awaits no listing: say, of a delisted share."""
    error: str | None = None
    """Why the latest look failed. The rest is then from the one before."""
    deleted: str | None = None
    """Says which topics no longer hold all their history."""


class Refresher:
    def __init__(self, settings: Settings) -> None:
        self._archive, self._rulebooks = Archive(settings), load_rulebooks(settings.rulebooks)
        self._read_to: dict[Place, int] = {}
        self._topic_ids: dict[str, str] = {}
        self.sight = Sight(clock_of(settings, self._rulebooks, Vitals()))

    def refresh(self) -> None:
        try:
            self.look()
        except Exception as error:  # whatever it was, the page must not go on looking current
            self.sight = replace(self.sight, error=str(error) if isinstance(error, TROUBLE) else repr(error))
            self._archive.cluster.renew()

    def look(self) -> Sight:
        self._forget_other_topics()
        archive, old, now = self._archive, self.sight, datetime.now(UTC)
        vitals = vitals_of(archive.cluster)
        clock = clock_of(archive.cluster.settings, self._rulebooks, vitals)
        ranges, _ = archive.ranges(OF_A_DAY)
        has_gap = any(span.start > self._read_to.get(place, 0) for place, span in ranges.items())
        unread = {at: range(max(span.start, self._read_to.get(at, 0)), span.stop) for at, span in ranges.items()}
        news = list(archive.dated(archive.records(unread)))
        histories, gap = dict(old.histories), old.gap
        sources = [histories_of(news)]
        try:
            sources += (
                [{d.subject: d for d in from_state(LiveState(archive.cluster, with_series=False))}] if has_gap else []
            )
        except Denied as denied:
            gap = f"Events have been deleted, so actions may be missing, and {denied}."
        for subject, more in (pair for source in sources for pair in source.items()):
            histories[subject] = histories.get(subject, ActionHistory()).merged(more)

        letters = [*map(copy, old.letters), *letters_of(archive, news)]
        note_dismissals(letters, news)
        if len(letters) > len(old.letters) or vitals.applied != old.vitals.applied:
            settle(letters, LiveState(archive.cluster, with_series=False))
        given_up = (
            old.given_up if old.seen_at and old.seen_at.date() == now.date() else self._given_up(histories, clock)
        )
        self._read_to = {place: span.stop for place, span in ranges.items()}
        self.sight = Sight(clock, vitals, histories, letters, now, gap, given_up, deleted=deletion(ranges))
        return self.sight

    def _forget_other_topics(self) -> None:
        """On a mirror, or once a topic has been made again, what was read and its offsets mean nothing."""
        ids = {name: topic.id for name, topic in self._archive.topics(OF_A_DAY).items()}
        if any(ids.get(name, known) != known for name, known in self._topic_ids.items()):
            self._read_to, self.sight = {}, Sight(self.sight.clock)
        self._topic_ids |= ids

    def _given_up(self, histories: dict[Subject, ActionHistory], clock: Clock) -> frozenset[Subject]:
        actions = (one.latest for one in histories.values() if one.revisions and one.unreconciled)
        old = [(one.isin, one.action_id) for one in actions if one.ex_date and one.ex_date < clock.recently.date()]
        with suppress(Denied):
            state = LiveState(self._archive.cluster, with_series=False)
            records = {(isin, name): state.of(isin).get(ActionKey(name)) for isin, name in old}
            return frozenset(subject for subject, record in records.items() if not (record and awaits_listing(record)))
        return frozenset()
