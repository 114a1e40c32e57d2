"""The Avro schemas: ours, from schemas/, and those that a registry hands us."""

import json
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, Self

import fastavro
from fastavro.schema import fingerprint, to_parsing_canonical_form

_PACKAGE = Path(__file__).parent.parent
FOLDER = _PACKAGE / "schemas" if (_PACKAGE / "schemas").is_dir() else _PACKAGE.parent / "schemas"
"""Inside the package in a wheel, and beside it in a checkout."""


@dataclass(frozen=True)
class Layout:
    """All that decides how a value lies in bytes: a schema without its type names, docs and defaults."""

    type: str
    logical_type: str | None = None
    precision: int = 0
    scale: int = 0
    size: int = 0
    symbols: tuple[str, ...] = ()
    parts: tuple[Self, ...] = ()
    """A record's fields, a union's branches, or the item of an array or map."""
    names: tuple[str, ...] = ()


class Schema:
    def __init__(self, text: str) -> None:
        self.text = text
        self.parsed: Any = fastavro.parse_schema(json.loads(text))
        self.expanded: Any = fastavro.schema.expand_schema(json.loads(text))
        self.layout = layout_of(self.expanded)
        self.fingerprint = bytes.fromhex(fingerprint(to_parsing_canonical_form(self.parsed), "CRC-64-AVRO"))
        for field in self.parsed.get("fields", ()) if isinstance(self.parsed, dict) else ():
            if isinstance(field["type"], dict) and field["type"]["type"] == "bytes" and "default" in field:
                field["default"] = field["default"].encode("latin-1")  # fastavro cannot write it as JSON spells it


@cache
def versions_of(topic: str) -> tuple[Schema, ...]:
    """The topic's schemas, oldest first. Each only adds defaulted fields and symbols to the one before."""
    paths = (folder / f"{topic}.avsc" for folder in (FOLDER, FOLDER / "v2", FOLDER / "v3"))
    found = tuple(Schema(path.read_text(encoding="utf-8")) for path in paths if path.exists())
    if not found:
        raise FileNotFoundError(f"there is no schema for {topic}")
    return found


def schema_of(topic: str) -> Schema:
    """The topic's oldest schema."""
    return versions_of(topic)[0]


def layout_of(schema: Any) -> Layout:
    match schema:
        case str():
            return Layout(schema)
        case list():
            return Layout("union", parts=tuple(map(layout_of, schema)))
        case {"type": "record", "fields": fields}:
            parts = tuple(layout_of(field["type"]) for field in fields)
            return Layout("record", parts=parts, names=tuple(field["name"] for field in fields))
        case {"type": "array", "items": item} | {"type": "map", "values": item}:
            return Layout(schema["type"], parts=(layout_of(item),))
    sizes = {name: schema.get(name, 0) for name in ("precision", "scale", "size")}
    return Layout(schema["type"], schema.get("logicalType"), symbols=tuple(schema.get("symbols", ())), **sizes)


def write(schema: Any, value: object) -> bytes:
    """Avro's binary encoding, by fastavro. A field that the schema lacks is an error."""
    buffer = BytesIO()
    fastavro.schemaless_writer(buffer, schema, value, strict_allow_default=True)
    return buffer.getvalue()


def read(schema: Any, body: bytes, reader: Any = None) -> Any:
    """The inverse of `write`, for bytes whose structure has been checked."""
    return fastavro.schemaless_reader(BytesIO(body), schema, reader)
