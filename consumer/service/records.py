"""Kafka's records as plain values."""

from collections.abc import Sequence
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple, Self

from consumer.codec.envelope import Envelope
from consumer.messages.events import Position

Place = tuple[str, int]
"""A topic, by its name without the prefix, and a partition."""
OUR_OFFSET = "exdate"
"""How the metadata of the offsets that we commit begins. An operator's reset leaves none."""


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
    def of(cls, message: Any) -> Self:
        """From the client's message."""
        try:
            headers = message.headers() or []
        except (UnicodeDecodeError, SystemError):  # the client cannot hand over a header name that is not UTF-8
            headers = []
        place = message.topic(), message.partition(), message.offset()
        return cls(*place, message.timestamp()[1], message.key(), message.value(), headers)

    @classmethod
    def inside(cls, envelope: Envelope) -> Self:
        """An envelope is the relay's stored form, and so spells these fields out."""
        return cls._make(_AS_IT_CAME(envelope))

    @property
    def position(self) -> Position:
        return Position(topic=self.topic, partition=self.partition, offset=self.offset)

    @property
    def size(self) -> int:
        size = len(self.value or b"") + len(self.key or b"")
        return size + sum(len(value or b"") for _, value in self.headers) if self.headers else size


_AS_IT_CAME = attrgetter(*Incoming._fields)


class Outgoing(NamedTuple):
    """Any number of records with one key, for one partition."""

    topic: str
    """Without its prefix."""
    partition: int
    key: bytes | None
    values: Sequence[bytes | None]


class GroupOffset(NamedTuple):
    offset: int
    metadata: str


@lru_cache(maxsize=2**16)
def partition_of(isin: str, partitions: int) -> int:
    """Where Java's default partitioner, and librdkafka's murmur2_random, put the key."""
    return _murmur2(isin.encode()) % 2**31 % partitions


def _murmur2(key: bytes) -> int:
    """32-bit MurmurHash2, with Kafka's seed."""

    def times(number: int) -> int:
        return number * 0x5BD1E995 % 2**32

    whole, mixed = len(key) // 4 * 4, 0x9747B28C ^ len(key)
    for start in range(0, whole, 4):
        word = times(int.from_bytes(key[start : start + 4], "little"))
        mixed = times(mixed) ^ times(word ^ word >> 24)
    if tail := key[whole:]:
        mixed = times(mixed ^ int.from_bytes(tail, "little"))
    mixed = times(mixed ^ mixed >> 13)
    return mixed ^ mixed >> 15
