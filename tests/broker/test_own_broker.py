"""Outages, TLS, SASL, ACLs and a host's limits. These need a broker to themselves, so they always start a local JVM."""

import re
import signal
from contextlib import contextmanager

import pytest
from confluent_kafka.admin import AclBinding, ScramCredentialInfo, ScramMechanism, UserScramCredentialUpsertion

from consumer.kafka import clients, topics
from consumer.kafka.cluster import Cluster
from consumer.kafka.errors import Unreachable
from consumer.messages.events import ALL_EVENTS
from consumer.messages.inputs import ALL_INPUTS, INPUTS
from tests.support import CLOSES, RIGHTS, SERIES
from tests.support.broker import POM, Broker, LocalKafka
from tests.support.build import OTHER_ISIN, action, chain, close, day, decision, listing
from tests.support.processes import call, classpath, free_ports, self_signed, until
from tests.support.stack import Stack

PASSWORD = "correct-horse-battery"


@pytest.fixture(scope="module")
def kafka(tmp_path_factory):
    folder, (port, mutual_port) = tmp_path_factory.mktemp("kafka"), free_ports(2)
    (key, certificate), client = self_signed(folder, "broker"), self_signed(folder, "exdate")
    store = folder / "store.pem"
    store.write_text(key.read_text() + certificate.read_text())
    login = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_exdate="{PASSWORD}";'
    oauth = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required;"
    scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
    call("javac", "-proc:none", "-cp", classpath(POM), "-d", folder, POM.with_name("Hosted.java"))

    def secured(config):
        return {
            "listeners": f"{config['listeners']},SASL_SSL://127.0.0.1:{port},SSL://127.0.0.1:{mutual_port}",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": store,
            "listener.name.ssl.ssl.client.auth": "required",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": client[1],
            "ssl.principal.mapping.rules": "RULE:^CN=(.*)$/$1/",
            "sasl.enabled.mechanisms": "PLAIN,OAUTHBEARER,SCRAM-SHA-256,SCRAM-SHA-512",
            "listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config": scram,
            "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": scram,
            "listener.name.sasl_ssl.oauthbearer.sasl.jaas.config": oauth,
            "listener.name.sasl_ssl.oauthbearer.sasl.server.callback.handler.class": "Hosted",
            "create.topic.policy.class.name": "Hosted",
            "auto.create.topics.enable": "true",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
        }

    with LocalKafka(folder, extra=secured) as local:
        local.secure_address, local.certificate = f"127.0.0.1:{port}", certificate
        local.mutual_address, local.client = f"127.0.0.1:{mutual_port}", client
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


def grant(stack, grants):
    bindings = [
        AclBinding(kind, name, match, "User:exdate", "*", right, "allow") for kind, name, match, right in grants
    ]
    for answer in stack.cluster.admin.create_acls(bindings).values():
        answer.result()


def grant_the_documented_acls(stack, names=topics.EVERY):
    group, own = stack.settings.group, (topics.STATE, topics.RELAY)
    rights = [(name, "read") for name in (*ALL_INPUTS, *own)]
    rights += [(name, right) for name in (*ALL_EVENTS, *own) for right in ("write", "describe_configs")]
    grants = [("topic", stack.topic(name), "literal", right) for name, right in rights if name in names]
    grant(stack, [*grants, ("group", group, "literal", "read"), ("transactional_id", f"{group}-", "prefixed", "write")])


def test_sasl_ssl_with_the_least_acls_and_no_secret_in_the_log(stack, credentials):
    assert "Kafka denies access to topic" in stack.start(**credentials).failure()
    grant_the_documented_acls(stack, topics.ALL)
    replica = stack.start(**credentials, EXDATE_LOG_LEVEL="debug", EXDATE_KAFKA_DEBUG="conf,security,broker")
    stack.send(action(), close(), listing())
    stack.assert_exactly_once()
    assert "an ACL for Read on" in replica.await_log("the checks only warn")["cause"]
    grant_the_documented_acls(stack)
    replica.await_metric(1, "exdate_checks_hold")
    stack.send(close(500, revision=2), close(50, date=day(-1)))
    stack.assert_exactly_once()
    replica.stop()
    assert "sasl.password" in replica.log_path.read_text()
    assert PASSWORD not in replica.log_path.read_text()


def test_the_desk_needs_only_the_documented_acls(stack, credentials):
    def allow(right, names):
        grant(stack, [("topic", stack.topic(name), "literal", right) for name in names])

    stack.start().ready()
    allow("write", INPUTS)
    assert "not known" in stack.exdate("publish", RIGHTS, SERIES, **credentials).stdout
    allow("read", (*ALL_EVENTS, topics.STATE))
    allow("describe", (*ALL_INPUTS, topics.RELAY))
    grant(stack, [("group", stack.settings.group, "literal", "describe")])
    assert "sample-rights is ADJUSTED" in stack.exdate("publish", CLOSES, **credentials).stdout
    assert "No action is open" in stack.exdate("status", "--strict", **credentials).stdout
    assert "48 -> 44.16" in stack.exdate("report", "sample-rights", **credentials).stdout

    stack.send(decision("CLOSE_JUMP", isin=OTHER_ISIN))  # it is early, and so a dead letter
    stack.drain()
    stack.send(
        *(
            one.model_copy(update={"isin": OTHER_ISIN})
            for one in (action(), close(500), close(50, date=day(-1)), listing())
        )
    )
    stack.drain()
    (letter,) = stack.events("dead-letters")
    source = "{topic}/{partition}/{offset}".format(**letter["source"])
    for topic, command in (("decisions", ["redrive"]), ("findings", ["dismiss", "--by=desk", "--reason=early"])):
        assert "see the ACLs in docs/security.md" in stack.ask(
            "dead-letters", *command, source, expect=1, **credentials
        )
        allow("write", [topic])
        stack.ask("dead-letters", *command, source, **credentials)
    stack.drain()
    assert "ACCEPTED" in [finding["status"] for finding in stack.events("findings") if finding["action_id"] == "a"]


def test_scram_and_a_client_certificate_sign_in_as_the_user_whom_the_acls_name(kafka, stack, credentials):
    for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
        user = UserScramCredentialUpsertion("exdate", ScramCredentialInfo(mechanism, 4096), PASSWORD.encode())
        stack.cluster.admin.alter_user_scram_credentials([user])["exdate"].result()
    tls = {
        "EXDATE_BOOTSTRAP_SERVERS": kafka.mutual_address,
        "EXDATE_KAFKA_SECURITY_PROTOCOL": "SSL",
        "EXDATE_KAFKA_SSL_CA_LOCATION": str(kafka.certificate),
    }
    key, certificate = map(str, kafka.client)
    logins = [credentials | {"EXDATE_KAFKA_SASL_MECHANISM": f"SCRAM-SHA-{bits}"} for bits in (256, 512)]
    logins.append(tls | {"EXDATE_KAFKA_SSL_KEY_LOCATION": key, "EXDATE_KAFKA_SSL_CERTIFICATE_LOCATION": certificate})
    assert "SSL" in stack.ask("status", "--timeout-seconds", 1, expect=1, **tls)
    assert "Kafka denies access" in stack.ask("status", expect=1, **logins[-1])

    grant_the_documented_acls(stack)
    stack.send(action(), listing())
    for revision, login in enumerate(logins, 1):
        replica = stack.start(**login)
        stack.send(close(44 + revision, revision=revision))
        stack.drain()
        replica.stop()
    stack.assert_exactly_once()


def test_recover_needs_the_documented_acls(stack, credentials):
    grant_the_documented_acls(stack)
    replica = stack.start(**credentials)
    stack.send(action(), listing())
    stack.drain()
    replica.stop()
    stack.recreate(topics.STATE)
    assert "its state is gone" in stack.start(**credentials).failure()
    until(lambda: not stack.cluster.group().members, "the replica to leave")
    assert "see the ACLs" in stack.exdate("recover", "--yes", expect=1, **credentials).stderr
    grant(stack, [("topic", stack.topic(name), "literal", "read") for name in ALL_EVENTS])
    assert "Recovered" in stack.exdate("recover", "--yes", **credentials).stdout


def test_a_first_transaction_that_was_aborted_needs_no_read_on_the_outputs(stack, credentials):
    grant_the_documented_acls(stack)
    crashed = clients.producer(stack.settings, stack.topic("x"))
    crashed.init_transactions()
    crashed.begin_transaction()
    crashed.produce(stack.topic("adjustments"), b"never committed", partition=0)
    crashed.flush()
    crashed.abort_transaction()
    stack.start(**credentials).ready().await_log("cannot look for events that were published without state")


def test_topics_create_needs_the_documented_acls(kafka, credentials, tmp_path):
    with Stack(Broker(kafka.address), tmp_path, partitions=None) as stack:
        grant(stack, [("topic", stack.topic(""), "prefixed", right) for right in ("create", "describe_configs")])
        assert "Kafka denies access" in stack.exdate("topics", "create", expect=1, **credentials).stderr
        grant(stack, [("topic", stack.topic(""), "prefixed", "describe")])
        assert "All 12 topics are in order" in stack.exdate("topics", "create", **credentials).stdout


def test_msk_iam_signs_in_with_a_token_from_the_signer(kafka, stack):
    grant_the_documented_acls(stack)
    aws = {"AWS_ACCESS_KEY_ID": "MADEUP", "AWS_SECRET_ACCESS_KEY": PASSWORD, "AWS_EC2_METADATA_DISABLED": "true"}
    ours = {"EXDATE_BOOTSTRAP_SERVERS": kafka.secure_address, "EXDATE_KAFKA_SSL_CA_LOCATION": str(kafka.certificate)}
    ours["EXDATE_MSK_IAM_REGION"] = "eu-central-1"
    stack.start(**aws | ours)
    stack.send(action(), close(), listing())
    stack.assert_exactly_once()
    grant(stack, [("topic", stack.topic(""), "prefixed", right) for right in ("read", "write")])
    assert "a repeat" in stack.exdate("publish", CLOSES, **aws | ours).stdout


def test_a_host_that_caps_messages_at_8_mib_is_told_the_one_setting(kafka, tmp_path):
    with Stack(Broker(kafka.address), tmp_path, partitions=None, prefix="hosted.") as stack:
        remedy = stack.exdate("topics", "create", "--partitions", 3, expect=1).stderr
        limit = {"EXDATE_MAX_RECORD_BYTES": re.search(r"set max_record_bytes to (\d+)", remedy)[1]}
        assert "All 12 topics are in order" in stack.exdate("topics", "create", **limit).stdout
        assert "set max_record_bytes to" in stack.start().failure()
        stack.start(**limit)
        stack.send(action(), close(), listing())
        stack.assert_exactly_once()


def test_the_producer_creates_no_topic_though_the_broker_would(stack, monkeypatch):
    monkeypatch.setenv("EXDATE_KAFKA_TOPIC_METADATA_PROPAGATION_MAX_MS", "0")
    producer, errors = clients.producer(stack.settings), []
    producer.produce(stack.topic("typo"), b"", on_delivery=lambda error, _: errors.append(error))
    producer.flush()
    assert "UNKNOWN_TOPIC" in errors[0].name() and not stack.cluster.topics(["typo"])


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
    kafka.freeze()
    try:
        yield
    finally:
        kafka.thaw()


def test_a_leader_that_does_not_answer_is_not_taken_for_an_empty_partition(kafka, stack):
    stack.send(close())
    cluster, places = Cluster(stack.settings.model_copy(update={"timeout_seconds": 2})), stack.places(INPUTS)
    assert sum(cluster.true_ends(places).values()) == 1
    with unreachable(kafka), pytest.raises(Unreachable):
        cluster.true_ends(places)
    assert sum(cluster.true_ends(places).values()) == 1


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
    stack.send(close(45, revision=2))
    stack.assert_exactly_once()
    replica.stop()
