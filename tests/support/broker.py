"""Apache Kafka, found in one of three ways. Run this module to keep one up: `make broker`."""

import os
import re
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
IMAGE = "apache/kafka:" + re.search(r"kafka_2.13</artifactId>\s*<version>(.*?)<", POM.read_text())[1]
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


class Node:
    """One KRaft node in a JVM, on loopback."""

    group = None
    """The group id of its process, if that is not ours."""

    def __init__(self, folder, config, jvm=TEST_JVM):
        Path(folder).mkdir(exist_ok=True)
        self.log, self._config = Path(folder, "kafka.log"), Path(folder, "kafka.properties")
        config = config | {"controller.listener.names": "CONTROLLER", "log.dirs": Path(folder, "data")}
        self._config.write_text("".join(f"{name}={value}\n" for name, value in config.items()))
        self._java, self.process = ["java", *jvm, "-cp", f"{classpath(POM)}:{folder}"], None
        call(*self._java, "kafka.tools.StorageTool", "format", "-t", "ZXhkYXRlLXRlc3RzLTAwMQ", "-c", self._config)

    def launch(self):
        with self.log.open("w") as log:
            command = [*self._java, "kafka.Kafka", self._config]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, group=self.group)

    def start(self):
        self.launch()
        self.await_start()

    def await_start(self):
        until(lambda: "Kafka Server started" in self.log.read_text() or self.process.poll(), "Kafka to start", 120)
        assert self.process.poll() is None, self.log.read_text()[-3000:]

    def stop(self):
        self.process.terminate()
        self.process.wait(120)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)


class LocalKafka(Node):
    """A cluster of one."""

    def __init__(self, folder, port=None, extra=lambda _: {}, jvm=TEST_JVM):
        self.port, controller_port = free_ports(2)
        self.port = port or self.port
        self.address = f"127.0.0.1:{self.port}"
        config = ONE_NODE | {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@127.0.0.1:{controller_port}",
            "listeners": f"PLAINTEXT://{self.address},CONTROLLER://127.0.0.1:{controller_port}",
        }
        super().__init__(folder, config | extra(config), jvm)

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
            (port,) = [port] if port else free_ports(1)
            container = stack.enter_context(kafka_container(port))
            until(lambda: b"Kafka Server started" in b"".join(container.get_logs()), "Kafka to start", 120)
            yield Broker(f"127.0.0.1:{port}")
        else:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="exdate-kafka-"))
            yield Broker(stack.enter_context(LocalKafka(folder, port, jvm=jvm)).address)


def _docker_answers():
    with suppress(OSError, subprocess.TimeoutExpired):
        return subprocess.run(["docker", "info"], capture_output=True, timeout=10).returncode == 0
    return False


def container_settings(port):
    return ONE_NODE | {
        "process.roles": "broker,controller",
        "node.id": 1,
        "controller.quorum.voters": "1@localhost:9093",
        "controller.listener.names": "CONTROLLER",
        "listeners": f"PLAINTEXT://:{port},CONTROLLER://localhost:9093",
        "advertised.listeners": f"PLAINTEXT://127.0.0.1:{port}",
    }


def kafka_container(port):
    """Not testcontainers' KafkaContainer, which picks a port of its own and runs Kafka 3.6."""
    from testcontainers.core.container import DockerContainer

    container = DockerContainer(IMAGE).with_bind_ports(port, ("127.0.0.1", port))
    for name, value in container_settings(port).items():
        container.with_env("KAFKA_" + name.upper().replace(".", "_"), str(value))
    return container


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), find_broker(port=int(sys.argv[1])) as broker:
        print(f"Kafka is up until Ctrl-C.\n  export EXDATE_BOOTSTRAP_SERVERS={broker.address}", flush=True)
        signal.pause()
