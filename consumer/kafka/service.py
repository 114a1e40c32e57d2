"""The service on Kafka."""

from contextlib import closing, suppress

from consumer.kafka import clients, topics
from consumer.kafka.cluster import Cluster
from consumer.kafka.intake import KafkaClients
from consumer.messages.events import EVENTS
from consumer.service.errors import Stopping
from consumer.service.replica import Replica
from consumer.settings import Settings


class Service:
    def __init__(self, settings: Settings) -> None:
        self._cluster, self._codec = Cluster(settings), clients.codec(settings)
        self._replica = Replica(settings, self._codec, librdkafka=clients.LIBRDKAFKA)
        self.health, self.metrics = self._replica.health, self._replica.metrics

    def stop(self) -> None:
        """Finish the transaction in hand, and leave the group. Safe to call from a signal handler."""
        self._replica.pulse.stop_requested = True

    def run(self, check_topics: bool = True) -> None:
        cluster, pulse = self._cluster, self._replica.pulse
        with suppress(Stopping):
            if check_topics:
                pulse.persist(lambda: topics.check(cluster, extra=not topics.why_no_extra_topics(cluster)))
            pulse.persist(lambda: [self._codec.prefix(topic) for topic in EVENTS])
            with closing(self._replica.start(KafkaClients(cluster, self._codec, check_topics))) as loop:
                while True:
                    pulse.tick()
                    pulse.persist(loop.turn)
