"""The records of the state topic. docs/guarantee.md describes the format; every later release must read it."""

import json
from datetime import date
from functools import cache
from typing import Any

import zstandard
from pydantic import TypeAdapter

from consumer.codec import avro
from consumer.codec.framing import Codec, single_object_header
from consumer.join import state
from consumer.join.state import Key, Record
from consumer.messages.inputs import Listing
from consumer.messages.values import Model

FORMAT_VERSION = 1
CHECKPOINT_KEY = b'["checkpoint"]'

_KINDS: dict[str, tuple[Any, Any]] = {
    "action": (state.ActionKey, state.ActionRecord),
    "close": (state.CloseKey, state.CloseRecord),
    "listing": (state.ListingKey, state.ListingRecord),
    "chain": (state.ChainKey, Listing),
    "ledger": (state.LedgerKey, state.Ledger),
}
_JSON, _ZIPPED_JSON, _ZIPPED_AVRO = (bytes([FORMAT_VERSION]) + letter for letter in (b"J", b"Z", b"A"))
_ZIP_ABOVE = 512
_compress = zstandard.ZstdCompressor(level=1, write_checksum=True).compress
_compact_json = json.JSONEncoder(separators=(",", ":")).encode


class UnknownFormat(Exception):
    """The state was not written by this release or an earlier one."""


class Checkpoint(Model):
    """Written with every transaction of a partition, so that a restore can tell that the state is whole."""

    partitions: int
    entries: int
    offsets: dict[str, int]
    """By input, the offset of the first record that the state does not yet hold."""
    topic_ids: dict[str, str]


def pack_key(isin: str, key: Key) -> bytes:
    return _compact_json([key.kind, isin, *map(str, key[:-1])]).encode()


def unpack_key(packed: bytes) -> tuple[str, Key]:
    try:
        kind, isin, *fields = json.loads(packed)
        key_type = _KINDS[kind][0]
        if "day" in key_type._fields:
            fields[-1] = date.fromisoformat(fields[-1])
        return isin, key_type(*fields)
    except (ValueError, KeyError, TypeError):
        raise UnknownFormat(f"the key {packed[:80]!r} is not one of exdate's") from None


def pack(record: Record | Checkpoint) -> bytes:
    if isinstance(record, Listing):
        return pack_listing(avro.encode(record))
    kind: type = type(record)
    text = _adapter(kind).dump_json(record)
    return _ZIPPED_JSON + _compress(text) if len(text) > _ZIP_ABOVE else _JSON + text


def pack_listing(body: bytes) -> bytes:
    """A listing is stored as it came, so most are never encoded, and never decoded a second time."""
    return _ZIPPED_AVRO + _compress(single_object_header(Listing.TOPIC) + body)


def unpack(key: Key, value: bytes) -> Record:
    record: Record = _unpack(_KINDS[key.kind][1], value)
    return record


def unpack_checkpoint(value: bytes) -> Checkpoint:
    checkpoint: Checkpoint = _unpack(Checkpoint, value)
    return checkpoint


def check_version(value: bytes) -> None:
    if not value.startswith((_JSON, _ZIPPED_JSON, _ZIPPED_AVRO)):
        raise UnknownFormat(f"a record starts with {value[:2]!r}, and this release reads format {FORMAT_VERSION}")


def _unpack(kind: Any, value: bytes) -> Any:
    check_version(value)
    payload = value[2:] if value.startswith(_JSON) else zstandard.decompress(value[2:])
    return Codec().decode(Listing, payload) if kind is Listing else _adapter(kind).validate_json(payload)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
