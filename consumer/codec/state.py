"""The records of the state topic. docs/guarantee.md describes the format; every later release must read it."""

import json
import threading
from datetime import date
from functools import cache, lru_cache
from typing import Any

import zstandard
from pydantic import TypeAdapter
from pydantic_core import to_json

from consumer.codec import avro
from consumer.codec.fast.listing_pattern import reopen_listing
from consumer.codec.framing import Codec, single_object_header
from consumer.codec.ledgers import pack_ledger, unpack_ledger, with_plain_columns
from consumer.codec.schemas import Schema, versions_of
from consumer.join import keys, records
from consumer.join.keys import Key
from consumer.join.records import Record
from consumer.messages.inputs import Listing
from consumer.messages.notes import Watch
from consumer.messages.values import Model

FORMAT_VERSION = 2
CHECKPOINT_KEY = b'["checkpoint"]'

_KINDS: dict[str, tuple[Any, Any]] = {
    "action": (keys.ActionKey, records.ActionRecord),
    "close": (keys.CloseKey, records.CloseRecord),
    "listing": (keys.ListingKey, records.ListingRecord),
    "chain": (keys.ChainKey, Listing),
    "ledger": (keys.LedgerKey, records.Ledger),
    "watch": (keys.WatchKey, Watch),
    "waiting": (keys.WaitingKey, bytes),
    "unannounced": (keys.UnannouncedKey, records.Unannounced),
}
UNANNOUNCED_KEY_END = b',"","unannounced"]'
"""Release 0.2.0 stops at an unknown kind of key, but never reads or drops a ledger whose action id is empty."""
_ANNEXED: dict[type, Any] = {
    records.ActionRecord: {"review": True, "rulebook": {"payment_decimals", "osi_symbols", "note", "note_from"}},
    records.ListingRecord: {"dropped": True, "was_open": True},
}
"""Fields that a reader of format 1 can do without. They follow in a second frame, where it does not look."""

_JSON, _ZIPPED_JSON, _ZIPPED_AVRO = b"J", b"Z", b"A"
_NEWEST_JSON = bytes([FORMAT_VERSION]) + _JSON
_FIRST_AVRO, _COLUMNS = b"\1A", b"\2C"
_STARTS = (*(bytes([number]) + form for number in (1, 2) for form in (_JSON, _ZIPPED_JSON, _ZIPPED_AVRO)), _COLUMNS)
_ZIP_ABOVE = 512
_compress = zstandard.ZstdCompressor(level=1, write_checksum=True).compress
_compact_json = json.JSONEncoder(separators=(",", ":")).encode


class _OfThisThread(threading.local):
    """A decompressor is slow to make, and no two threads may share one."""

    def __init__(self) -> None:
        self.decompress = zstandard.ZstdDecompressor().decompress


_THREAD = _OfThisThread()


class UnknownFormat(Exception):
    """The state was not written by this release or an earlier one."""


class Checkpoint(Model):
    """Written with every transaction of a partition, so that a restore can tell that the state is whole."""

    partitions: int
    entries: int
    offsets: dict[str, int]
    """By lane, the offset of the first record that the state does not yet hold."""
    topic_ids: dict[str, str]
    extra_topics: bool = False
    """The partition uses findings, decisions and the relay. From then on, no replica may run it without them."""
    ordered_until_ms: int = 0
    """Records are being forwarded, so until this timestamp each waits for older ones that are on their way."""


def pack_key(isin: str, key: Key) -> bytes:
    """A JSON array of the key's kind, the ISIN, and the key's fields."""
    if type(key) is keys.UnannouncedKey:
        return f'["ledger",{_compact_json(isin)}'.encode() + UNANNOUNCED_KEY_END
    return f'["{key.kind}",{_compact_json(isin)},{_fields_of(key)}'.encode()


@lru_cache(maxsize=2**10)
def _fields_of(key: Key) -> str:
    return _compact_json(list(map(str, key[:-1]))).removeprefix("[")


def unpack_key(packed: bytes) -> tuple[str, Key]:
    try:
        kind, isin, *fields = json.loads(packed)
        if packed.endswith(UNANNOUNCED_KEY_END):
            return isin, keys.UNANNOUNCED_KEY
        key_type = _KINDS[kind][0]
        if "day" in key_type._fields:
            fields[-1] = date.fromisoformat(fields[-1])
        return isin, key_type(*fields)
    except (ValueError, KeyError, TypeError):
        raise UnknownFormat(f"the key {packed[:80]!r} is not one of exdate's") from None


def pack(record: Record | Checkpoint, format_2: bool = False) -> bytes:
    """Defaults are left out, so that a record that uses nothing new stays one of format 1, unless it need not."""
    if isinstance(record, records.Ledger) and record.standing:
        if format_2:
            return _COLUMNS + _compress(pack_ledger(record))
        record = with_plain_columns(record)
    if isinstance(record, Listing):
        version, body = avro.encode_versioned(record)
        return pack_listing(body, version)
    kind: type = type(record)
    is_new = isinstance(record, Watch | records.Unannounced) or (isinstance(record, Checkpoint) and record.extra_topics)
    is_new = is_new or (format_2 and kind in _ANNEXED)
    number, adapter, annexed = bytes([1 + is_new]), _adapter(kind), None if is_new else _ANNEXED.get(kind)
    text = adapter.dump_json(record, exclude_defaults=kind is not records.Ledger, exclude=annexed)
    if annexed and (annex := adapter.dump_json(record, exclude_defaults=True, include=annexed)) != b"{}":
        return number + _ZIPPED_JSON + _compress(text) + _compress(annex)
    return number + (_ZIPPED_JSON + _compress(text) if len(text) > _ZIP_ABOVE else _JSON + text)


def pack_fields(fields: dict[str, Any]) -> bytes:
    """A record from its fields, which are known to be valid."""
    return _NEWEST_JSON + to_json(fields)


def pack_listing(body: bytes, version: int = 0) -> bytes:
    """A listing is stored as it came, so most are never encoded, and never decoded a second time."""
    return bytes([1 + version]) + _ZIPPED_AVRO + _compress(single_object_header(Listing.TOPIC, version) + body)


def pack_as_it_came(body: bytes, writer: Schema | None) -> bytes | None:
    """None if the listing was written with a schema that is not ours."""
    versions = (None, *versions_of(Listing.TOPIC)[1:])
    return pack_listing(body, versions.index(writer)) if writer in versions else None


def pack_waiting(sealed: bytes) -> bytes:
    return bytes([FORMAT_VERSION]) + _ZIPPED_AVRO + _compress(sealed)


def unpack_waiting(value: bytes) -> bytes:
    return _THREAD.decompress(value[2:])


def listing_body(value: bytes) -> bytes | None:
    """A stored listing's Avro. None unless it is of schema version 1."""
    if not value.startswith(_FIRST_AVRO):
        return None
    header, payload = single_object_header(Listing.TOPIC), _THREAD.decompress(value[2:])
    return payload[len(header) :] if payload.startswith(header) else None


def unpack(key: Key, value: bytes, lazily: bool = False) -> Record:
    """If `lazily`, a listing's columns may stay in Avro."""
    if lazily and key.kind == "chain" and (body := listing_body(value)) and (listing := reopen_listing(body)):
        return listing
    record: Record = _action(value) if key.kind == "action" else _unpack(_KINDS[key.kind][1], value)
    return record


@lru_cache(maxsize=8)
def _action(value: bytes) -> Any:
    """One input reads it twice: to see whether the share is quiet, and in the step."""
    return _unpack(records.ActionRecord, value)


def unpack_checkpoint(value: bytes) -> Checkpoint:
    checkpoint: Checkpoint = _unpack(Checkpoint, value)
    return checkpoint


def check_version(value: bytes) -> None:
    if not value.startswith(_STARTS):
        raise UnknownFormat(f"a record starts with {value[:2]!r}, and this release reads format 1 and format 2")


def _unpack(kind: Any, value: bytes) -> Any:
    check_version(value)
    if value[1:2] == _JSON:
        return _adapter(kind).validate_json(value[2:])
    if value.startswith(_COLUMNS):
        return unpack_ledger(_THREAD.decompress(value[2:]))
    if kind not in _ANNEXED or value[0] > 1:
        payload = _THREAD.decompress(value[2:])
        return Codec().decode(Listing, payload) if kind is Listing else _adapter(kind).validate_json(payload)
    frame = zstandard.ZstdDecompressor().decompressobj()
    fields = json.loads(frame.decompress(value[2:]))
    for name, annexed in json.loads(_THREAD.decompress(frame.unused_data)).items() if frame.unused_data else ():
        fields[name] = fields[name] | annexed if name in fields else annexed
    return _adapter(kind).validate_python(fields)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
