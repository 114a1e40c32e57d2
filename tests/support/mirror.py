"""Apache Kafka's MirrorMaker 2, with the settings that docs/operations.md gives."""

import re
import subprocess
from contextlib import contextmanager

from consumer.kafka import topics
from tests.support import ROOT
from tests.support.broker import TEST_JVM
from tests.support.processes import classpath, until

POM = ROOT / "tests/java/mirror/pom.xml"
_ITS_OWN_TOPICS = ("config.storage", "offset.storage", "status.storage", "offset-syncs.topic", "checkpoints.topic")


@contextmanager
def mirroring(primary, standby):
    """Copies one stack's topics to the other's broker. On leaving, it catches up, and is then killed."""
    (documented,) = re.findall(r"```properties\n(.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)
    local = {
        "primary.bootstrap.servers": primary.settings.bootstrap_servers,
        "standby.bootstrap.servers": standby.settings.bootstrap_servers,
        "primary->standby.topics": ",".join(map(primary.topic, topics.EVERY)),
        "replication.factor": 1,
        "offset.storage.partitions": 1,
        "status.storage.partitions": 1,
    } | {f"{name}.replication.factor": 1 for name in _ITS_OWN_TOPICS}
    config, log = primary.folder / "mirror.properties", primary.folder / "mirror.log"
    config.write_text(documented + "".join(f"{name}={value}\n" for name, value in local.items()))
    command = ["java", *TEST_JVM, "-cp", classpath(POM), "org.apache.kafka.connect.mirror.MirrorMaker", config]

    def has_caught_up():
        assert process.poll() is None, log.read_text()[-3000:]
        return len(standby.cluster.topics(topics.EVERY)) == len(topics.EVERY) and _held(standby) == _held(primary)

    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            yield
            until(has_caught_up, lambda: f"the mirror to catch up:\n{log.read_text()[-3000:]}", 200, pause=1)
        finally:
            process.kill()


def _held(stack):
    records = stack.records(topics.EVERY)
    return {(name, one.partition(), one.timestamp(), one.key(), one.value()) for name, one in records}
