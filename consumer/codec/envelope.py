"""What travels through `exdate-relay`: a record as it came, with its position, addressed to an ISIN."""

from typing import NamedTuple

import fastavro

from consumer.codec import structure
from consumer.codec.schemas import layout_of, read, write
from consumer.messages.errors import Refusal

WATCH = "watch"
"""In place of an input's name: the value is a `Watch` as JSON."""

_START = b"\x01"
_BYTES = ["null", "bytes"]
_HEADER = {
    "type": "record",
    "name": "Header",
    "fields": [{"name": "name", "type": "string"}, {"name": "value", "type": _BYTES}],
}
_FIELDS = {
    "to": "string",
    "input": "string",
    "topic": "string",
    "partition": "int",
    "offset": "long",
    "timestamp_ms": "long",
    "key": _BYTES,
    "value": _BYTES,
    "headers": {"type": "array", "items": _HEADER},
    "is_note": "boolean",
    "return_to": ["null", "string"],
    "has_returned": "boolean",
}
_RECORD = {
    "type": "record",
    "name": "Envelope",
    "fields": [{"name": name, "type": kind} for name, kind in _FIELDS.items()],
}
_SCHEMA, _LAYOUT = fastavro.parse_schema(_RECORD), layout_of(_RECORD)


class Envelope(NamedTuple):
    to: str
    input: str
    """The topic without its prefix, or `WATCH`."""
    topic: str
    partition: int
    offset: int
    timestamp_ms: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]
    is_note: bool = False
    """One ISIN tells another. If not, this is an input on its way to its own ISIN."""
    return_to: str | None = None
    """The addressee only sends it back, behind all that it has to tell that ISIN."""
    has_returned: bool = False


def seal(envelope: Envelope) -> bytes:
    """The timestamp also leads the bytes, so that the relay can be merged with the inputs unopened."""
    fields = envelope._asdict() | {"headers": [{"name": name, "value": value} for name, value in envelope.headers]}
    return _START + envelope.timestamp_ms.to_bytes(8, signed=True) + write(_SCHEMA, fields)


def timestamp_of(sealed: bytes | None) -> int:
    return int.from_bytes((sealed or b"")[1:9], signed=True)


def unseal(sealed: bytes | None) -> Envelope:
    if not sealed or not sealed.startswith(_START):
        raise Refusal("UNREADABLE", "exdate did not write this; nothing else may write to the relay")
    structure.check(_LAYOUT, sealed[9:])
    return reopen(sealed)


def reopen(sealed: bytes) -> Envelope:
    """One that this service sealed itself."""
    fields = read(_SCHEMA, sealed[9:])
    return Envelope(**fields | {"headers": [(header["name"], header["value"]) for header in fields["headers"]]})
