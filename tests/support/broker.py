"""Apache Kafka, found in one of three ways. Run this module to keep one up: `make broker`."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from tests.support import ROOT
from tests.support.processes import QUICK_JVM, call, classpath, free_ports, until

POM = ROOT / "tests/java/broker/pom.xml"
TEST_JVM = (*QUICK_JVM, "-Xmx1g")
ONE_NODE = {
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
    "auto.create.topics.enable": "false",
    # The rest only shortens waiting.
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 500,
    "log.cleaner.backoff.ms": 500,
}


class Broker(NamedTuple):
    address: str
    session_ms: int = 2000


class LocalKafka:
    """One KRaft node in a JVM, on loopback."""

    def __init__(self, folder, port=None, extra=lambda _: {}, jvm=TEST_JVM):
        self.port, controller_port = free_ports(2)
        self.port = port or self.port
        self.address = f"127.0.0.1:{self.port}"
        self.log, self._config = Path(folder, "kafka.log"), Path(folder, "kafka.properties")
        config = ONE_NODE | {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@127.0.0.1:{controller_port}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"PLAINTEXT://{self.address},CONTROLLER://127.0.0.1:{controller_port}",
            "log.dirs": Path(folder, "data"),
        }
        self._config.write_text("".join(f"{name}={value}\n" for name, value in (config | extra(config)).items()))
        self._java = ["java", *jvm, "-cp", classpath(POM)]
        call(*self._java, "kafka.tools.StorageTool", "format", "-t", "ZXhkYXRlLXRlc3RzLTAwMQ", "-c", self._config)

    def start(self):
        with self.log.open("w") as log:
            self.process = subprocess.Popen([*self._java, "kafka.Kafka", self._config], stdout=log, stderr=log)
        until(lambda: "Kafka Server started" in self.log.read_text() or self.process.poll(), "Kafka to start", 120)
        assert self.process.poll() is None, self.log.read_text()[-3000:]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


@contextmanager
def find_broker(port=None, jvm=TEST_JVM):
    """The cluster that EXDATE_TEST_BOOTSTRAP_SERVERS names; else a container; else a local JVM."""
    with ExitStack() as stack:
        if address := os.environ.get("EXDATE_TEST_BOOTSTRAP_SERVERS"):
            yield Broker(address, session_ms=6000)
        elif _docker_answers():
            yield Broker(stack.enter_context(_container()).get_bootstrap_server())
        else:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="exdate-kafka-"))
            yield Broker(stack.enter_context(LocalKafka(folder, port, jvm=jvm)).address)


def _docker_answers():
    with suppress(OSError, subprocess.TimeoutExpired):
        return subprocess.run(["docker", "info"], capture_output=True, timeout=10).returncode == 0
    return False


def _container():
    from testcontainers.community.kafka import KafkaContainer

    container = KafkaContainer().with_kraft()
    for name, value in ONE_NODE.items():
        container.with_env("KAFKA_" + name.upper().replace(".", "_"), str(value))
    return container


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), find_broker(port=int(sys.argv[1])) as broker:
        print(f"Kafka is up until Ctrl-C.\n  export EXDATE_BOOTSTRAP_SERVERS={broker.address}", flush=True)
        signal.pause()
