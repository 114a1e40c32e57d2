"""Which of a registry's answers are the record's fault. A stand-in gives those that a real one will not."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from uuid import UUID

import pytest

from consumer.codec import avro
from consumer.codec.framing import Codec, RegistryUnavailable
from consumer.codec.registry import ConfluentRegistry
from consumer.codec.schemas import schema_of
from consumer.messages.errors import Refusal
from consumer.messages.inputs import Close
from tests.support.build import close

FRAMED = b"\0\0\0\0\7" + avro.encode(close())


@pytest.fixture
def answering():
    answer = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(answer[0])
            self.end_headers()
            self.wfile.write((json.dumps(answer[1]) if isinstance(answer[1], dict) else answer[1]).encode())

    def codec(status, body):
        answer[:] = status, body
        return Codec(ConfluentRegistry({"url": f"http://127.0.0.1:{server.server_port}"}))

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield codec
        server.shutdown()


@pytest.mark.parametrize(
    ("status", "body"),
    [(code, {"error_code": code, "message": "no"}) for code in (401, 403, 404, 429, 500, 503)]
    + [(502, "<html>"), (404, "<html>"), (200, "<html>"), (200, {})],
)
def test_all_but_a_definite_no_is_an_outage(answering, status, body):
    with pytest.raises(RegistryUnavailable):
        answering(status, body).decode(Close, FRAMED)


@pytest.mark.parametrize(
    ("status", "body", "says"),
    [
        (404, {"error_code": 40403, "message": "Schema not found"}, "has no schema 7"),
        (200, {"schema": "message Close {}", "schemaType": "PROTOBUF"}, "not a self-contained Avro schema"),
        (200, {"schema": '{"type": "nonsense"}'}, "not valid Avro"),
    ],
)
def test_a_schema_that_is_absent_or_not_avro_is_refused(answering, status, body, says):
    with pytest.raises(Refusal, match=says):
        answering(status, body).decode(Close, FRAMED)


def test_a_guid_in_the_header_is_resolved(answering):
    codec = answering(200, {"schema": schema_of(Close.TOPIC).text})
    assert codec.decode(Close, FRAMED[5:], [("__value_schema_id", b"\1" + UUID(int=7).bytes)]) == close()


def test_a_writer_with_another_scale_is_read_by_that_scale(answering):
    codec = answering(200, {"schema": schema_of(Close.TOPIC).text.replace('"scale": 10', '"scale": 8')})
    assert codec.decode(Close, FRAMED).price == 5000
