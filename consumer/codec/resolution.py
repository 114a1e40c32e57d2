"""Fits another team's schema to ours. Fields are matched by name; what its records and enums are called is theirs."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import Any

import fastavro

from consumer.codec.schemas import Schema, versions_of
from consumer.messages.errors import Fault, Location, Refusal

_PROMOTIONS = {("int", "long"), ("bytes", "string"), ("string", "bytes")}


@lru_cache(maxsize=256)
def reader_for(writer: Schema, topic: str) -> tuple[Any, Any]:
    """The writer's schema and ours, ready for fastavro. It raises `Refusal`, naming the field that does not fit."""
    try:
        fitted = _fit(writer.expanded, versions_of(topic)[-1].expanded, (), count())
    except _Misfit as misfit:
        raise Refusal("UNREADABLE", f"its schema does not resolve to {topic}.avsc: {misfit.args[0]}") from None
    theirs, ours = map(fastavro.parse_schema, fitted)
    return theirs, ours


class _Misfit(Exception):
    pass


def _fit(theirs: Any, ours: Any, at: Location, numbers: Iterator[int]) -> tuple[Any, Any]:
    """Both schemas again, with one name for each pair of named types."""
    if isinstance(theirs, list) or isinstance(ours, list):
        return _fit_union(theirs, ours, at, numbers)
    their_type, our_type = _type(theirs), _type(ours)
    if their_type == our_type == "record":
        return _fit_record(theirs, ours, at, numbers)
    if their_type == our_type == "enum":
        name = {"name": f"T{next(numbers)}"}
        return theirs | name, ours | name
    if their_type == our_type and (part := {"array": "items", "map": "values"}.get(our_type)):
        their_part, our_part = _fit(theirs[part], ours[part], at, numbers)
        return theirs | {part: their_part}, ours | {part: our_part}
    their_meaning, our_meaning = _meaning(theirs), _meaning(ours)
    if (their_meaning, our_meaning) == ("int", "date"):  # days since 1970, without saying so
        return ours, ours
    if (their_meaning == our_meaning and their_type == our_type) or (their_meaning, our_meaning) in _PROMOTIONS:
        return theirs, ours
    raise _Misfit(Fault(at, f"is written as {their_meaning}, and must be {our_meaning}"))


def _fit_union(theirs: Any, ours: Any, at: Location, numbers: Iterator[int]) -> tuple[Any, Any]:
    """Ours are all "null or one type". A branch of theirs that does not fit fails only a record that uses it."""
    wanted = ours[-1] if isinstance(ours, list) else ours
    branches, fitted = [], None
    for branch in theirs if isinstance(theirs, list) else [theirs]:
        if fitted is None and branch != "null":
            try:
                branch, fitted = _fit(branch, wanted, at, numbers)
            except _Misfit:
                if not isinstance(theirs, list) or len([one for one in theirs if one != "null"]) == 1:
                    raise
                branch = _renamed(branch, numbers)
        else:
            branch = _renamed(branch, numbers)
        branches.append(branch)
    fitted = fitted or _renamed(wanted, numbers)
    return branches if isinstance(theirs, list) else branches[0], ["null", fitted] if isinstance(ours, list) else fitted


def _fit_record(theirs: Any, ours: Any, at: Location, numbers: Iterator[int]) -> tuple[Any, Any]:
    name = f"T{next(numbers)}"
    their_types = {field["name"]: field["type"] for field in theirs["fields"]}
    fitted, our_fields = {}, []
    for field in ours["fields"]:
        if field["name"] in their_types:
            fitted[field["name"]], kind = _fit(their_types[field["name"]], field["type"], (*at, field["name"]), numbers)
            our_fields.append({"name": field["name"], "type": kind})
        elif "default" not in field:  # the others are left to the model's defaults
            raise _Misfit(Fault((*at, field["name"]), "is missing from it"))
    their_fields = [{"name": n, "type": fitted.get(n) or _renamed(kind, numbers)} for n, kind in their_types.items()]
    record = {"type": "record", "name": name}
    return record | {"fields": their_fields}, record | {"fields": our_fields}


def _renamed(schema: Any, numbers: Iterator[int]) -> Any:
    """An expanded schema spells a type out wherever it is used, and Avro allows each name only once."""
    if isinstance(schema, list):
        return [_renamed(branch, numbers) for branch in schema]
    if not isinstance(schema, dict):
        return schema
    changes = {part: _renamed(schema[part], numbers) for part in ("items", "values") if part in schema}
    if "fields" in schema:
        changes["fields"] = [{"name": f["name"], "type": _renamed(f["type"], numbers)} for f in schema["fields"]]
    return schema | changes | ({"name": f"T{next(numbers)}"} if "name" in schema else {})


def _type(schema: Any) -> str:
    return str(schema["type"] if isinstance(schema, dict) else schema)


def _meaning(schema: Any) -> str:
    return str((isinstance(schema, dict) and schema.get("logicalType")) or _type(schema))
