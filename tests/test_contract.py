"""The schemas and the models say the same."""

import types
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Union, get_args, get_origin

import pytest
from pydantic import BaseModel

from consumer.codec.schemas import FOLDER, versions_of
from consumer.messages.chain import Chain, Series
from consumer.messages.events import ALL_EVENTS, EVENTS
from consumer.messages.inputs import ALL_INPUTS, INPUTS
from consumer.messages.terms import Terms

MODELS = ALL_INPUTS | ALL_EVENTS
DECIMAL = {"type": "bytes", "logicalType": "decimal", "precision": 28, "scale": 10}
PLAIN = {
    str: ["string"],
    bytes: ["bytes"],
    bool: ["boolean"],
    int: ["int", "long"],
    Decimal: [DECIMAL],
    date: [{"type": "int", "logicalType": "date"}],
}


def test_there_is_one_schema_for_each_topic():
    assert {path.stem for path in FOLDER.glob("*.avsc")} == (INPUTS | EVENTS).keys()
    assert {path.stem for path in FOLDER.rglob("*.avsc")} == MODELS.keys()


@pytest.mark.parametrize("topic", MODELS)
def test_names_order_types_and_defaults_agree_and_every_field_is_documented(topic):
    agree(MODELS[topic], versions_of(topic)[-1].expanded)


def agree(annotation, schema):
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation == Terms:
        agree_on_terms(schema)
    elif origin is Annotated:
        agree(arguments[0], schema)
    elif origin in (Union, types.UnionType):
        assert (arguments[1], schema[0], len(schema)) == (types.NoneType, "null", 2)
        agree(arguments[0], schema[1])
    elif origin is Literal:
        assert (schema["symbols"], schema["default"]) == (["UNKNOWN", *arguments], "UNKNOWN")
    elif origin in (list, tuple) or annotation is Chain:
        agree(arguments[0] if arguments else Series, schema["items"])
    elif origin is dict:
        agree(arguments[1], schema["values"])
    elif issubclass(annotation, BaseModel):
        assert [field["name"] for field in schema["fields"]] == list(annotation.model_fields)
        for field, ours in zip(schema["fields"], annotation.model_fields.values(), strict=True):
            assert field["doc"]
            assert ours.is_required() or default_of(field, ours.default) == ours.default
            agree(ours.annotation, field["type"])
    else:
        assert schema in PLAIN[annotation]


def default_of(field, ours):
    if field["type"] == DECIMAL and "default" in field:
        return Decimal(int.from_bytes(field["default"].encode("latin-1"))).scaleb(-10)
    return field.get("default", ours) if ours in ((), Decimal(0)) else field["default"]  # a deliverable's are for files


def agree_on_terms(schema):
    """On the wire, one record holds the fields of every kind."""
    kind, *others = schema["fields"]
    kinds = [name for model in get_args(Terms) for name in get_args(model.model_fields["kind"].annotation)]
    assert kind["type"]["symbols"] == ["UNKNOWN", *kinds]
    ours = [(name, field) for model in get_args(Terms) for name, field in model.model_fields.items() if name != "kind"]
    theirs = {field["name"]: field for field in others}
    assert theirs.keys() == {name for name, _ in ours}
    for name, field in ours:
        assert theirs[name]["doc"] and theirs[name]["default"] is None
        agree(field.annotation if field.default is None else field.annotation | None, theirs[name]["type"])
