"""How a record names its schema: Avro's single-object header, or a registry's id in the value or in a header."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple, Protocol, runtime_checkable
from uuid import UUID

from consumer.codec import avro
from consumer.codec.restatements import by_version, encode_restatement
from consumer.codec.schemas import Schema, schema_of, versions_of
from consumer.messages.errors import Refusal
from consumer.messages.events import AnyEvent
from consumer.messages.inputs import AnyInput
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


@runtime_checkable
class SubjectRegistry(Registry, Protocol):
    """One that also knows the topics' subjects, and the later versions of our schemas."""

    def schema_in(self, topic: str, schema_id: int | UUID) -> Schema: ...
    def version_id(self, topic: str, version: int) -> int: ...


class Unframed(NamedTuple):
    body: bytes
    writer: Schema | None
    """None if the body lies exactly as our oldest schema would have it."""


def single_object_header(topic: str, version: int = 0) -> bytes:
    return SINGLE_OBJECT + versions_of(topic)[version].fingerprint


class Codec:
    """Writes Confluent's framing if it has a registry, and single objects if not. Reads either.

    Each message is written in the oldest version of its schema that carries it whole.
    """

    def __init__(self, registry: Registry | None = None) -> None:
        self._registry = registry
        self._prefixes: dict[tuple[str, int], bytes] = {}
        self._writers: dict[tuple[str, bytes], Schema | None] = {}

    def prefix(self, topic: str, version: int = 0) -> bytes:
        if (topic, version) not in self._prefixes:
            self._prefixes[topic, version] = self._prefix(topic, version)
        return self._prefixes[topic, version]

    def _prefix(self, topic: str, version: int) -> bytes:
        if isinstance(self._registry, SubjectRegistry):
            return b"\x00" + self._registry.version_id(topic, version).to_bytes(4)
        if self._registry and not version:
            return b"\x00" + self._registry.our_id(topic).to_bytes(4)
        return single_object_header(topic, version)

    def encode(self, message: AnyInput | AnyEvent) -> bytes:
        version, body = avro.encode_versioned(message)
        return self.prefix(message.TOPIC, version) + body

    def encode_all(self, output: AnyEvent | Restatement) -> list[bytes]:
        if not isinstance(output, Restatement):
            return [self.encode(output)]
        runs = [encode_restatement(run, self.prefix(run.TOPIC, at), at) for at, run in by_version(output)]
        return runs[0] if len(runs) == 1 else list(chain.from_iterable(runs))

    def decode(self, model: type[avro.M], value: bytes | None, headers: Headers = ()) -> avro.M:
        return avro.decode(model, *self.unframe(model.TOPIC, value, headers))

    def unframe(self, topic: str, value: bytes | None, headers: Headers = ()) -> Unframed:
        if not value:
            raise Refusal("UNREADABLE", "the value is null or empty; to take an input back, send a higher revision")
        if (schema_id := dict(headers).get(SCHEMA_ID_HEADER)) is not None:
            return Unframed(value, self._writer(topic, schema_id))
        if value.startswith(SINGLE_OBJECT):
            for version, schema in enumerate(versions_of(topic)):
                if value[2:10] == schema.fingerprint:
                    return Unframed(value[10:], schema if version else None)
            raise Refusal("UNREADABLE", f"schema fingerprint {value[2:10].hex()} is unknown; write with {topic}.avsc")
        if length := _ID_LENGTHS.get(value[:1]):
            return Unframed(value[length:], self._writer(topic, value[:length]))
        seems = "JSON" if value[:64].lstrip()[:1] in (b"{", b"[") else "not framed as Avro"
        raise Refusal("UNREADABLE", f"the value is {seems}; send Avro as a single object or in Confluent's framing")

    def _writer(self, topic: str, framed_id: bytes) -> Schema | None:
        if len(framed_id) != _ID_LENGTHS.get(framed_id[:1]):
            raise Refusal("UNREADABLE", "the schema id is malformed; send it as Confluent's serializer does")
        if (topic, framed_id) not in self._writers:
            found = self._look_up(topic, framed_id[1:])
            writer = next((ours for ours in versions_of(topic) if ours.layout == found.layout), found)
            self._writers[topic, framed_id] = None if writer is schema_of(topic) else writer
        return self._writers[topic, framed_id]

    def _look_up(self, topic: str, packed_id: bytes) -> Schema:
        schema_id = int.from_bytes(packed_id) if len(packed_id) == 4 else UUID(bytes=packed_id)
        if self._registry is None:
            raise Refusal("UNREADABLE", f"schema {schema_id} needs a registry; set EXDATE_REGISTRY_URL and redrive")
        if isinstance(schema_id, int) and schema_id >= 2**31:
            raise Refusal("UNREADABLE", "the schema id is negative; send it as Confluent's serializer does")
        if isinstance(self._registry, SubjectRegistry):
            return self._registry.schema_in(topic, schema_id)
        return self._registry.schema(schema_id)
