"""Between models and Avro's binary encoding, without any framing."""

from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from fastavro.read import SchemaResolutionError
from pydantic import ValidationError

from consumer.codec import structure
from consumer.codec.chains import read_listing_fields, validated_chain
from consumer.codec.fast.cells import RecordReader
from consumer.codec.resolution import reader_for
from consumer.codec.schemas import Schema, read, schema_of, versions_of, write
from consumer.messages.errors import Refusal, a_few, faults_of
from consumer.messages.events import AnyEvent
from consumer.messages.inputs import Action, AnyInput, Close, Listing

M = TypeVar("M", bound=AnyInput | AnyEvent)


def encode(message: AnyInput | AnyEvent) -> bytes:
    return encode_versioned(message)[1]


def encode_versioned(message: AnyInput | AnyEvent) -> tuple[int, bytes]:
    """The oldest version that carries the message whole, as an index of `versions_of`, and the message in it."""
    fields, (*older, newest) = message.model_dump(), versions_of(message.TOPIC)
    for version, schema in enumerate(older):
        with suppress(ValueError):  # the message uses a field that this version lacks
            return version, write(schema.parsed, fields)
    return len(older), write(newest.parsed, fields)


def decode(model: type[M], body: bytes, writer: Schema | None = None) -> M:
    """Read and validate one message, or raise `Refusal`. `writer` is its schema, if that is not our oldest."""
    is_ours = writer is None or writer in versions_of(model.TOPIC)
    if model is Listing and is_ours and (fields := read_listing_fields(body, writer)):
        return _validated(model, fields)
    if model is Close and writer is None and (fields := read_close_fields(body)):
        return _validated(model, fields)
    return decode_plainly(model, body, writer)


def decode_plainly(model: type[M], body: bytes, writer: Schema | None = None) -> M:
    writer = writer or schema_of(model.TOPIC)
    structure.check(writer.layout, body)
    try:
        if writer in versions_of(model.TOPIC):
            fields = read(writer.parsed, body)
        else:
            theirs, ours = reader_for(writer, model.TOPIC)
            fields = read(theirs, body, ours)
    except (SchemaResolutionError, ValueError, OverflowError) as error:
        cause = str(error)[:200]
        raise Refusal("UNREADABLE", f"its schema does not resolve to {model.TOPIC}.avsc: {cause!r}") from None
    if model is Listing:
        fields["series"] = validated_chain(fields["series"])
    if model is Action:  # on the wire, one record holds the terms of every kind
        fields["terms"] = {name: value for name, value in fields["terms"].items() if value is not None}
    return _validated(model, fields)


def read_close_fields(body: bytes) -> dict[str, Any] | None:
    """The fast path, for our oldest schema. They are valid. On anything unusual it gives None."""
    found = _close_reader().read(body)
    return found[0] if found and found[1] == len(body) else None


@cache
def _close_reader() -> RecordReader:
    return RecordReader(Close, schema_of(Close.TOPIC).expanded["fields"])


def _validated(model: type[M], fields: dict[str, Any]) -> M:
    try:
        return model.model_validate(fields)  # type: ignore[return-value]
    except ValidationError as error:
        raise Refusal("INVALID", a_few(list(faults_of(error)), 5, "; ")) from None
