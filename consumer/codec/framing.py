"""How a record names its schema: Avro's single-object header, or a registry's id in the value or in a header."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol
from uuid import UUID

from consumer.codec import avro
from consumer.codec.restatements import encode_restatement
from consumer.codec.schemas import Schema, schema_of
from consumer.messages.errors import Refusal
from consumer.messages.events import Event
from consumer.messages.inputs import Input
from consumer.messages.restatement import Restatement

SINGLE_OBJECT = b"\xc3\x01"
SCHEMA_ID_HEADER = "__value_schema_id"
_ID_LENGTHS = {b"\x00": 5, b"\x01": 17}
"""Confluent's first byte says whether a 4-byte id or a 16-byte GUID follows."""

Headers = Iterable[tuple[str, bytes | None]]


class RegistryUnavailable(Exception):
    """The registry cannot answer now. The record is not at fault: wait, and try it again."""


class SchemaRejected(Exception):
    """The registry answered, and does not hold or will not take our schema."""


class Registry(Protocol):
    def schema(self, schema_id: int | UUID) -> Schema: ...
    def our_id(self, topic: str) -> int: ...


class Unframed(NamedTuple):
    body: bytes
    writer: Schema | None
    """None if the body lies exactly as our own schema would have it."""


def single_object_header(topic: str) -> bytes:
    return SINGLE_OBJECT + schema_of(topic).fingerprint


class Codec:
    """Writes Confluent's framing if it has a registry, and single objects if not. Reads either."""

    def __init__(self, registry: Registry | None = None) -> None:
        self._registry = registry
        self._prefixes: dict[str, bytes] = {}
        self._writers: dict[tuple[str, bytes], Schema | None] = {}

    def prefix(self, topic: str) -> bytes:
        if topic not in self._prefixes:
            registered = self._registry and b"\x00" + self._registry.our_id(topic).to_bytes(4)
            self._prefixes[topic] = registered or single_object_header(topic)
        return self._prefixes[topic]

    def encode(self, message: Input | Event) -> bytes:
        return self.prefix(message.TOPIC) + avro.encode(message)

    def encode_all(self, output: Event | Restatement) -> list[bytes]:
        if isinstance(output, Restatement):
            return encode_restatement(output, self.prefix(output.TOPIC))
        return [self.encode(output)]

    def decode(self, model: type[avro.M], value: bytes | None, headers: Headers = ()) -> avro.M:
        return avro.decode(model, *self.unframe(model.TOPIC, value, headers))

    def unframe(self, topic: str, value: bytes | None, headers: Headers = ()) -> Unframed:
        if not value:
            raise Refusal("UNREADABLE", "the value is null or empty; to take an input back, send a higher revision")
        if (schema_id := dict(headers).get(SCHEMA_ID_HEADER)) is not None:
            return Unframed(value, self._writer(topic, schema_id))
        if value.startswith(header := single_object_header(topic)):
            return Unframed(value[len(header) :], None)
        if value.startswith(SINGLE_OBJECT):
            raise Refusal("UNREADABLE", f"schema fingerprint {value[2:10].hex()} is unknown; write with {topic}.avsc")
        if length := _ID_LENGTHS.get(value[:1]):
            return Unframed(value[length:], self._writer(topic, value[:length]))
        seems = "JSON" if value[:64].lstrip()[:1] in (b"{", b"[") else "not framed as Avro"
        raise Refusal("UNREADABLE", f"the value is {seems}; send Avro as a single object or in Confluent's framing")

    def _writer(self, topic: str, framed_id: bytes) -> Schema | None:
        if len(framed_id) != _ID_LENGTHS.get(framed_id[:1]):
            raise Refusal("UNREADABLE", "the schema id is malformed; send it as Confluent's serializer does")
        if (topic, framed_id) not in self._writers:
            schema_id = int.from_bytes(framed_id[1:]) if len(framed_id) == 5 else UUID(bytes=framed_id[1:])
            if self._registry is None:
                raise Refusal("UNREADABLE", f"schema {schema_id} needs a registry; set EXDATE_REGISTRY_URL and redrive")
            if (
                isinstance(schema_id, int) and schema_id >= 2**31
            ):  # asking would earn an error that looks like an outage
                raise Refusal("UNREADABLE", "the schema id is negative; send it as Confluent's serializer does")
            writer = self._registry.schema(schema_id)
            self._writers[topic, framed_id] = None if writer.layout == schema_of(topic).layout else writer
        return self._writers[topic, framed_id]
