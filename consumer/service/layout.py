"""The topics as the service finds them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from consumer.messages.events import DeadLetter
from consumer.messages.inputs import ALL_INPUTS, INPUTS
from consumer.service.ports import Log
from consumer.service.records import Place
from consumer.service.topics import ALL, EVERY, RELAY, STATE, Topic, own, partition_count


@dataclass(frozen=True)
class Layout:
    topics: dict[str, Topic]
    count: int
    """The partitions of exdate's own topics."""
    why_no_extra_topics: str | None
    """Why this replica cannot use the three extra topics."""

    @classmethod
    def of(cls, cluster: Log, extra: bool, lacking: str = "they are not in use") -> Self:
        found = cluster.require(EVERY if extra else ALL)
        return cls(found, partition_count(own(found) if extra else found), None if extra else lacking)

    def inputs(self, extra_topics: bool) -> dict[str, Topic]:
        """The topics that a partition reads."""
        return {name: self.topics[name] for name in ((*ALL_INPUTS, RELAY) if extra_topics else INPUTS)}

    def places(self) -> list[Place]:
        """Every partition that this replica could have to read."""
        return [
            (name, at)
            for name, topic in self.inputs(not self.why_no_extra_topics).items()
            for at in range(topic.partitions)
        ]

    @property
    def ids(self) -> dict[str, str]:
        """Of the topics whose content the state speaks of."""
        return {name: topic.id for name, topic in self.topics.items() if name not in (STATE, DeadLetter.TOPIC)}

    @cached_property
    def is_even(self) -> bool:
        return all(self.topics[name].partitions == self.count for name in INPUTS)
