"""The topics' names, and how many partitions they must have."""

from collections.abc import Mapping
from typing import NamedTuple

from consumer.messages.events import EVENTS, Finding
from consumer.messages.inputs import ALL_INPUTS, INPUTS, Decision
from consumer.service.errors import CannotContinue

STATE = "exdate-state"
RELAY = "exdate-relay"
ALL = (*INPUTS, *EVENTS, STATE)
"""All that the service cannot run without."""
EXTRA = {Decision.TOPIC: {"READ"}, Finding.TOPIC: {"WRITE"}, RELAY: {"READ", "WRITE"}}
"""The three that it uses together or not at all, and what it does with each."""
EVERY = (*ALL, *EXTRA)
MAX_EVENT_BYTES = 950_000
"""Below Kafka's default limit, so that subscribers need no special settings."""
SLACK_BYTES = 2**16
"""Room for a record's key and headers, and its batch's."""


class Topic(NamedTuple):
    partitions: int
    id: str


def own(topics: Mapping[str, Topic]) -> dict[str, Topic]:
    """The inputs belong to other teams, and may have any number of partitions. These must agree."""
    return {name: topic for name, topic in topics.items() if name not in ALL_INPUTS}


def partition_count(topics: Mapping[str, Topic]) -> int:
    counts = {topic.partitions for topic in topics.values()}
    if len(counts) > 1:
        listed = ", ".join(f"{name} has {topic.partitions}" for name, topic in topics.items())
        remedy = "`exdate topics repartition`"
        if len({topic.partitions for topic in own(topics).values()}) <= 1:
            remedy += f", or `exdate topics create`: once every replica uses {RELAY}, the inputs may have any count"
        raise CannotContinue(f"the topics need equal partition counts, but {listed}; run {remedy}")
    return counts.pop()
