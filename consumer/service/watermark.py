"""How far the whole group has come, by the records' own time. docs/guarantee.md gives the limits that follow.

Each partition takes its inputs oldest first, and commits the time that it has reached with its offsets. What it
forwards is in the same transaction. So once our relay is read as far as it reached after those offsets were seen,
nothing older than the slowest of those times is still on its way to us.

A feed with a slow clock would hold that time back for as long as it sends. So a look also notes where the inputs end.
Once the group is past those ends, it has taken all that was sent before the look, whatever the timestamps say.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from consumer.monitoring.logs import log
from consumer.service.layout import Layout
from consumer.service.partition import CLOCK_TOLERANCE_MS, Partition, Progress
from consumer.service.ports import Log, Time, now_ms
from consumer.service.queue import Waiting
from consumer.service.records import Place
from consumer.service.topics import RELAY

_MOST_AHEAD_MS = 3_600_000
"""Of the slowest partition. Further ahead, a share could drop a listing that another has yet to ask for."""
_PATIENCE_SECONDS = 300
"""With a slowest partition that does not move."""
_SETTLING_SECONDS = 5
"""After so long, what was taken counts as applied."""
_CAUGHT_UP_MS = 3_600_000
_MOST_WAITING_BYTES = 32 * 2**20
_URGENT_SECONDS, _CATCHING_UP_SECONDS, _CALM_SECONDS = 0.05, 1, 5


class _Look(NamedTuple):
    taken_ms: int = 0
    """The group has taken all that is older than this."""
    applied_ms: int = 0
    """And applied all that is older than this."""
    relay_end: int = 0
    arrivals: int = 0
    """The partition's own count when it looked."""


class Watermark:
    def __init__(self, cluster: Log, clock: Time) -> None:
        self._cluster, self._clock = cluster, clock
        self._pending: dict[int, _Look] = {}
        self._reached: dict[int, _Look] = {}
        self._held: dict[int, tuple[int, float]] = {}
        """The partitions that are too far ahead: of which time, and since when."""
        self._ends: tuple[int, dict[Place, int]] = 0, {}
        """When the inputs ended there."""
        self._passed_ms = self._slowest_ms = self._applied_ms = 0
        self.shown_applied_ms = 0
        """The part of `_applied_ms` that the group's offsets show, without what only counts as applied."""
        self._settling = 0, clock.monotonic()
        """A `_passed_ms`, and since when. Records with a slow clock cannot show that they have been applied."""
        self._looked_at = float("-inf")

    def has_passed(self, partition: Partition, waiting: Waiting) -> bool:
        """Whether no older record can still be forwarded. An input that came after the look may have a slow clock."""
        look = self._look_of(partition)
        is_new = not waiting.is_note and waiting.arrival > look.arrivals
        return waiting.sent_ms + CLOCK_TOLERANCE_MS * is_new < look.taken_ms

    def holds_back(self, partition: Partition, sent_ms: int) -> bool:
        """Whether the input must wait for other partitions. The slowest never does, so they cannot all stop."""
        if partition.store.waiting_size > _MOST_WAITING_BYTES and partition.taken_ms > self._slowest_ms:
            return True
        applied_ms, number = self._look_of(partition).applied_ms, partition.number
        if sent_ms <= applied_ms + _MOST_AHEAD_MS or not partition.extra_topics or self._cluster.is_builtin:
            if self._held:
                self._held.pop(number, None)
            return False
        partition.reach(sent_ms)
        now = self._clock.monotonic()
        if self._held.get(number, (None,))[0] != applied_ms:
            self._held[number] = applied_ms, now
        if float("-inf") < self._held[number][1] < now - _PATIENCE_SECONDS:
            log.warning("going on without a partition that is over an hour behind", partition=number)
            self._held[number] = applied_ms, float("-inf")
        return self._held[number][1] > float("-inf")

    def advance(self, partitions: Collection[Partition], layout: Layout) -> None:
        """Call it between transactions."""
        ours = {partition.number: partition for partition in partitions if partition.extra_topics}
        for known in (self._pending, self._reached, self._held):
            for number in known.keys() - ours.keys():
                del known[number]
        if ours and self._clock.monotonic() - self._looked_at > self._pause(ours.values()):
            self._look(ours.values(), layout)
        for number, look in list(self._pending.items()):
            if ours[number].inbox.lanes[RELAY].next_offset >= look.relay_end:
                self._reached[number] = self._pending.pop(number)
                if look.applied_ms > now_ms(self._clock) - _CAUGHT_UP_MS:
                    ours[number].catching_up = ours[number].is_new = False

    def is_urgent(self, partitions: Collection[Partition]) -> bool:
        return bool(self._held) or any(partition.store.waiting for partition in partitions)

    def _pause(self, partitions: Collection[Partition]) -> float:
        if self.is_urgent(partitions) or len(self._reached) < len(partitions):
            return _URGENT_SECONDS
        return _CATCHING_UP_SECONDS if any(one.catching_up or one.is_new for one in partitions) else _CALM_SECONDS

    def _look_of(self, partition: Partition) -> _Look:
        """An abort can set the relay back to before a look that had been reached."""
        look = self._reached.get(partition.number)
        return look if look and partition.inbox.lanes[RELAY].next_offset >= look.relay_end else _Look()

    def _look(self, partitions: Collection[Partition], layout: Layout) -> None:
        cluster, asked_ms = self._cluster, now_ms(self._clock)
        places = [place for place in layout.places() if place[0] != RELAY]
        ends, committed = cluster.stable_ends(places), cluster.committed(layout.places())
        taken = cluster.starts([place for place in places if place not in committed and ends[place]])
        taken |= {place: at.offset for place, at in committed.items()}
        progress = {place: Progress.of(at.metadata) for place, at in committed.items()}

        def behind(ends: Mapping[Place, int]) -> list[int]:
            return [progress.get(place, Progress()).taken_ms for place in ends if taken.get(place, 0) < ends[place]]

        noted_ms, noted_ends = self._ends
        self._passed_ms = max(self._passed_ms, min([noted_ms - CLOCK_TOLERANCE_MS, *behind(noted_ends)]))
        self._ends = self._ends if behind(noted_ends) else (asked_ms, ends)
        self._slowest_ms = max(self._passed_ms, min([asked_ms, *behind(ends)]))

        relays = cluster.true_ends([place for place in layout.places() if place[0] == RELAY])
        if all(taken.get(place, 0) >= end for place, end in relays.items()):  # or it may hold records of any age
            waiting = (one.waiting_since_ms for one in progress.values() if one.waiting)
            self.shown_applied_ms = max(self.shown_applied_ms, min([self._slowest_ms, *waiting]))
            self._applied_ms = max(self._applied_ms, self.shown_applied_ms)
        if self._clock.monotonic() - self._settling[1] > _SETTLING_SECONDS:
            self._applied_ms = max(self._applied_ms, self._settling[0])
            self._settling = self._passed_ms, self._clock.monotonic()

        forwarding_until_ms = max((one.ordered_until_ms for one in progress.values()), default=0)
        for one in partitions:
            one.ordered_until_ms = max(one.ordered_until_ms, forwarding_until_ms)
            look = _Look(self._slowest_ms, self._applied_ms, relays[RELAY, one.number], one.arrivals)
            self._pending.setdefault(one.number, look)
        self._looked_at = self._clock.monotonic()
