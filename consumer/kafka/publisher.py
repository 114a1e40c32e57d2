"""Sends inputs so that the service applies them in the order given."""

import time
from collections.abc import Iterable
from typing import NamedTuple

from confluent_kafka import KafkaError, Message

from consumer.kafka import clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.errors import CannotContinue
from consumer.kafka.records import partition_of
from consumer.kafka.topics import partition_count
from consumer.messages.inputs import INPUTS


class Parcel(NamedTuple):
    topic: str
    isin: str
    value: bytes
    headers: tuple[tuple[str, bytes | None], ...] = ()


def send(cluster: Cluster, parcels: Iterable[Parcel]) -> int:
    """Return how many were sent, once the broker has them all."""
    count, producer = partition_count(cluster.require(INPUTS)), clients.producer(cluster.settings)
    results: list[KafkaError | None] = []

    def delivered(error: KafkaError | None, _: Message) -> None:
        results.append(error)

    def flush() -> None:
        producer.flush()
        if failed := next(filter(None, results), None):
            raise CannotContinue(
                f"Kafka took {results.count(None)} records, and then: {failed.str()}. "
                "Send them all again: a repeat changes nothing"
            )

    in_flight: dict[str, str] = {}
    for topic, isin, value, headers in parcels:
        # The service orders an ISIN's inputs by timestamp, so across topics each must be later, and arrive later.
        if in_flight.setdefault(isin, topic) != topic:
            flush()
            time.sleep(0.001)
            in_flight = {isin: topic}
        if len(producer) >= 1000:
            flush()
        place = {"topic": cluster.settings.topic(topic), "partition": partition_of(isin, count)}
        producer.produce(key=isin.encode(), value=value, headers=list(headers), on_delivery=delivered, **place)  # type: ignore[arg-type]
    flush()
    return len(results)
