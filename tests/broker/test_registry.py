"""Confluent's framing, against Apicurio Registry's Confluent-compatible API."""

import json
import signal
import subprocess
from decimal import Decimal

import fastavro
import pytest
from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

import exdate
from consumer.codec.schemas import schema_of, write
from tests.support import TOOLS
from tests.support.broker import POM
from tests.support.build import OTHER_ISIN, SPLIT, action, close, listing
from tests.support.processes import DEPENDENCY_PLUGIN, QUICK_JVM, call, free_ports, get, until

VERSION = "2.3.1.Final"


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    jar = TOOLS / f"apicurio/apicurio-registry-app-{VERSION}-runner.jar"
    if not jar.exists():
        artifact = f"-Dartifact=io.apicurio:apicurio-registry-app:{VERSION}:tar.gz:all"
        into = [f"-DoutputDirectory={jar.parent}", f"-DmarkersDirectory={jar.parent}"]
        call("mvn", "-B", "-q", "-f", POM, f"{DEPENDENCY_PLUGIN}:unpack", artifact, *into)
    assert jar.exists()
    (port,), log = free_ports(1), tmp_path_factory.mktemp("registry") / "log"
    command = ["java", *QUICK_JVM, "-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={port}", "-jar", jar]
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            process.url = f"http://127.0.0.1:{port}/apis/ccompat/v6"
            until(lambda: get(f"{process.url}/subjects")[0] == 200, log.read_text, 120)
            yield process
        finally:
            process.kill()


def written_by_another_version(stack, registry, message, change, **values):
    """The schema's id as Confluent frames it, and the message in that schema."""
    schema = json.loads(schema_of(message.TOPIC).text)
    schema["fields"] = change(schema["fields"])
    subject = f"{stack.topic(message.TOPIC)}-upstream"
    schema_id = SchemaRegistryClient({"url": registry.url}).register_schema(subject, Schema(json.dumps(schema), "AVRO"))
    fields = {field["name"]: (message.model_dump() | values)[field["name"]] for field in schema["fields"]}
    return b"\0" + schema_id.to_bytes(4), write(fastavro.parse_schema(schema), fields)


def test_older_and_newer_writers_in_and_confluent_framing_out(stack, registry):
    variables = {"EXDATE_REGISTRY_URL": registry.url}
    assert "run `exdate topics register-schemas`" in stack.start(**variables).failure()
    assert stack.exdate("topics", "register-schemas", **variables).stdout.count("-value") == 10
    stack.start(**variables)

    older = written_by_another_version(stack, registry, close(), lambda fields: fields[:-2])
    extra = {"name": "desk", "type": "string", "default": ""}
    newer = written_by_another_version(stack, registry, listing(), lambda fields: [extra, *fields], desk="equities")
    as_float = {"name": "price", "type": "double"}
    unfit = written_by_another_version(stack, registry, close(), lambda f: [*f[:3], as_float, *f[4:]], price=50.0)
    stack.send(action())
    stack.send_raw(
        stack.record(close(), value=b"\0" + (999_999).to_bytes(4) + older[1]),
        stack.record(close(), value=b"".join(unfit)),
        stack.record(close(), value=b"".join(older)),
        stack.record(listing(), value=newer[1], headers=[("__value_schema_id", newer[0])]),
    )
    stack.drain()

    ((_, message),) = stack.records(["adjusted-series"])
    confluents = AvroDeserializer(SchemaRegistryClient({"url": registry.url}))
    event = confluents(message.value(), SerializationContext(message.topic(), MessageField.VALUE))
    assert event["after"]["strike"] == Decimal(32)
    unknown, unresolved = (letter["message"] for letter in stack.events("dead-letters"))
    assert "has no schema 999999" in unknown and "does not resolve" in unresolved
    assert "40 -> 32" in stack.exdate("report", "a", **variables).stdout

    stack.send(action(SPLIT, isin=OTHER_ISIN, venue="OCC"), listing(isin=OTHER_ISIN, venue="OCC"))  # in version 2
    stack.drain()
    settings = {"topic_prefix": stack.settings.topic_prefix, "registry_url": registry.url}
    items = exdate.Subscriber(stack.settings.bootstrap_servers, follow=False, **settings)
    found = {(one.terms.strike, one.position_factor) for item in items for one in getattr(item, "series", ())}
    assert found == {(32, 1), (20, 2)}


def test_an_outage_stalls_and_recovers_with_no_dead_letter(stack, registry):
    stack.exdate("topics", "register-schemas", EXDATE_REGISTRY_URL=registry.url)
    replica = stack.start(EXDATE_REGISTRY_URL=registry.url, EXDATE_REGISTRY_TIMEOUT=1).ready()
    unseen = written_by_another_version(stack, registry, close(), lambda fields: fields[:-1])
    registry.send_signal(signal.SIGSTOP)
    try:
        stack.send(action(), listing())
        stack.send_raw(stack.record(close(), value=b"".join(unseen)))
        replica.await_(lambda: replica.metric("exdate_retries_total", service="registry") >= 2, "waiting")
        assert stack.events("adjusted-series") == []
        assert replica.logs("waiting")[-1]["source"].startswith(stack.topic("closing-prices/"))
    finally:
        registry.send_signal(signal.SIGCONT)
    stack.drain()
    assert len(stack.events("adjusted-series")) == 1
    assert stack.events("dead-letters") == []
