"""The group consumer: it takes partitions, restores them, and fills their inboxes."""

import time
from collections.abc import Callable
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from consumer.kafka import clients
from consumer.kafka.cluster import Cluster, is_denied
from consumer.kafka.errors import CannotContinue, Unreachable
from consumer.kafka.partition import Partition
from consumer.kafka.pulse import Pulse
from consumer.kafka.records import Incoming, Place
from consumer.kafka.reporter import Reporter
from consumer.kafka.restore import Committed, restore
from consumer.kafka.topics import ALL, partition_count
from consumer.kafka.transaction import OUR_OFFSET
from consumer.messages.inputs import INPUTS
from consumer.monitoring.logs import log

FETCH_BYTES = 4 * 2**20
"""The most that one round takes from the client. A lane that holds twice as much is paused."""


class Intake:
    def __init__(self, cluster: Cluster, pulse: Pulse, reporter: Reporter) -> None:
        self._cluster, self._pulse, self._reporter = cluster, pulse, reporter
        self._names = {cluster.settings.topic(name): name for name in INPUTS}
        self._paused: set[Place] = set()
        self._failure: BaseException | None = None
        self.partitions: dict[int, Partition] = {}
        self.membership: Any = None
        self._consumer = clients.group_consumer(cluster.settings)
        self._consumer.subscribe(list(self._names), on_assign=self._assigned, on_revoke=self._drop, on_lost=self._drop)

    def close(self) -> None:
        self._failure = self._failure or CannotContinue("the consumer is closing")
        self._consumer.close()

    def fetch(self, wait: float, most_records: int) -> None:
        """Rebalances happen in here, and so never while a transaction is open."""
        size = 0
        for _ in range(most_records):
            message = self._consumer.poll(wait)
            if self._failure:
                raise self._failure
            if message is None:
                break
            self._receive(message)
            size, wait = size + len(message), 0
            if size >= FETCH_BYTES:
                break
        self._hold_back_full_lanes()
        self.learn_ends(lambda partition: partition.inbox.needs_ends)

    def learn_ends(self, of: Callable[[Partition], bool] = lambda _: True) -> None:
        places = [(name, number) for number, partition in self.partitions.items() if of(partition) for name in INPUTS]
        for (name, number), end in self._cluster.stable_ends(places).items():
            self.partitions[number].inbox.lanes[name].end = end

    def _receive(self, message: Message) -> None:
        error = message.error()
        if error is None or error.code() == KafkaError._PARTITION_EOF:
            record = Incoming.of(message)
            if partition := self.partitions.get(record.partition):
                if error:
                    partition.inbox.reached(self._names[record.topic], record.offset)
                else:
                    partition.inbox.add(self._names[record.topic], record)
        elif error.code() in (KafkaError._AUTO_OFFSET_RESET, KafkaError.OFFSET_OUT_OF_RANGE):
            raise CannotContinue(
                f"the offset of {message.topic()}/{message.partition()} is out of range: input was deleted before "
                f"it was read ({error.str()}). See 'Lost input' in docs/runbook.md"
            )
        elif error.fatal() or is_denied(error) or error.code() in (KafkaError._BAD_MSG, KafkaError._BAD_COMPRESSION):
            raise CannotContinue(f"the inputs cannot be read: {error.str()}")
        else:
            log.warning("consumer error", error=error.str())

    def _hold_back_full_lanes(self) -> None:
        lanes = {(name, n): lane for n, p in self.partitions.items() for name, lane in p.inbox.lanes.items()}
        full = {at for at, lane in lanes.items() if lane.size > FETCH_BYTES * (1 if at in self._paused else 2)}
        if full != self._paused:
            self._consumer.pause(self._topic_partitions(full - self._paused))
            self._consumer.resume(self._topic_partitions(self._paused - full))
            self._paused = full

    def _assigned(self, consumer: Consumer, assignment: list[TopicPartition]) -> None:
        """The client assigns the partitions even if this raises, so a failure is kept for `fetch` to raise."""
        try:
            if self._failure is None:
                self._take({(self._names[given.topic], given.partition) for given in assignment})
        except BaseException as failure:
            self._failure = failure
        starts = [(name, n, offset) for n, p in self.partitions.items() for name, offset in p.offsets().items()]
        consumer.assign([TopicPartition(self._cluster.settings.topic(name), n, offset) for name, n, offset in starts])

    def _take(self, places: set[Place]) -> None:
        started = time.monotonic()
        self._reporter.restoring()
        self.membership = self._consumer.consumer_group_metadata()
        self._pulse.persist(lambda: partition_count(self._cluster.require(ALL)))
        numbers = sorted({number for _, number in places})
        if len(places) != len(numbers) * len(INPUTS):
            raise CannotContinue("the group gave us a partition of one input without the others; is the group shared?")
        self.partitions = self._pulse.persist(
            lambda: restore(self._cluster, numbers, self._committed(places), self._pulse.tick)
        )
        self._reporter.restored(self.partitions.values(), time.monotonic() - started)

    def _committed(self, places: set[Place]) -> dict[Place, Committed]:
        try:
            found = self._consumer.committed(self._topic_partitions(places), self._cluster.timeout) if places else []
        except KafkaException as exception:
            raise Unreachable(f"the committed offsets are not known yet: {exception.args[0].str()}") from None
        if failed := [at.error for at in found if at.error]:
            raise Unreachable(f"the committed offsets are not known yet: {failed[0].str()}")
        return {
            (self._names[at.topic], at.partition): Committed(at.offset, at.metadata == OUR_OFFSET)
            for at in found
            if at.offset >= 0
        }

    def _drop(self, consumer: Consumer, _: list[TopicPartition]) -> None:
        """Revoked or lost: nothing is staged between transactions, so there is nothing to save in either case."""
        consumer.resume(self._topic_partitions(self._paused))  # a pause would outlive the assignment
        self.partitions, self._paused = {}, set()
        self._reporter.revoked()

    def _topic_partitions(self, places: set[Place]) -> list[TopicPartition]:
        return [TopicPartition(self._cluster.settings.topic(name), number) for name, number in places]
