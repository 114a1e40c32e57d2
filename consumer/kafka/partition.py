"""All that a replica holds for one partition number: its state, and its place in the three inputs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from consumer.codec.state import CHECKPOINT_KEY, Checkpoint, pack
from consumer.kafka.cluster import Topic
from consumer.kafka.inbox import Inbox
from consumer.kafka.records import Outgoing
from consumer.kafka.store import Store
from consumer.kafka.topics import STATE, partition_count


@dataclass
class Partition:
    number: int
    store: Store
    inbox: Inbox
    inputs: Mapping[str, Topic]

    @cached_property
    def count(self) -> int:
        return partition_count(self.inputs)

    def offsets(self) -> dict[str, int]:
        return {name: lane.next_offset for name, lane in self.inbox.lanes.items()}

    def state_records(self) -> Iterator[Outgoing]:
        """What has been staged, and then the checkpoint that vouches for it."""
        for key, value in self.store.staged():
            yield Outgoing(STATE, self.number, key, [value])
        ids = {name: topic.id for name, topic in self.inputs.items()}
        checkpoint = Checkpoint(
            partitions=self.count, entries=self.store.entries, offsets=self.offsets(), topic_ids=ids
        )
        yield Outgoing(STATE, self.number, CHECKPOINT_KEY, [pack(checkpoint)])

    def commit(self) -> None:
        self.store.commit()
        self.inbox.commit()

    def roll_back(self) -> None:
        self.store.roll_back()
        self.inbox.roll_back()
