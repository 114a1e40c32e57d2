"""Between models and Avro's binary encoding, without any framing."""

from typing import Any, TypeVar

from fastavro.read import SchemaResolutionError
from pydantic import ValidationError

from consumer.codec import structure
from consumer.codec.chains import read_listing_fields, validated_chain
from consumer.codec.schemas import Schema, read, schema_of, write
from consumer.messages.errors import Refusal, a_few, faults_of, quoted
from consumer.messages.events import Event
from consumer.messages.inputs import Action, Input, Listing

M = TypeVar("M", bound=Input | Event)


def encode(message: Input | Event) -> bytes:
    return write(schema_of(message.TOPIC).parsed, message.model_dump())


def decode(model: type[M], body: bytes, writer: Schema | None = None) -> M:
    """Read and validate one message, or raise `Refusal`. `writer` is its schema, if that is not ours."""
    if model is Listing and writer is None and (fields := read_listing_fields(body)):
        return _validated(model, fields)
    return decode_plainly(model, body, writer)


def decode_plainly(model: type[M], body: bytes, writer: Schema | None = None) -> M:
    ours = schema_of(model.TOPIC)
    structure.check((writer or ours).layout, body)
    try:
        fields = read(writer.parsed, body, ours.parsed) if writer else read(ours.parsed, body)
    except (SchemaResolutionError, ValueError, OverflowError) as error:
        raise Refusal("UNREADABLE", f"its schema does not resolve to {model.TOPIC}.avsc: {quoted(error)}") from None
    if model is Listing:
        fields["series"] = validated_chain(fields["series"])
    if model is Action:  # on the wire, one record holds the terms of every kind
        fields["terms"] = {name: value for name, value in fields["terms"].items() if value is not None}
    return _validated(model, fields)


def _validated(model: type[M], fields: dict[str, Any]) -> M:
    try:
        return model.model_validate(fields)  # type: ignore[return-value]
    except ValidationError as error:
        raise Refusal("INVALID", a_few(list(faults_of(error)), 5, "; ")) from None
