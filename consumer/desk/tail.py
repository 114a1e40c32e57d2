"""Follows topics as they grow, without blocking."""

import time
from collections.abc import Callable, Collection, Mapping

from confluent_kafka import KafkaError, TopicPartition

from consumer.desk.archive import Archive
from consumer.kafka import clients
from consumer.kafka.cluster import discard, is_denied
from consumer.kafka.errors import CannotContinue, Unreachable
from consumer.kafka.records import Incoming, Place

_DISCOVER_SECONDS = 10
_MOST_RECORDS = 2000


class Tail:
    def __init__(self, archive: Archive, names: Collection[str], start: Callable[[Place, int], int]) -> None:
        """`start` is given a partition and its oldest offset, and says where to begin."""
        self._archive, self._names, self._start = archive, names, start
        self._consumer = clients.reader(archive.cluster.settings, check_crcs=False, out_of_range="error")
        self._next: dict[Place, int] = {}
        self._discovered_at, self._progressed_at = float("-inf"), time.monotonic()

    def close(self) -> None:
        discard(self._consumer)

    def discover(self) -> list[Place]:
        """All the partitions, with any that have been added."""
        self._progressed_at = time.monotonic()
        if time.monotonic() - self._discovered_at > _DISCOVER_SECONDS:
            cluster, self._discovered_at = self._archive.cluster, time.monotonic()
            oldest = cluster.starts([place for place in self._archive.places(self._names) if place not in self._next])
            new = {place: self._start(place, offset) for place, offset in oldest.items()}
            self._consumer.incremental_assign(
                [TopicPartition(cluster.settings.topic(n), at, new[n, at]) for n, at in new]
            )
            self._next |= new
        return list(self._next)

    def poll(self, wait: float) -> list[Incoming]:
        records: list[Incoming] = []
        while len(records) < _MOST_RECORDS and (message := self._consumer.poll(wait)) is not None:
            error, wait = message.error(), 0
            if error is None or error.code() == KafkaError._PARTITION_EOF:
                record = Incoming.of(message)
                self._next[self._archive.name_of(record), record.partition] = record.offset + (error is None)
                self._progressed_at = time.monotonic()
                records += [] if error else [record]
            elif error.fatal() or is_denied(error) or error.code() == KafkaError._AUTO_OFFSET_RESET:
                raise CannotContinue(f"{message.topic()} cannot be read: {error.str()}")
        return records

    def has_reached(self, ends: Mapping[Place, int]) -> bool:
        """It raises once nothing has come for longer than an open transaction can hold a partition up."""
        behind = [place for place, end in ends.items() if self._next[place] < end]
        if behind and time.monotonic() - self._progressed_at > self._archive.patience:
            raise Unreachable(f"no progress in reading {behind[0][0]}/{behind[0][1]}")
        return not behind
