"""Whether the service is running and has read all its input, as Kafka tells it."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime

from consumer.codec.offset_metadata import OffsetMetadata
from consumer.desk.live_state import LiveState
from consumer.join.policy import Policy
from consumer.kafka import topics
from consumer.kafka.cluster import Cluster, Denied
from consumer.kafka.reader import read_ranges
from consumer.messages.errors import a_few
from consumer.messages.inputs import ALL_INPUTS
from consumer.service.open_transactions import OpenTransactions
from consumer.service.partition import Progress, place_of
from consumer.service.records import GroupOffset, Place
from consumer.service.topics import EXTRA, RELAY, STATE
from consumer.view.feeds import Feeds

_MOST_MARKERS = 20
_WATCH_SECONDS = 3
"""An ordinary transaction, such as the service's own, is over sooner."""


@dataclass
class Vitals:
    replicas: int | None = None
    """None if that cannot be seen."""
    unread: int = 0
    """Records that are not applied yet, on their way between partitions included."""
    denied: str | None = None
    applied: dict[Place, int] = field(default_factory=dict)
    waiting_since_ms: int | None = None
    """The timestamp of the oldest record that waits its turn."""
    metadata: OffsetMetadata | None = None
    open_since: date | None = None
    """The day on which the oldest open action came, if every partition has said so."""
    only_warns: str | None = None
    """Why the checks only warn."""
    open_transactions: list[str] = field(default_factory=list)
    """Where each begins that stayed open while it was watched."""
    feeds: Feeds | None = None
    """None unless every partition has given its own."""

    @property
    def is_well(self) -> bool:
        return bool(self.replicas) and not self.unread

    @property
    def policy(self) -> Policy:
        approval = self.metadata is not None and self.metadata.approval
        return Policy(holds=not self.only_warns, extra_topics=self.metadata is not None, approval=approval)

    def feed_caveat(self, now: datetime, day: date | None = None) -> str | None:
        """What must be said beside any calm. A service that is not well is not called calm."""
        if self.feeds is None:
            return "Whether a feed is silent is not known: see the metrics." if self.is_well else None
        return self.feeds.caveat(now, day)

    def __str__(self) -> str:
        if not self.open_transactions:
            return self._summary()
        cause = f"Input waits behind a producer's open transaction, at {a_few(self.open_transactions)}."
        return f"{self._summary()} {cause} It is read once that producer commits or aborts, or times out."

    def _summary(self) -> str:
        if self.denied:
            return f"Whether the service is running is not known: {self.denied}."
        unread = f"{self.unread:,} input{' is' if self.unread == 1 else 's are'} not yet applied"
        if not self.replicas:
            return f"The service is NOT RUNNING{f', and {unread}' if self.unread else ''}."
        replicas = f"{self.replicas} replica{'s' * (self.replicas > 1)}"
        return f"The service is running ({replicas}) " + (
            f"but is behind: {unread}." if self.unread else "and caught up."
        )


def vitals_of(cluster: Cluster, with_cause: bool = True) -> Vitals:
    """`with_cause` takes a few seconds if a transaction stays open."""
    try:
        return _vitals(cluster, with_cause)
    except Denied as denied:
        return Vitals(denied=str(denied))


def _vitals(cluster: Cluster, with_cause: bool) -> Vitals:
    unusable = topics.why_no_extra_topics(cluster, needs_rights=False)
    found = cluster.require([STATE, *(name for name in (*ALL_INPUTS, RELAY) if not (unusable and name in EXTRA))])
    count = found.pop(STATE).partitions
    places = [(name, at) for name, topic in found.items() for at in range(topic.partitions)]
    replicas = 1 if cluster.is_builtin else len(cluster.group().members)  # the demo's lives in the service
    # The ends come after the offsets, so that a record that has just been forwarded is not missed.
    committed = _checkpointed(cluster) if cluster.is_builtin else cluster.committed(places)
    transactions = OpenTransactions(cluster, time)
    ends = transactions.look(places)
    applied = cluster.starts([at for at in places if at not in committed]) | {
        at: o.offset for at, o in committed.items()
    }
    relays = [committed.get((RELAY, number), GroupOffset(0, "")).metadata for number in range(count)]
    waiting = [progress for progress in map(Progress.of, relays) if progress.waiting]
    announced = list(filter(None, map(OffsetMetadata.of, relays)))
    vitals = Vitals(
        replicas=replicas,
        unread=_records(cluster, {at: range(applied[at], ends[at]) for at in places}) + sum(p.waiting for p in waiting),
        applied=applied,
        waiting_since_ms=min((progress.waiting_since_ms for progress in waiting), default=None),
        metadata=min(announced, key=lambda metadata: metadata.holds, default=None),
    )
    vitals.unread += sum(map(len, transactions.behind.values()))
    if with_cause:
        vitals.open_transactions = _watch(transactions)
    if len(announced) == count:
        vitals.open_since = min(metadata.open_since or date.min for metadata in announced)
    if len(feeds := [metadata.feeds for metadata in announced if metadata.feeds is not None]) == count:
        vitals.feeds = Feeds.merged(feeds)
    if unusable or (vitals.replicas and len(announced) < count and any(at[0] != RELAY for at in committed)):
        vitals.only_warns = unusable or "a replica does not use the three extra topics yet"
    elif vitals.metadata and not vitals.metadata.holds:
        vitals.only_warns = "EXDATE_CHECKS is warn"
    return vitals


def _watch(transactions: OpenTransactions) -> list[str]:
    """Those of the open transactions that last."""
    first = {at: span.start for at, span in transactions.behind.items()}
    while still_open := [at for at, span in transactions.behind.items() if span.start == first[at]]:
        if lasting := transactions.lasting(_WATCH_SECONDS):
            return sorted(lasting.values())
        time.sleep(0.1)
        transactions.look(still_open)
    return []


def _records(cluster: Cluster, ranges: Mapping[Place, range]) -> int:
    """A transaction's marker takes an offset too, and a service that is stopped may not have passed the last ones."""
    short = {place: span for place, span in ranges.items() if len(span) <= _MOST_MARKERS}
    try:
        counted = sum(1 for _ in read_ranges(cluster.settings, short, cluster.timeout))
    except Denied:
        counted = sum(map(len, short.values()))
    return counted + sum(len(span) for place, span in ranges.items() if place not in short)


def _checkpointed(cluster: Cluster) -> dict[Place, GroupOffset]:
    """The demo's cluster does not keep the offsets of transactions."""
    state = LiveState(cluster, with_series=False).load()
    metadata, checkpoints = f"{Progress()} {OffsetMetadata(feeds=state.feeds)}", state.checkpoints
    lanes = ((lane, number, offset) for number, one in checkpoints.items() for lane, offset in one.offsets.items())
    return {place_of(lane, number): GroupOffset(offset, metadata) for lane, number, offset in lanes}
