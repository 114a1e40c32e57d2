"""Fills the partitions' inboxes. It is no member of the group, so a rebalance does not interrupt it."""

import time
from collections.abc import Iterable

from confluent_kafka import KafkaError, Message, TopicPartition

from consumer.kafka import clients
from consumer.kafka.cluster import discard, is_denied
from consumer.monitoring.logs import log
from consumer.service.errors import CannotContinue, OutOfRange
from consumer.service.inbox import FETCH_BYTES, Lane
from consumer.service.partition import Partition
from consumer.service.records import Incoming
from consumer.settings import Settings

_Source = tuple[str, int]


class Fetcher:
    def __init__(self, settings: Settings, check_crcs: bool = True) -> None:
        self._settings, self._check_crcs = settings, check_crcs
        self._lanes: dict[_Source, tuple[Partition, str, Lane]] = {}
        self._paused: set[_Source] = set()
        self._stuck: dict[_Source, tuple[int, float]] = {}
        self._consumer = clients.reader(settings, self._check_crcs, out_of_range="error")

    def close(self) -> None:
        discard(self._consumer)

    def follow(self, partitions: Iterable[Partition]) -> None:
        """Read the lanes of these partitions, and no others. Those that it already reads go on undisturbed."""
        lanes = {
            (self._settings.topic(name), at): (partition, lane, partition.inbox.lanes[lane])
            for partition in partitions
            for lane, (name, at) in partition.places().items()
        }
        kept = {source for source, (*_, lane) in self._lanes.items() if source in lanes and lanes[source][2] is lane}
        self._pause(self._paused & kept)  # a pause would outlive the assignment
        if gone := [TopicPartition(*source) for source in self._lanes.keys() - kept]:
            self._consumer.incremental_unassign(gone)
        if new := [TopicPartition(*source, lanes[source][2].fetched) for source in lanes.keys() - kept]:
            self._consumer.incremental_assign(new)
        self._lanes = lanes

    def fetch(self, wait: float, most_records: int) -> None:
        size = 0
        for _ in range(most_records):
            if (message := self._consumer.poll(wait)) is None:
                break
            self._receive(message)
            size, wait = size + len(message), 0
            if size >= FETCH_BYTES:
                break
        limit = {True: FETCH_BYTES, False: 2 * FETCH_BYTES}
        self._pause({source for source, (*_, lane) in self._lanes.items() if lane.size > limit[source in self._paused]})

    def renew_if_stuck(self) -> None:
        """Call it once the lanes' ends are known. A client that brings nothing from a broker that answers has hung."""
        now, old = time.monotonic(), self._stuck
        behind = {
            s: lane.fetched for s, (*_, lane) in self._lanes.items() if lane.may_hide_older and lane.end is not None
        }
        self._stuck = {s: old[s] if s in old and old[s][0] == offset else (offset, now) for s, offset in behind.items()}
        if any(now - since > 2 * self._settings.timeout_seconds for _, since in self._stuck.values()):
            log.warning("client replaced", client="reader", cause="it fetches nothing, though there is input")
            self.close()
            self._consumer = clients.reader(self._settings, self._check_crcs, out_of_range="error")
            self._consumer.incremental_assign(
                [TopicPartition(*s, lane.fetched) for s, (*_, lane) in self._lanes.items()]
            )
            self._paused, self._stuck = set(), {}

    def _receive(self, message: Message) -> None:
        error = message.error()
        if error is None or error.code() == KafkaError._PARTITION_EOF:
            record = Incoming.of(message)
            if found := self._lanes.get((record.topic, record.partition)):
                partition, lane, _ = found
                partition.inbox.reached(lane, record.offset) if error else partition.receive(lane, record)
        elif error.code() in (KafkaError._AUTO_OFFSET_RESET, KafkaError.OFFSET_OUT_OF_RANGE):
            raise OutOfRange(
                f"the offset of {message.topic()}/{message.partition()} is out of range: input was deleted before "
                f"it was read ({error.str()}). See 'Lost input' in docs/runbook.md"
            )
        elif error.fatal() or is_denied(error) or error.code() in (KafkaError._BAD_MSG, KafkaError._BAD_COMPRESSION):
            raise CannotContinue(f"the inputs cannot be read: {error.str()}")
        else:
            log.warning("consumer error", error=error.str())

    def _pause(self, full: set[_Source]) -> None:
        if full != self._paused:
            self._consumer.pause([TopicPartition(*source) for source in full - self._paused])
            self._consumer.resume([TopicPartition(*source) for source in self._paused - full])
            self._paused = full
