"""Outages, TLS, SASL and ACLs. These need a broker to themselves, so they always start a local JVM."""

import signal
from contextlib import contextmanager

import pytest
from confluent_kafka.admin import AclBinding

from consumer.kafka import topics
from consumer.messages.events import EVENTS
from consumer.messages.inputs import INPUTS
from tests.support.broker import Broker, LocalKafka
from tests.support.build import action, chain, close, listing
from tests.support.processes import call, free_ports
from tests.support.stack import Stack

PASSWORD = "correct-horse-battery"


@pytest.fixture(scope="module")
def kafka(tmp_path_factory):
    folder, (port,) = tmp_path_factory.mktemp("kafka"), free_ports(1)
    key, certificate, store = folder / "key.pem", folder / "certificate.pem", folder / "store.pem"
    identity = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    call("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *identity, "-keyout", key, "-out", certificate)
    store.write_text(key.read_text() + certificate.read_text())
    login = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_exdate="{PASSWORD}";'

    def secured(config):
        return {
            "listeners": f"{config['listeners']},SASL_SSL://127.0.0.1:{port}",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": store,
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
        }

    with LocalKafka(folder, extra=secured) as local:
        local.secure_address, local.certificate = f"127.0.0.1:{port}", certificate
        yield local


@pytest.fixture
def stack(kafka, tmp_path):
    with Stack(Broker(kafka.address), tmp_path) as made:
        yield made


@pytest.fixture
def credentials(kafka, tmp_path):
    (tmp_path / "password").write_text(PASSWORD + "\n")
    (tmp_path / "client.properties").write_text(f"security.protocol=SASL_SSL\nssl.ca.location={kafka.certificate}\n")
    return {
        "EXDATE_BOOTSTRAP_SERVERS": kafka.secure_address,
        "EXDATE_CLIENT_CONFIG": str(tmp_path / "client.properties"),
        "EXDATE_KAFKA_SASL_MECHANISM": "PLAIN",
        "EXDATE_KAFKA_SASL_USERNAME": "exdate",
        "EXDATE_KAFKA_SASL_PASSWORD_FILE": str(tmp_path / "password"),
    }


def grant_the_documented_acls(stack):
    group = stack.settings.group
    grants = [("topic", stack.topic(name), "literal", "describe_configs") for name in topics.ALL]
    grants += [("topic", stack.topic(name), "literal", "read") for name in (*INPUTS, topics.STATE)]
    grants += [("topic", stack.topic(name), "literal", "write") for name in (*EVENTS, topics.STATE)]
    grants += [("group", group, "literal", "read"), ("transactional_id", f"{group}-", "prefixed", "write")]
    bindings = [
        AclBinding(kind, name, match, "User:exdate", "*", right, "allow") for kind, name, match, right in grants
    ]
    for answer in stack.cluster.admin.create_acls(bindings).values():
        answer.result()


def test_sasl_ssl_with_the_least_acls_and_no_secret_in_the_log(stack, credentials):
    assert "Kafka denies access to topic" in stack.start(**credentials).failure()
    grant_the_documented_acls(stack)
    replica = stack.start(**credentials, EXDATE_LOG_LEVEL="debug", EXDATE_KAFKA_DEBUG="conf,security,broker")
    stack.send(action(), close(), listing())
    stack.assert_exactly_once()
    replica.stop()
    assert "sasl.password" in replica.log_path.read_text()
    assert PASSWORD not in replica.log_path.read_text()


def test_a_wrong_password_gives_one_line_that_does_not_hold_it(stack, credentials, tmp_path):
    (tmp_path / "password").write_text("not-the-password")
    (line,) = stack.exdate("status", "--timeout-seconds", 2, expect=1, **credentials).stderr.splitlines()
    assert "Authentication failed" in line and "not-the-password" not in line


@contextmanager
def restarted(kafka):
    kafka.kill()
    try:
        yield
    finally:
        kafka.start()


@contextmanager
def unreachable(kafka):
    kafka.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        kafka.process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("outage", [restarted, unreachable])
def test_the_service_waits_out_a_broker_that_goes_away_mid_transaction(kafka, stack, outage):
    patient = {"EXDATE_TRANSACTION_TIMEOUT_SECONDS": 120, "EXDATE_TIMEOUT_SECONDS": 1}
    replica = stack.start(faulty=True, FAULT_POINT="flushed", **patient)
    stack.send(action(), chain(200))
    replica.await_metric(2, "exdate_records_total")
    replica.process.send_signal(signal.SIGUSR2)
    stack.send(close())
    replica.await_log("fault")

    with outage(kafka):
        replica.process.send_signal(signal.SIGCONT)
        replica.await_(lambda: len(replica.logs("waiting")) >= 3, "waiting for the broker")
        assert replica.get("/healthz")[0] == 200
    replica.await_metric(3, "exdate_records_total")
    stack.send(close(40, revision=2))
    stack.assert_exactly_once()
    replica.stop()
