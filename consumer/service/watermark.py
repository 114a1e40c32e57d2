"""Up to which timestamp a partition has been given all its records, from wherever they were sent.

Each partition takes its inputs oldest first, and commits the timestamp that it has reached with its offsets. What it
forwards is in the same transaction. So once our relay is read as far as it reached after those offsets were seen,
nothing older than the slowest of those timestamps is still on its way to us.
"""

from collections.abc import Collection
from typing import NamedTuple

from consumer.service.layout import Layout
from consumer.service.partition import Partition, Progress
from consumer.service.ports import Log, Time, now_ms
from consumer.service.topics import RELAY

_BACKLOG_MS = 60_000
_CAUGHT_UP_MS = 3_600_000
_MOST_WAITING_BYTES = 32 * 2**20
_BETWEEN_LOOKS_SECONDS = {True: 0.05, False: 1}


class _Look(NamedTuple):
    watermark_ms: int
    applied_ms: int
    """The group has also applied all that is older than this."""
    relay_end: int


class Watermark:
    def __init__(self, cluster: Log, clock: Time) -> None:
        self._cluster, self._clock = cluster, clock
        self._pending: dict[int, _Look] = {}
        self._reached: dict[int, int] = {}
        self._slowest_ms = 0
        self._looked_at = 0.0

    def must_wait(self, partition: Partition, timestamp_ms: int, layout: Layout, has_peers: bool) -> bool:
        """Whether records are put in order first. Where none is ever forwarded, none waits."""
        if not partition.extra_topics:
            return False
        now = now_ms(self._clock)
        may_be_forwarded = partition.is_new and has_peers and 0 < timestamp_ms < now - _BACKLOG_MS
        return (
            bool(partition.store.waiting) or partition.ordered_until_ms > now or not layout.is_even or may_be_forwarded
        )

    def is_due(self, partition: Partition) -> bool:
        """Whether the record that has waited longest may be applied."""
        waiting = partition.store.longest_waiting()
        return waiting is not None and int(waiting[1].order[:13]) < self._reached.get(partition.number, 0)

    def is_too_far_ahead(self, partition: Partition) -> bool:
        """It should take no more input until the others catch up. The slowest never is, so they cannot all stop."""
        return partition.store.waiting_size > _MOST_WAITING_BYTES and partition.taken_ms > self._slowest_ms

    def advance(self, partitions: Collection[Partition], layout: Layout) -> None:
        """Call it between transactions."""
        curious = [p for p in partitions if p.extra_topics and (p.store.waiting or p.catching_up or p.is_new)]
        self._pending = {p.number: self._pending[p.number] for p in curious if p.number in self._pending}
        self._reached = {p.number: self._reached[p.number] for p in curious if p.number in self._reached}
        is_urgent = any(partition.store.waiting for partition in curious)
        if curious and self._clock.monotonic() - self._looked_at > _BETWEEN_LOOKS_SECONDS[is_urgent]:
            self._look(curious, layout)
        for partition in curious:
            look = self._pending.get(partition.number)
            if look and partition.inbox.lanes[RELAY].next_offset >= look.relay_end:
                self._reached[partition.number] = self._pending.pop(partition.number).watermark_ms
                if look.applied_ms > now_ms(self._clock) - _CAUGHT_UP_MS:
                    partition.catching_up = partition.is_new = False

    def _look(self, partitions: Collection[Partition], layout: Layout) -> None:
        cluster, asked_ms = self._cluster, now_ms(self._clock)
        places = [place for place in layout.places() if place[0] != RELAY]
        ends, committed = cluster.stable_ends(places), cluster.committed(layout.places())
        starts = cluster.starts([place for place in places if place not in committed and ends[place]])
        progress = {place: Progress.of(at.metadata) for place, at in committed.items()}
        behind = [at for at in places if (committed[at].offset if at in committed else starts.get(at, 0)) < ends[at]]
        self._slowest_ms = min([asked_ms, *(progress.get(place, Progress()).taken_ms for place in behind)])
        applied_ms = min([self._slowest_ms, *(one.waiting_since_ms for one in progress.values() if one.waiting)])
        relays = cluster.true_ends([(RELAY, p.number) for p in partitions if p.number not in self._pending])
        self._pending |= {number: _Look(self._slowest_ms, applied_ms, end) for (_, number), end in relays.items()}
        self._looked_at = self._clock.monotonic()
