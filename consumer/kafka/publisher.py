"""Sends inputs so that the service applies them in the order given."""

import time
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException, Message

from consumer.kafka import clients
from consumer.kafka.cluster import SEE_THE_ACLS, Cluster, is_denied
from consumer.messages.events import Position
from consumer.messages.inputs import INPUTS
from consumer.service.errors import CannotContinue
from consumer.service.records import Incoming, partition_of


class Parcel(NamedTuple):
    topic: str
    isin: str
    value: bytes
    headers: tuple[tuple[str, bytes | None], ...] = ()
    timestamp_ms: int = 0
    """0 for the time of sending."""


def send(cluster: Cluster, parcels: Iterable[Parcel]) -> int:
    """Return how many were sent, once the broker has them all."""
    return len(deliver(cluster, parcels))


def deliver(cluster: Cluster, parcels: Iterable[Parcel]) -> list[Position]:
    """Return where each went, once the broker has them all."""
    topics, producer = cluster.require(INPUTS), clients.producer(cluster.settings)
    errors: list[KafkaError] = []
    positions: dict[int, Position] = {}

    def delivered(number: int, error: KafkaError | None, message: Message) -> None:
        if error:
            errors.append(error)
        else:
            positions[number] = Incoming.of(message).position

    def flush() -> None:
        producer.flush()
        if errors:
            cause = f"{errors[0].str()}; {SEE_THE_ACLS}" if is_denied(errors[0]) else errors[0].str()
            raise CannotContinue(
                f"Kafka took {len(positions)} records, and then: {cause}. Send them all again: a repeat changes nothing"
            )

    in_flight: dict[str, str] = {}
    for number, (topic, isin, value, headers, timestamp_ms) in enumerate(parcels):
        if topic not in topics:
            topics |= cluster.require([topic])
        # The service orders an ISIN's inputs by timestamp, so across topics each must be later, and arrive later.
        if in_flight.setdefault(isin, topic) != topic:
            flush()
            time.sleep(0.001)
            in_flight = {isin: topic}
        if len(producer) >= 1000:
            flush()
        name, partition = cluster.settings.topic(topic), partition_of(isin, topics[topic].partitions)
        try:
            done = partial(delivered, number)
            producer.produce(name, value, isin.encode(), partition, done, timestamp=timestamp_ms, headers=list(headers))
        except KafkaException as refusal:
            errors.append(refusal.args[0])
            break
    flush()
    return [positions[number] for number in sorted(positions)]
