"""Which of a registry's answers are the record's fault. A stand-in gives those that a real one will not."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from uuid import UUID

import fastavro
import pytest

from consumer.codec import avro, registry
from consumer.codec.framing import Codec, RegistryUnavailable
from consumer.codec.registry import ConfluentRegistry
from consumer.codec.schemas import schema_of, write
from consumer.messages.errors import Refusal
from consumer.messages.inputs import Close
from tests.support.build import close
from tests.support.offline import Offline

FRAMED = b"\0\0\0\0\7" + avro.encode(close())
ABSENT = (404, {"error_code": 40403, "message": "Schema not found"})


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(registry, "time", SimpleNamespace(sleep=taken.append, monotonic=lambda: sum(taken)))
    return taken


@pytest.fixture
def answering():
    answer = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            codec.asked.append(self.path)
            self.reply(*(codec.first.pop(0) if codec.first else answer[:2]))

        def do_POST(self):
            """The look-up of our own schema."""
            ours = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            self.reply(*((200, ours | {"id": 1, "subject": "ours", "version": 1}) if answer[2] else answer[:2]))

        def reply(self, status, body):
            self.send_response(status)
            self.end_headers()
            self.wfile.write((json.dumps(body) if isinstance(body, dict) else body).encode())

    def codec(status, body, is_well=False, first=()):
        answer[:], codec.asked, codec.first = (status, body, is_well), [], list(first)
        url = f"http://127.0.0.1:{server.server_port}"
        return Codec(ConfluentRegistry({"url": url}))

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield codec
        server.shutdown()


@pytest.mark.parametrize(
    ("status", "body"),
    [(code, {"error_code": code, "message": "no"}) for code in (401, 403, 404, 429, 500, 503)]
    + [(502, "<html>"), (404, "<html>"), (200, "<html>"), (200, {}), (200, ""), (204, ""), (200, "[]")],
)
def test_all_but_a_definite_no_is_an_outage(answering, status, body):
    with pytest.raises(RegistryUnavailable):
        answering(status, body).decode(Close, FRAMED)


@pytest.mark.parametrize(
    ("status", "body", "says"),
    [
        (*ABSENT, "has no schema 7"),
        (200, {"schema": "message Close {}", "schemaType": "PROTOBUF"}, "not a self-contained Avro schema"),
        (200, {"schema": '{"type": "nonsense"}'}, "not valid Avro"),
    ],
)
def test_a_schema_that_is_absent_or_not_avro_is_refused(answering, status, body, says):
    with pytest.raises(Refusal, match=says):
        answering(status, body).decode(Close, FRAMED)


@pytest.mark.parametrize("passing", [ABSENT, (200, ""), (204, "")])
def test_a_node_that_lags_or_answers_nothing_costs_no_dead_letter(answering, pauses, passing):
    codec = answering(200, {"schema": schema_of(Close.TOPIC).text}, is_well=True, first=[passing] * 2)
    assert codec.decode(Close, FRAMED) == close()
    assert sum(pauses) == 1.5


def test_a_flood_of_unknown_ids_is_waited_for_only_once(answering, pauses):
    codec = answering(*ABSENT)
    for schema_id in range(5):
        with pytest.raises(Refusal, match="has no schema"):
            codec.decode(Close, b"\0" + schema_id.to_bytes(4) + FRAMED[5:])
    assert sum(pauses) == 1.5


def test_a_guid_in_the_header_is_resolved(answering):
    codec = answering(200, {"schema": schema_of(Close.TOPIC).text})
    assert codec.decode(Close, FRAMED[5:], [("__value_schema_id", b"\1" + UUID(int=7).bytes)]) == close()


def test_a_writer_with_another_scale_is_read_by_that_scale(answering):
    codec = answering(200, {"schema": schema_of(Close.TOPIC).text.replace('"scale": 10', '"scale": 8')})
    assert codec.decode(Close, FRAMED).price == 5000


@pytest.mark.parametrize("status", [403, 404, 500])
@pytest.mark.parametrize("value", [FRAMED, b"\1" + bytes(range(40))], ids=["an id", "junk that passes for a GUID"])
def test_no_record_stalls_a_partition_while_the_registry_is_well(answering, status, value):
    service = Offline(codec=answering(status, "<html>", is_well=True))
    service.codec = Codec(SimpleNamespace(schema=lambda _: schema_of("dead-letters")))  # to read the letter back
    (letter,) = service.record(Close.TOPIC, None, value)
    assert letter.reason == "UNREADABLE" and f"HTTP {status}" in letter.message


def test_an_id_is_asked_for_with_the_topics_subject(answering):
    answering(200, {"schema": schema_of(Close.TOPIC).text}).decode(Close, FRAMED)
    assert answering.asked == ["/schemas/ids/7?subject=closing-prices-value"]


def theirs(change):
    schema = json.loads(schema_of(Close.TOPIC).text) | {"name": "EodPrice", "namespace": "com.vendor"}
    return schema | {"fields": change(schema["fields"])}


def test_a_writer_may_have_its_own_names_more_fields_and_dates_as_plain_numbers(answering):
    plain_date = {"name": "date", "type": "int"}
    schema = theirs(lambda fields: [{"name": "desk", "type": "string"}, *fields[:2], plain_date, *fields[3:]])
    body = write(fastavro.parse_schema(schema), close().model_dump() | {"desk": "equities", "date": 19_887})
    assert answering(200, {"schema": json.dumps(schema)}).decode(Close, FRAMED[:5] + body) == close()


def test_a_writer_that_does_not_fit_is_told_the_field(answering):
    schema = theirs(lambda fields: [field for field in fields if field["name"] != "market"])
    fields = close().model_dump(exclude={"market"})
    with pytest.raises(Refusal, match="market: is missing from it"):
        answering(200, {"schema": json.dumps(schema)}).decode(
            Close, FRAMED[:5] + write(fastavro.parse_schema(schema), fields)
        )
