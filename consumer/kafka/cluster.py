"""Questions to the cluster: which topics there are, and where their partitions begin and end."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from confluent_kafka import IsolationLevel, KafkaError, KafkaException, TopicCollection, TopicPartition
from confluent_kafka.admin import OffsetSpec

from consumer.kafka import clients
from consumer.kafka.errors import CannotContinue, Unreachable
from consumer.kafka.records import Place
from consumer.settings import Settings


class Topic(NamedTuple):
    partitions: int
    id: str


def is_denied(error: KafkaError) -> bool:
    return "AUTHORIZATION_FAILED" in error.name()


class Cluster:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.timeout = settings, settings.timeout_seconds
        errors: list[KafkaError] = []

        def remember(error: KafkaError) -> None:
            if error.code() != KafkaError._ALL_BROKERS_DOWN:
                errors[:] = [error]

        self._errors, self.admin = errors, clients.admin(settings, remember)

    @contextmanager
    def asking(self, about: str) -> Iterator[None]:
        """Turn the client's errors into ours."""
        try:
            yield
        except KafkaException as exception:
            error: KafkaError = exception.args[0]
            if is_denied(error):
                raise CannotContinue(f"Kafka denies access to {about}; see the ACLs in docs/operations.md") from None
            self.admin.poll(0)
            cause = (self._errors.pop() if self._errors else error).str()
            raise Unreachable(f"no answer from Kafka at {self.settings.bootstrap_servers}: {cause}") from None
        self.admin.poll(0)

    def topics(self, names: Collection[str]) -> dict[str, Topic]:
        """Those of the topics that exist."""
        return {name: topic for name in names if (topic := self._topic(self.settings.topic(name)))}

    def _topic(self, name: str) -> Topic | None:
        with self.asking(f"topic {name}"):
            try:
                metadata = self.admin.list_topics(name, self.timeout)
                if error := metadata.topics[name].error:
                    raise KafkaException(error)
                if metadata.controller_id not in metadata.brokers:  # the demo's cluster, which cannot describe topics
                    return Topic(len(metadata.topics[name].partitions), "")
                topic = self.admin.describe_topics(TopicCollection([name]), request_timeout=self.timeout)[name].result()
                return Topic(len(topic.partitions), str(topic.topic_id))
            except KafkaException as exception:
                if exception.args[0].code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                    raise
                return None

    def require(self, names: Collection[str]) -> dict[str, Topic]:
        found = self.topics(names)
        if absent := [self.settings.topic(name) for name in names if name not in found]:
            raise CannotContinue(f"no such topic: {', '.join(absent)}; run `exdate topics create`, or check the prefix")
        return found

    def starts(self, places: Collection[Place]) -> dict[Place, int]:
        return self._offsets(places, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED)

    def stable_ends(self, places: Collection[Place]) -> dict[Place, int]:
        """As far as a read_committed consumer can read now: no further than the first open transaction."""
        return self._offsets(places, OffsetSpec.latest(), IsolationLevel.READ_COMMITTED)

    def true_ends(self, places: Collection[Place]) -> dict[Place, int]:
        return self._offsets(places, OffsetSpec.latest(), IsolationLevel.READ_UNCOMMITTED)

    def _offsets(self, places: Collection[Place], spec: OffsetSpec, isolation: IsolationLevel) -> dict[Place, int]:
        if not places:
            return {}
        asked = {place: TopicPartition(self.settings.topic(place[0]), place[1]) for place in places}
        request, until = dict.fromkeys(asked.values(), spec), time.monotonic() + self.timeout
        with self.asking("our topics' offsets"):
            while True:
                try:
                    answers = self.admin.list_offsets(request, isolation_level=isolation, request_timeout=self.timeout)
                    return {place: answers[partition].result().offset for place, partition in asked.items()}
                except KafkaException as exception:  # a partition that is new, or is moving, has no leader yet
                    if "LEADER" not in exception.args[0].name() or time.monotonic() > until:
                        raise
                    time.sleep(0.1)
