"""librdkafka's built-in cluster. It serves the demo only: it neither fences writers nor hides aborted records."""

from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import Producer

from consumer.monitoring.logs import client_log
from consumer.service.topics import EVERY


@contextmanager
def builtin_cluster() -> Iterator[str]:
    """Give the address of a broker on loopback that has our topics. It lives as long as the client that hosts it."""
    host = Producer({"test.mock.num.brokers": 1, "logger": client_log})
    for name in EVERY:  # it makes a topic when first asked about it
        metadata = host.list_topics(name, timeout=10)
    try:
        yield ",".join(f"{broker.host}:{broker.port}" for broker in metadata.brokers.values())
    finally:
        host.close()
