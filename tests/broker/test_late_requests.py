"""An EndTxn request names an epoch and no transaction, so a late copy ends whichever is open (KAFKA-17754)."""

import pytest
from confluent_kafka import KafkaError

from consumer.kafka.transaction import Transactions
from consumer.service.errors import Aborted
from consumer.service.records import Outgoing
from tests.support.broker import Broker, LocalKafka
from tests.support.processes import free_ports
from tests.support.proxy import Proxy
from tests.support.stack import Stack

TOPIC = "adjustments"


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    (port,) = free_ports(1)

    def behind_the_proxy(config):
        direct = config["listeners"].split(",")[0]
        return {
            "listeners": f"{config['listeners']},PROXIED://127.0.0.1:{port}",
            "advertised.listeners": f"{direct},PROXIED://{made.address}",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,PROXIED:PLAINTEXT",
        }

    with Proxy(port) as made, LocalKafka(tmp_path_factory.mktemp("kafka"), extra=behind_the_proxy) as made.kafka:
        yield made


@pytest.fixture
def stack(proxy, tmp_path):
    with Stack(Broker(proxy.kafka.address), tmp_path, partitions=1) as made:
        yield made


@pytest.fixture
def writer(proxy, stack):
    changes = {"bootstrap_servers": proxy.address, "timeout_seconds": 2, "max_record_bytes": 2**20}
    return Transactions(stack.settings.model_copy(update=changes), stack.topic("writer"), lambda _: None)


def records(*values, topic=TOPIC):
    return [Outgoing(topic, 0, None, list(values))]


def send(writer, value):
    writer.send(records(value))
    assert writer.open().flush(20) == 0


def received(stack):
    return [message.value() for _, message in stack.records([TOPIC, "findings"])]


@pytest.mark.parametrize("fault", ["disconnect", "timeout"])
def test_a_late_commit_does_not_commit_the_next_transaction(proxy, stack, writer, fault):
    proxy.fault = fault
    writer.commit(records(b"committed"), {}, None)
    send(writer, b"abandoned")
    answer = proxy.deliver_late()
    writer.abandon()
    assert received(stack) == [b"committed"]
    assert answer == KafkaError.INVALID_PRODUCER_EPOCH


def test_a_late_abort_does_not_abort_a_part_of_the_next_transaction(proxy, stack, writer):
    send(writer, b"aborted")
    proxy.fault = "disconnect"
    with pytest.raises(Aborted, match="too large"):
        writer.send(records(bytes(2**22)))
    send(writer, b"first half")
    answer = proxy.deliver_late()
    writer.commit(records(b"second half", topic="findings"), {}, None)
    assert sorted(received(stack)) == [b"first half", b"second half"]
    assert answer == KafkaError.INVALID_PRODUCER_EPOCH


def test_a_producer_is_kept_until_it_aborts(writer):
    """An abort can leave sequence numbers that the broker has seen, and would take a new batch for a repeat."""
    first = writer.open()
    for _ in range(3):
        writer.commit(records(b"committed"), {}, None)
    assert writer.open() is first
    with pytest.raises(Aborted):
        writer.send(records(b"aborted", bytes(2**22)))
    assert writer.open() is not first


def test_what_remains_a_commit_that_the_network_itself_repeats_ends_the_next_transaction(proxy, stack, writer):
    """docs/guarantee.md states this limit. The test fails once the client speaks the newer protocol."""
    proxy.fault = "replay"
    writer.commit(records(b"committed"), {}, None)
    send(writer, b"abandoned")
    assert proxy.deliver_late() == KafkaError.NO_ERROR
    writer.abandon()
    assert received(stack) == [b"committed", b"abandoned"]
