"""Questions to the cluster: which topics there are, where their partitions begin and end, and how far the group is."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import contextmanager
from threading import Thread
from typing import Any, TypeVar

from confluent_kafka import (
    OFFSET_INVALID,
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import OffsetSpec

from consumer.kafka import clients
from consumer.service.errors import CannotContinue, Unreachable
from consumer.service.records import GroupOffset, Incoming, Place
from consumer.service.topics import Topic
from consumer.settings import Settings

__all__ = ["Cluster", "Denied", "Topic", "discard", "is_denied"]

T = TypeVar("T")

SEE_THE_ACLS = "see the ACLs in docs/security.md"
_OVERDUE_SECONDS = 0.5


class Denied(CannotContinue):
    """An ACL is missing."""


def is_denied(error: KafkaError) -> bool:
    return "AUTHORIZATION_FAILED" in error.name()


def discard(client: Any) -> None:
    """Let a client go in the background, since closing one waits for brokers that may not answer."""
    held = [client]
    del client
    Thread(target=lambda: getattr(held.pop(), "close", lambda: None)(), daemon=True).start()


class Cluster:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.timeout = settings, settings.timeout_seconds
        self.is_builtin = False
        """Whether it has turned out to be the demo's cluster, which cannot describe topics or groups."""
        self._askers: dict[bool, Consumer] = {}
        errors: list[KafkaError] = []

        def remember(error: KafkaError) -> None:
            if error.code() != KafkaError._ALL_BROKERS_DOWN:
                errors[:] = [error]

        self._errors, self._remember, self.admin = errors, remember, clients.admin(settings, remember)

    @contextmanager
    def asking(self, about: str) -> Iterator[None]:
        """Turn the client's errors into ours."""
        try:
            yield
        except KafkaException as exception:
            error: KafkaError = exception.args[0]
            if is_denied(error):
                raise Denied(f"Kafka denies access to {about}; {SEE_THE_ACLS}") from None
            self.admin.poll(0)
            cause = (self._errors.pop() if self._errors else error).str()
            raise Unreachable(f"no answer from Kafka at {self.settings.bootstrap_servers}: {cause}") from None
        self.admin.poll(0)

    def renew(self) -> None:
        """Take a new client. The old one may cling to a leader or a coordinator that has gone."""
        self._retired, self.admin = [self.admin], clients.admin(self.settings, self._remember)
        Thread(target=self._retired.clear, daemon=True).start()
        while self._askers:
            discard(self._askers.popitem()[1])

    def answer(self, future: "Future[T]") -> T:
        """The client can outstay its own timeout."""
        try:
            return future.result(self.timeout + 1)
        except TimeoutError:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT, "the request timed out")) from None

    def topics(self, names: Collection[str]) -> dict[str, Topic]:
        """Those of the topics that exist."""
        return {name: topic for name in names if (topic := self._topic(self.settings.topic(name)))}

    def _topic(self, name: str) -> Topic | None:
        with self.asking(f"topic {name}"):
            try:
                metadata = self.admin.list_topics(name, self.timeout)
                if error := metadata.topics[name].error:
                    raise KafkaException(error)
                self.is_builtin = (metadata.cluster_id or "").startswith("mockCluster")
                if self.is_builtin:
                    return Topic(len(metadata.topics[name].partitions), "")
                topic = self._describe(name)
                return Topic(len(topic.partitions), str(topic.topic_id))
            except KafkaException as exception:
                if exception.args[0].code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                    raise
                return None

    def _describe(self, name: str, **options: bool) -> Any:
        answers = self.admin.describe_topics(TopicCollection([name]), request_timeout=self.timeout, **options)
        return self.answer(answers[name])

    def allowed(self, name: str) -> set[str] | None:
        """What we may do with a topic, such as READ. None if the cluster does not say."""
        if self.is_builtin:
            return None
        with self.asking(f"topic {self.settings.topic(name)}"):
            operations = self._describe(
                self.settings.topic(name), include_authorized_operations=True
            ).authorized_operations
        return None if operations is None else {operation.name for operation in operations}

    def require(self, names: Collection[str]) -> dict[str, Topic]:
        found = self.topics(names)
        if absent := [self.settings.topic(name) for name in names if name not in found]:
            raise CannotContinue(f"no such topic: {', '.join(absent)}; run `exdate topics create`, or check the prefix")
        return found

    def group(self) -> Any:
        """Its state and its members, with their assignments. The client does not wait for a coordinator to load."""
        group, until = self.settings.group, time.monotonic() + self.timeout
        with self.asking(f"group {group}"):
            while True:
                answers = self.admin.describe_consumer_groups([group], request_timeout=self.timeout)
                try:
                    return self.answer(answers[group])
                except KafkaException as exception:
                    if (error := exception.args[0]).code() != KafkaError.COORDINATOR_LOAD_IN_PROGRESS:
                        raise
                    if time.monotonic() > until:
                        raise KafkaException(KafkaError(error.code(), f"group {group}: {error.name()}")) from None
                time.sleep(0.1)

    def committed(self, places: Collection[Place], settled: bool = False) -> dict[Place, GroupOffset]:
        """If `settled`, the broker answers only once no open transaction holds one of these offsets.

        A consumer asks. librdkafka's admin client crashes the process if the answer is that the coordinator has moved:
        `rd_kafka_handle_OffsetFetch` then tells the client's group, and an admin client has none.
        """
        if not places:
            return {}
        asked = {(self.settings.topic(name), at): (name, at) for name, at in places}
        if settled not in self._askers:
            self._askers[settled] = clients.offsets_reader(self.settings, settled)
        with self.asking(f"group {self.settings.group}"):
            self._askers[settled].poll(0)  # for its logs and its token
            found = self._askers[settled].committed([TopicPartition(*place) for place in asked], self.timeout)
            if failed := next((at.error for at in found if at.error), None):
                raise KafkaException(failed)
        return {
            asked[at.topic, at.partition]: GroupOffset(at.offset, at.metadata or "") for at in found if at.offset >= 0
        }

    def read(
        self,
        ranges: Mapping[Place, range],
        patience: float | None = None,
        verify: bool = True,
        tick: Callable[[], None] = lambda: None,
    ) -> Iterator[Incoming]:
        from consumer.kafka.reader import read_ranges  # the released reader imports this module

        return read_ranges(self.settings, ranges, patience or self.timeout, tick, verify)

    def starts(self, places: Collection[Place]) -> dict[Place, int]:
        return self._offsets(places, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED)

    def stable_ends(self, places: Collection[Place]) -> dict[Place, int]:
        """As far as a read_committed consumer can read now: no further than the first open transaction."""
        return self._offsets(places, OffsetSpec.latest(), IsolationLevel.READ_COMMITTED)

    def true_ends(self, places: Collection[Place]) -> dict[Place, int]:
        return self._offsets(places, OffsetSpec.latest(), IsolationLevel.READ_UNCOMMITTED)

    def offsets_at(self, places: Collection[Place], timestamp_ms: int) -> dict[Place, int]:
        """The first offset whose timestamp is that or later, or -1 if there is none."""
        return self._offsets(places, OffsetSpec.for_timestamp(timestamp_ms), IsolationLevel.READ_UNCOMMITTED)

    def _offsets(self, places: Collection[Place], spec: OffsetSpec, isolation: IsolationLevel) -> dict[Place, int]:
        """A request stays with the leader that it was sent to. So one that is overdue also goes to the latest one."""
        unanswered = {TopicPartition(self.settings.topic(name), at): (name, at) for name, at in places}
        found, asked, until = {}, list[tuple[TopicPartition, Future[Any]]](), time.monotonic() + self.timeout
        with self.asking("our topics' offsets"):
            while unanswered:
                request = dict.fromkeys(unanswered, spec)
                answers = self.admin.list_offsets(request, isolation_level=isolation, request_timeout=self.timeout)
                wait(answers.values(), _OVERDUE_SECONDS)
                asked += answers.items()
                for partition, answer in asked:
                    if partition in unanswered and (offset := _offset_in(answer)) is not None:
                        found[unanswered.pop(partition)] = offset
                if unanswered and time.monotonic() > until:
                    silent = ", ".join(sorted(f"{at.topic}/{at.partition}" for at in unanswered)[:3])
                    raise KafkaException(KafkaError(KafkaError._TIMED_OUT, f"no leader answers for {silent}"))
                self._learn_leaders({partition.topic for partition in unanswered})
        return {place: found[place] for place in places}

    def _learn_leaders(self, topics: Iterable[str]) -> None:
        for topic in topics:
            time.sleep(0.05)
            try:
                self.admin.list_topics(topic, _OVERDUE_SECONDS)
            except KafkaException:
                return


def _offset_in(answer: "Future[Any]") -> int | None:
    """If a leader does not answer in time, librdkafka reports no error, and gives `OFFSET_INVALID` as the offset."""
    try:
        offset: int = answer.result(0).offset
    except TimeoutError:
        return None
    except KafkaException as exception:  # a partition that is new, or is moving, has no leader yet
        if "LEADER" in exception.args[0].name():
            return None
        raise
    return None if offset == OFFSET_INVALID else offset
