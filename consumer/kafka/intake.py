"""The Kafka clients that a replica works with."""

from collections.abc import Callable
from dataclasses import dataclass

from consumer.codec.framing import Codec, SchemaRejected
from consumer.kafka import topics
from consumer.kafka.cluster import Cluster
from consumer.kafka.fetcher import Fetcher
from consumer.kafka.loader import Loader
from consumer.kafka.member import Member
from consumer.kafka.transaction import Transactions
from consumer.messages.events import Finding
from consumer.service import intake
from consumer.service.inbox import FETCH_BYTES
from consumer.service.layout import Layout
from consumer.service.partition import Partition
from consumer.service.pulse import Pulse
from consumer.service.reporter import Reporter

__all__ = ["FETCH_BYTES", "Intake", "KafkaClients"]


@dataclass
class KafkaClients:
    log: Cluster
    codec: Codec
    checks_topics: bool = False

    def why_no_extra_topics(self) -> str | None:
        if cause := topics.why_no_extra_topics(self.log):
            return cause
        try:
            self.codec.prefix(Finding.TOPIC)
        except SchemaRejected as rejected:
            return str(rejected)
        if self.checks_topics:
            topics.check(self.log, extra=True)
        return None

    def member(self, is_able: bool) -> Member:
        return Member(self.log, is_able)

    def fetcher(self) -> Fetcher:
        return Fetcher(self.log.settings, check_crcs=not self.log.is_builtin)  # its markers have no checksum

    def loader(self, numbers: list[int], layout: Layout) -> Loader:
        return Loader(self.log.settings, numbers, layout)

    def writer(self, wait: Callable[[str], None]) -> Transactions:
        return Transactions(self.log.settings, self.log.settings.transactional_id, wait)


class Intake(intake.Intake):
    """As release 0.1 made it."""

    def __init__(self, cluster: Cluster, pulse: Pulse, reporter: Reporter) -> None:
        super().__init__(KafkaClients(cluster, Codec()), pulse, reporter)

    def learn_ends(self, of: Callable[[Partition], bool] = lambda _: True) -> None:
        self._learn_ends(of, self._cluster.stable_ends)
