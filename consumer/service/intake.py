"""The replica's partitions: it takes those that the group gives it, restores them, and fills their inboxes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from consumer.monitoring.logs import log
from consumer.service.errors import CannotContinue, Fenced, OutOfRange, Unreachable
from consumer.service.layout import Layout
from consumer.service.open_transactions import OpenTransactions
from consumer.service.partition import Partition
from consumer.service.ports import Assignment, Clients, StateLoader
from consumer.service.pulse import Pulse
from consumer.service.records import OUR_OFFSET, Place
from consumer.service.reporter import Reporter
from consumer.service.restore import open_lanes

_OUT_OF_THE_GROUP_SECONDS = 60
_FENCED_AGAIN_SECONDS = 15
"""A twin fences back at once."""


class Intake:
    def __init__(self, clients: Clients, pulse: Pulse, reporter: Reporter) -> None:
        self._clients, self._cluster, self._pulse, self._reporter = clients, clients.log, pulse, reporter
        self.layout = pulse.persist(self._find_layout)
        self.partitions: dict[int, Partition] = {}
        """Those that may be worked on now."""
        self.membership: Any = None
        self._held: dict[int, Partition] = {}
        """They stay in memory through a rebalance, in case it gives them back."""
        self._assignment: Assignment | None = None
        self._loader: StateLoader | None = None
        self._fetcher = clients.fetcher()
        self._member, self._changes = clients.member(not self.layout.why_no_extra_topics), 0
        self._fenced_at = float("-inf")
        self.transactions = OpenTransactions(clients.log, pulse.clock)

    def close(self) -> None:
        self._member.close()
        self._fetcher.close()
        if self._loader:
            self._loader.cancel(wait=5)

    def fetch(self, wait: float, most_records: int) -> None:
        try:
            self._member.poll(0 if self.partitions else wait / 5)
        except Fenced:
            if self._pulse.clock.monotonic() - self._fenced_at < _FENCED_AGAIN_SECONDS:
                raise
            self._fenced_at = self._pulse.clock.monotonic()
            self._rejoin("it was fenced", leave=False)
        if self._member.changes != self._changes:
            self._changes = self._member.changes
            self._reporter.rebalancing(is_assigned=self._member.metadata is not None)
            self.doubt()
        if self._assignment is None and self._member.metadata:
            self._take_assignment()
        if self._loader and self._loader.outcome.done():
            self._take_restored(self._loader)
        try:
            self._fetcher.fetch(wait if self.partitions else 0, most_records)
        except OutOfRange:
            if not self._starts_afresh(Layout.of(self._cluster, not self.layout.why_no_extra_topics)):
                raise
        self._learn_ends(
            lambda partition: partition.inbox.needs_ends or (partition.is_new and not partition.inbox.knows_ends),
            self._cluster.stable_ends,
        )

    def doubt(self) -> None:
        """Work on nothing until it is known whose each partition is, and that its state is still the latest."""
        if self._loader:
            self._loader.cancel()
        self.partitions, self._assignment, self._loader = {}, None, None

    def survey(self) -> None:
        """Learn where every input ends, and what lies behind an open transaction."""
        self._learn_ends(lambda _: True, self.transactions.look)

    def _learn_ends(self, of: Callable[[Partition], bool], ask: Callable[[list[Place]], dict[Place, int]]) -> None:
        lanes = {at: p.inbox.lanes[lane] for p in self.partitions.values() if of(p) for lane, at in p.places().items()}
        for place, end in ask(list(lanes)).items():
            lanes[place].end = end

    def look_around(self) -> None:
        """Notice input partitions and extra topics that have been added, and clients that have hung."""
        self._fetcher.renew_if_stuck()
        layout = self._find_layout() if self.layout.why_no_extra_topics else Layout.of(self._cluster, extra=True)
        if layout.count != self.layout.count:
            grown = f"the topics went from {self.layout.count} to {layout.count} partitions"
            raise CannotContinue(f"{grown}; run `exdate topics repartition`")
        self._starts_afresh(layout)
        is_left_out = (
            not self._member.metadata
            and self._pulse.clock.monotonic() - self._member.changed_at > _OUT_OF_THE_GROUP_SECONDS
        )
        if is_left_out or self._member.is_able == bool(layout.why_no_extra_topics):
            self.layout = layout
            self._rejoin("no assignment" if is_left_out else "extra topics", leave=not is_left_out)
        elif layout.topics != self.layout.topics:
            self.layout = layout
            self.doubt()

    def _starts_afresh(self, layout: Layout) -> bool:
        """If a topic has been made again, no offset in memory counts. The restore knows what to do about it."""
        now = {name: topic for name, topic in layout.topics.items() if name in self.layout.topics}
        if all(topic.id == self.layout.topics[name].id for name, topic in now.items()):
            return False
        self.layout = replace(self.layout, topics=now)
        self._fetcher.close()
        self._fetcher = self._clients.fetcher()
        self.doubt()
        while self._held:
            self._reporter.released(self._held.popitem()[1])
        return True

    def _rejoin(self, cause: str, leave: bool) -> None:
        log.warning("client replaced", client="member", cause=cause)
        self._member.close() if leave else self._member.abandon()
        self._member, self._changes = self._clients.member(not self.layout.why_no_extra_topics), 0
        self._reporter.rebalancing(is_assigned=False)
        self.doubt()

    def _find_layout(self) -> Layout:
        lacking = self._clients.why_no_extra_topics()
        return Layout.of(self._cluster, not lacking, lacking or "")

    def _take_assignment(self) -> None:
        layout, metadata = self.layout, self._member.metadata
        if (assignment := self._member.assignment(layout.count)) is None:
            return
        if beyond := [number for number in assignment.numbers if number >= layout.count]:
            raise CannotContinue(f"the topics have gained a partition {beyond[0]}; run `exdate topics repartition`")
        places = [at for at in layout.places() if at[1] % layout.count in self._held.keys() & set(assignment.numbers)]
        now = self._cluster.committed(places, settled=True)
        for number, partition in list(self._held.items()):
            recorded = {place: at for place, at in now.items() if place[1] % layout.count == number}
            if number in assignment.numbers and recorded == partition.recorded:
                self._open(partition, assignment)
            else:
                self._reporter.released(self._held.pop(number))
        missing = [number for number in assignment.numbers if number not in self._held]
        self._assignment, self.membership = assignment, metadata
        self._activate(assignment)
        if missing:
            self._reporter.restoring(missing)
            self._loader = self._clients.loader(missing, layout)
        else:
            self._reporter.ready(self._held.values(), None)

    def _take_restored(self, loader: StateLoader) -> None:
        assert self._assignment
        try:
            partitions, actions = loader.outcome.result()
            for partition in partitions.values():
                self._open(partition, self._assignment)
        except Unreachable:
            self.doubt()
            raise
        self._held, self._loader = self._held | partitions, None
        self._activate(self._assignment)
        self._reporter.found(actions)
        self._reporter.ready(self._held.values(), self._pulse.clock.monotonic() - loader.started)

    def _open(self, partition: Partition, assignment: Assignment) -> None:
        if assignment.all_are_able and not partition.extra_topics:
            partition.extra_topics = partition.is_new = True
        # If exdate has committed a lane that this state never read, the group has moved on, and will refuse our commit.
        found = self._cluster.committed(self._unread(partition))
        by_hand = {place: at for place, at in found.items() if not at.metadata.startswith(OUR_OFFSET)}
        open_lanes(self._cluster, partition, self.layout, by_hand)

    def _unread(self, partition: Partition) -> list[tuple[str, int]]:
        ours = (at for at in self.layout.places() if at[1] % self.layout.count == partition.number)
        return [at for at in ours if partition.extra_topics and at not in partition.places().values()]

    def _activate(self, assignment: Assignment) -> None:
        self.partitions = dict(self._held)
        self._fetcher.follow(self._held.values())
        in_use = assignment.all_are_able or (bool(self._held) and all(p.extra_topics for p in self._held.values()))
        others = "another replica does not use them yet; upgrade it, or give it the ACLs"
        self._reporter.extra_topics(None if in_use else self.layout.why_no_extra_topics or others)
