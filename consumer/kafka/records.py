"""Kafka's records as plain values. The client's own types go no further than this package."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from confluent_kafka import Message, murmur2

from consumer.messages.events import Position

Place = tuple[str, int]
"""A topic, by its name without the prefix, and a partition."""


class Incoming(NamedTuple):
    topic: str
    """With its prefix."""
    partition: int
    offset: int
    timestamp_ms: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]

    @classmethod
    def of(cls, message: Message) -> Self:
        try:
            headers = message.headers() or []
        except (UnicodeDecodeError, SystemError):  # the client cannot hand over a header name that is not UTF-8
            headers = []
        place = message.topic(), message.partition(), message.offset()
        return cls(*place, message.timestamp()[1], message.key(), message.value(), headers)  # type: ignore[arg-type]

    @property
    def position(self) -> Position:
        return Position(topic=self.topic, partition=self.partition, offset=self.offset)

    @property
    def size(self) -> int:
        size = len(self.value or b"") + len(self.key or b"")
        return size + sum(len(value or b"") for _, value in self.headers) if self.headers else size


class Outgoing(NamedTuple):
    """Any number of records with one key, for one partition."""

    topic: str
    """Without its prefix."""
    partition: int
    key: bytes | None
    values: Sequence[bytes | None]


def partition_of(isin: str, partitions: int) -> int:
    """Where Java's default partitioner, and librdkafka's murmur2_random, put the key."""
    return murmur2(isin.encode(), partitions)
