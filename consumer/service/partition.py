"""All that a replica holds for one partition number: its state, and its place in the inputs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple, Self

from consumer.codec.envelope import timestamp_of
from consumer.codec.offset_metadata import OffsetMetadata
from consumer.codec.state import CHECKPOINT_KEY, Checkpoint, pack
from consumer.join.records import Unannounced, WithFindings
from consumer.service.inbox import Inbox
from consumer.service.records import OUR_OFFSET, GroupOffset, Incoming, Outgoing, Place
from consumer.service.store import Store
from consumer.service.topics import RELAY, STATE, Topic, partition_count

CLOCK_TOLERANCE_MS = 5000
"""By so much a producer's clock may differ from ours, and its records keep their order."""
_DAY_MS = 86_400_000
_ORDERED_FOR_DAYS = 7


def sent_ms_of(timestamp_ms: int, now: int) -> int:
    return min(timestamp_ms, now + CLOCK_TOLERANCE_MS) if timestamp_ms > 0 else now


def forwarding_until(now: int) -> int:
    return (now // _DAY_MS + _ORDERED_FOR_DAYS + 1) * _DAY_MS


def lanes_of(number: int, count: int, inputs: Mapping[str, Topic]) -> dict[str, Place]:
    """The input partitions that partition `number` of `count` reads: its namesakes, and every `count`-th beyond."""
    places = ((name, at) for name, topic in inputs.items() for at in range(number, topic.partitions, count))
    return {name if at == number else f"{name}/{at}": (name, at) for name, at in places}


def place_of(lane: str, number: int) -> Place:
    name, _, at = lane.partition("/")
    return name, int(at or number)


class Progress(NamedTuple):
    """What a partition tells the others, as the metadata of its offsets."""

    taken_ms: int = 0
    """It has no older input left to take."""
    waiting: int = 0
    waiting_since_ms: int = 0
    ordered_until_ms: int = 0

    def __str__(self) -> str:
        return " ".join([OUR_OFFSET, *map(str, self)])

    @classmethod
    def of(cls, metadata: str) -> Self:
        ours, *numbers = metadata.split(" ")
        return cls(*map(int, takewhile(str.isdigit, numbers[:4]))) if ours == OUR_OFFSET else cls()


@dataclass
class Partition:
    number: int
    store: Store
    inbox: Inbox
    inputs: Mapping[str, Topic]
    """The topics that it reads."""
    own_count: int | None = None
    """How many partitions exdate's own topics have, if the inputs differ."""
    extra_topics: bool = False
    recorded: dict[Place, GroupOffset] = field(default_factory=dict)
    """The group's offsets as we found or left them. While they stay so, nobody else has changed the state."""
    earliest: dict[Place, int] = field(default_factory=dict)
    taken_ms: int = 0
    ordered_until_ms: int = 0
    is_new: bool = False
    """It has never run with the relay, so it is not known yet whether its records come through there."""
    catching_up: bool = False
    open_actions: dict[tuple[str, str], date] = field(default_factory=dict)
    """The day on which each first came. It may hold some that a transaction is about to close."""
    topic_ids: Mapping[str, str] = field(default_factory=dict)
    """Of the topics that it writes."""
    announced: OffsetMetadata = field(default_factory=OffsetMetadata)

    @cached_property
    def count(self) -> int:
        return self.own_count or partition_count(self.inputs)

    def receive(self, lane: str, record: Incoming) -> None:
        """What comes through the relay goes by the time at which it was first sent."""
        self.inbox.add(lane, record._replace(timestamp_ms=timestamp_of(record.value)) if lane == RELAY else record)

    @property
    def arrivals(self) -> int:
        """It grows with each record that is taken."""
        return sum(lane.next_offset for lane in self.inbox.lanes.values())

    @property
    def progress(self) -> Progress:
        oldest = self.store.queue.oldest()
        return Progress(self.taken_ms, self.store.waiting, oldest.sent_ms if oldest else 0, self.ordered_until_ms)

    def expect_forwarding(self, now: int) -> None:
        self.ordered_until_ms = max(self.ordered_until_ms, forwarding_until(now))

    def reach(self, sent_ms: int) -> None:
        """Days without input say nothing of how producers place it, so they do not count towards `ordered_until_ms`."""
        if 0 < self.taken_ms < self.ordered_until_ms and sent_ms - self.taken_ms > 4 * _DAY_MS:
            self.expect_forwarding(sent_ms)
        self.taken_ms = sent_ms

    def offsets(self) -> dict[str, int]:
        return {name: lane.next_offset for name, lane in self.inbox.lanes.items()}

    def places(self) -> dict[str, Place]:
        return {lane: place_of(lane, self.number) for lane in self.inbox.lanes}

    def group_offsets(self) -> dict[Place, GroupOffset]:
        """What the next transaction commits."""
        metadata = str(self.progress) if self.extra_topics else OUR_OFFSET
        offsets = {lane: GroupOffset(offset, metadata) for lane, offset in self.offsets().items()}
        if RELAY in offsets:
            offsets[RELAY] = GroupOffset(offsets[RELAY].offset, f"{metadata} {self.announced}")
        return {place_of(lane, self.number): offset for lane, offset in offsets.items()}

    def note_open(self, actions: Iterable[WithFindings], committed: bool) -> None:
        """An action counts as open from before its transaction, and as closed only after it."""
        for record in actions:
            if isinstance(record, Unannounced):
                action, since = (record.isin, ""), record.open_since
            else:
                action = record.action.isin, record.action.action_id
                since = record.review.entered if record.is_open else None
            if since:
                self.open_actions[action] = since
            elif committed:
                self.open_actions.pop(action, None)

    def announce(self, settings: OffsetMetadata, today: date) -> None:
        since = min([today, *self.open_actions.values()])
        self.announced = settings.model_copy(update={"open_since": since, "feeds": self.store.days.feeds})

    def has_announced(self, settings: OffsetMetadata) -> bool:
        last = self.recorded.get((RELAY, self.number))
        is_said = (
            last is not None and Progress.of(last.metadata) == self.progress and settings.is_said_in(last.metadata)
        )
        return is_said or not self.extra_topics

    @property
    def is_ahead_of_the_group(self) -> bool:
        """As after a transaction marker, a reset of the offsets, or a topic that was made again.

        Others would wait for that lag to go."""
        for lane, place in self.places().items():
            known = self.recorded[place].offset if place in self.recorded else self.earliest.get(place, 0)
            if self.inbox.lanes[lane].next_offset != known:
                return True
        return False

    def oldest_unapplied(self) -> str | None:
        """The position of the record that is next, such as closing-prices/3/17."""
        if waiting := self.store.queue.oldest():
            return str(Incoming.inside(self.store.envelope(waiting)).position)
        heads = [lane.records[0] for lane in self.inbox.lanes.values() if lane.records]
        return str(min(heads, key=lambda record: record.timestamp_ms).position) if heads else None

    def state_records(self) -> Iterator[Outgoing]:
        """What has been staged, and then the checkpoint that vouches for it."""
        for key, value in self.store.staged():
            yield Outgoing(STATE, self.number, key, [value])
        checkpoint = Checkpoint(
            partitions=self.count,
            entries=self.store.entries,
            offsets=self.offsets(),
            topic_ids={**self.topic_ids, **{name: topic.id for name, topic in self.inputs.items()}},
            extra_topics=self.extra_topics,
            ordered_until_ms=self.ordered_until_ms,
        )
        yield Outgoing(STATE, self.number, CHECKPOINT_KEY, [pack(checkpoint)])

    def commit(self) -> None:
        self.store.commit()
        self.inbox.commit()
        self.recorded = self.group_offsets()

    def roll_back(self) -> None:
        self.store.roll_back()
        self.inbox.roll_back()
        self.taken_ms = min((Progress.of(at.metadata).taken_ms for at in self.recorded.values()), default=0)
