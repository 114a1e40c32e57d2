"""A set of topics with a prefix of its own on a real broker, with replicas, a producer and a subscriber."""

import io
import os
import subprocess
import sys
import uuid
from itertools import count

import fastavro
from confluent_kafka import Consumer, ConsumerGroupTopicPartitions, KafkaError, TopicPartition
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource, NewTopic

from consumer.codec.framing import Codec
from consumer.codec.schemas import schema_of, versions_of
from consumer.join.policy import BASIC, FULL
from consumer.kafka import clients, topics
from consumer.kafka.cluster import Cluster
from consumer.kafka.errors import Unreachable
from consumer.kafka.publisher import Parcel, send
from consumer.kafka.reader import read_topics
from consumer.kafka.records import partition_of
from consumer.messages.events import ALL_EVENTS
from consumer.messages.inputs import ALL_INPUTS, INPUTS
from consumer.service.partition import Progress
from consumer.settings import Settings
from tests.support import oracle
from tests.support.cases import invoke
from tests.support.processes import until
from tests.support.replica import Replica


class Stack:
    def __init__(self, broker, folder, partitions=3, extra=True, inputs=None, prefix=None):
        """Without `extra`, it has only the nine topics of release 0.1. `inputs` are their owners' partition counts."""
        self.folder, self.partitions, self.replicas, self._numbers = folder, partitions, [], count()
        self.settings = Settings(
            bootstrap_servers=broker.address, topic_prefix=prefix or f"t{uuid.uuid4().hex[:8]}.", timeout_seconds=20
        )
        self.cluster, self.codec, self.topic = Cluster(self.settings), Codec(), self.settings.topic
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("EXDATE_")} | {
            "EXDATE_BOOTSTRAP_SERVERS": broker.address,
            "EXDATE_TOPIC_PREFIX": self.settings.topic_prefix,
            "EXDATE_HTTP_PORT": "0",
        }
        if broker.session_ms:  # else exdate keeps its default timeouts
            self.environment["EXDATE_TRANSACTION_TIMEOUT_SECONDS"] = "6"
            self.environment["EXDATE_KAFKA_SESSION_TIMEOUT_MS"] = str(broker.session_ms)
            self.environment["EXDATE_KAFKA_HEARTBEAT_INTERVAL_MS"] = "200"
        for name, size in zip(INPUTS, inputs or (), strict=False):
            copies = broker.address.count(",") + 1
            self.cluster.admin.create_topics([NewTopic(self.topic(name), size, copies)])[self.topic(name)].result()
            self.await_partitions(size, name)
        if partitions:
            topics.create(self.cluster, partitions, None)
            for name in () if extra else topics.EXTRA:
                self.cluster.admin.delete_topics([self.topic(name)])[self.topic(name)].result()
                until(lambda name=name: not self.cluster.topics([name]), "the topic to go")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for replica in self.replicas:
            replica.kill()

    def start(self, instance="0", faulty=False, command=None, group=None, **variables):
        command = command or [sys.executable, "-m", "tests.support.faulty" if faulty else "consumer", "run"]
        environment = self.environment | {"EXDATE_INSTANCE_ID": instance} | {k: str(v) for k, v in variables.items()}
        self.replicas.append(Replica(command, environment, self.folder / f"replica-{next(self._numbers)}.log", group))
        return self.replicas[-1]

    def exdate(self, *arguments, expect=0, **variables):
        command = [sys.executable, "-m", "consumer", *map(str, arguments)]
        done = subprocess.run(command, env=self.environment | variables, capture_output=True, text=True, timeout=120)
        assert done.returncode == expect and "Traceback" not in done.stderr, done.stderr
        return done

    def ask(self, *arguments, expect=0, input=None, **variables):
        """Like `exdate`, but in this process, which is quicker. It gives all that was printed."""
        result = invoke(*arguments, env=self.environment | variables, input=input)
        assert result.exit_code == expect, result.output
        return result.output

    def send(self, *messages):
        send(self.cluster, (Parcel(message.TOPIC, message.isin, self.codec.encode(message)) for message in messages))

    def record(self, message, **changes):
        """What `send` would produce, for `send_raw`."""
        place = {"topic": message.TOPIC, "partition": partition_of(message.isin, self.partitions)}
        return place | {"key": message.isin.encode(), "value": self.codec.encode(message)} | changes

    def send_raw(self, *records):
        producer, errors = clients.producer(self.settings.model_copy(update={"max_record_bytes": 2**26})), []
        for record in records:
            producer.produce(
                **record | {"topic": self.topic(record["topic"])}, on_delivery=lambda e, _: errors.append(e)
            )
        producer.flush()
        assert errors == [None] * len(records)

    def places(self, names):
        return [
            (name, number) for name, topic in self.cluster.topics(names).items() for number in range(topic.partitions)
        ]

    def await_partitions(self, count, *names):
        topics.await_partitions(self.cluster, count, names)

    def configure(self, name, changes):
        entries = [ConfigEntry(k, v, incremental_operation=AlterConfigOpType.SET) for k, v in changes.items()]
        resource = ConfigResource("topic", self.topic(name), incremental_configs=entries)
        admin = self.cluster.admin
        admin.incremental_alter_configs([resource])[resource].result()

        def applied():
            actual = admin.describe_configs([resource])[resource].result()
            return all(actual[key].value == value for key, value in changes.items())

        until(applied, "the broker to apply the change")

    def recreate(self, *names):
        """Delete the topics, and make them again, empty."""
        for answer in self.cluster.admin.delete_topics(list(map(self.topic, names))).values():
            answer.result()
        until(lambda: not self.cluster.topics(names), "the topics to go")
        topics.create(self.cluster, self.partitions, None)

    def delete_records(self, name, partition, below):
        def is_allowed():
            """A new cleanup policy shows in the topic's description before its log follows it."""
            (answer,) = self.cluster.admin.delete_records([TopicPartition(self.topic(name), partition, below)]).values()
            refusal = answer.exception()
            return not (refusal and refusal.args[0].code() == KafkaError.POLICY_VIOLATION) and answer.result()

        until(is_allowed, "the broker to delete the records")

    def committed(self):
        group = self.settings.group
        answer = self.cluster.admin.list_consumer_group_offsets([ConsumerGroupTopicPartitions(group)])[group]
        return {(at.topic, at.partition): at.offset for at in answer.result().topic_partitions}

    def set_offsets(self, offsets):
        group, wanted = self.settings.group, [TopicPartition(self.topic(n), at, to) for (n, at), to in offsets.items()]
        answer = self.cluster.admin.alter_consumer_group_offsets([ConsumerGroupTopicPartitions(group, wanted)])[group]
        assert not any(at.error for at in answer.result().topic_partitions)

    def drain(self, seconds=90):
        """Wait until the group has committed all input, and nothing is still on its way."""
        places = self.places([*ALL_INPUTS, topics.RELAY])

        def done():
            try:
                committed = self.cluster.committed(places)
                ends = self.cluster.true_ends(places)
            except Unreachable:  # the coordinator is still loading
                return False
            is_read = all(committed.get(place, (0,))[0] >= end for place, end in ends.items())
            return is_read and not any(Progress.of(at.metadata).waiting for at in committed.values())

        until(
            done,
            lambda: "the input to be read:\n" + "".join(r.log_path.read_text()[-1500:] for r in self.replicas[-3:]),
            seconds,
        )

    def records(self, names=ALL_EVENTS, isolation="read_committed"):
        """What a subscriber with none of our code receives, once every open transaction has ended."""
        ends = {(self.topic(n), at): end for (n, at), end in self.cluster.true_ends(self.places(names)).items() if end}
        config = {"group.id": "subscriber", "enable.auto.commit": False, "enable.partition.eof": True}
        consumer = Consumer(
            {"bootstrap.servers": self.settings.bootstrap_servers, "isolation.level": isolation} | config
        )
        consumer.assign([TopicPartition(*place, -2) for place in ends])
        try:
            while ends:
                message = consumer.poll(60)
                assert message is not None, f"nothing came from {ends}"
                if not message.error():
                    yield message.topic().removeprefix(self.settings.topic_prefix), message
                    continue
                assert message.error().code() == KafkaError._PARTITION_EOF
                if message.offset() >= ends.get(place := (message.topic(), message.partition()), 0):
                    ends.pop(place, None)
        finally:
            consumer.close()

    def received(self, names=ALL_EVENTS, isolation="read_committed"):
        for topic, message in self.records(names, isolation):
            body = io.BytesIO(message.value()[5 if message.value()[0] == 0 else 10 :])
            written = {schema.fingerprint: schema for schema in versions_of(topic)}.get(message.value()[2:10])
            event = fastavro.schemaless_reader(body, (written or schema_of(topic)).parsed)
            assert message.key() == (event["isin"] and event["isin"].encode())
            yield topic, event

    def events(self, topic):
        return [event for _, event in self.received([topic])]

    def verdict(self):
        names = self.cluster.topics(ALL_INPUTS)
        records = sorted(read_topics(self.cluster, names), key=lambda record: record.timestamp_ms)
        models = {self.topic(name): model for name, model in ALL_INPUTS.items()}
        inputs = [(self.codec.decode(models[r.topic], r.value, r.headers), r.position) for r in records]
        expected = list(oracle.expected_events(inputs, FULL if "decisions" in names else BASIC))
        received, notices = list(self.received()), [one for one, _ in inputs if getattr(one, "new_isin", None)]
        spanning = {share for notice in notices for share in (notice.isin, notice.new_isin)}

        def of(spans):
            return ([pair for pair in some if (pair[1]["isin"] in spanning) == spans] for some in (expected, received))

        parts = oracle.compare(*of(spans=False)), oracle.compare_outcomes(*of(spans=True))
        return oracle.Verdict(*map(sum, zip(*parts, strict=True)))

    def assert_exactly_once(self):
        self.drain()
        verdict = self.verdict()
        assert verdict.events and (verdict.lost, verdict.repeated, verdict.wrong) == (0, 0, 0), verdict
