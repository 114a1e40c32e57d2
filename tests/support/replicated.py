"""Apache Kafka as production has it: three brokers with Kafka's own timeouts, and a controller apart from them."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from tests.support.broker import Node
from tests.support.processes import free_ports, until

REPLICATED = {
    "auto.create.topics.enable": "false",
    "min.insync.replicas": 2,
    "offsets.topic.num.partitions": 3,
    "transaction.state.log.num.partitions": 3,
    "leader.imbalance.check.interval.seconds": 2,  # leaders go home before the next fault
}


class ThreeBrokers:
    def __init__(self, folder, network=None):
        self.network, ports = network, free_ports(4)
        addresses = [f"127.0.0.1:{port}" for port in ports]
        self.address = ",".join(addresses[1:])

        def node(number):
            role, listener = ("broker", "PLAINTEXT") if number else ("controller", "CONTROLLER")
            own = {"node.id": number, "process.roles": role, "listeners": f"{listener}://{addresses[number]}"}
            voters = {"controller.quorum.voters": f"0@{addresses[0]}"}
            return Node(Path(folder, f"node-{number}"), REPLICATED | own | voters)

        with ThreadPoolExecutor(2) as threads:
            self.nodes = [node(0), *threads.map(node, (1, 2, 3))]
        self.controller, self.brokers = self.nodes[0], self.nodes[1:]
        for one, port in zip(self.nodes, ports, strict=True):
            one.port, one.group = port, network and network.group(one)

    def __enter__(self):
        try:
            for node in self.nodes:
                node.launch()
            self.await_health()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for node in self.nodes:
            node.kill()

    def _metadata(self):
        with suppress(KafkaException):
            return AdminClient({"bootstrap.servers": self.address, "log_level": 0}).list_topics(timeout=3)

    def leader(self, topic, partition):
        return self.nodes[until(self._metadata, "metadata").topics[topic].partitions[partition].leader]

    def coordinator(self, topic, name):
        """Kafka places a group, or a transactional id, by Java's `String.hashCode`."""
        code = 0
        for letter in name:
            code = (31 * code + ord(letter) + 2**31) % 2**32 - 2**31
        return self.leader(topic, abs(code) % 3)

    def await_health(self):
        def is_healthy():
            found = self._metadata()
            partitions = [one for topic in found.topics.values() for one in topic.partitions.values()] if found else []
            in_sync = all(set(one.isrs) == set(one.replicas) and one.leader == one.replicas[0] for one in partitions)
            return found and len(found.brokers) == 3 and in_sync

        self.controller.await_start()  # the brokers' metadata does not show whether it is up
        until(is_healthy, "all brokers to be in sync", 180, pause=0.5)
