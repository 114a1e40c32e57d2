"""Scenarios and notices, in JSON or YAML. No number passes through a float."""

import json
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache, partial
from pathlib import Path
from typing import Any

import yaml

from consumer.files.entries import Entry, InvalidFiles, Problem, field_name
from consumer.files.limits import (
    MOST_DEPTH,
    MOST_FAULTS,
    MOST_JSON_VALUES,
    MOST_YAML_VALUES,
    OverLimit,
    check_depth,
    json_values,
    over,
)
from consumer.files.sources import STDIN
from consumer.messages.errors import Fault, Location, quoted
from consumer.messages.inputs import Action, AnyInput, Close, Decision, Listing

_MODELS: dict[str, type[AnyInput]] = {"action": Action, "close": Close, "listing": Listing, "decision": Decision}
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_Fields = dict[str | int, tuple[yaml.Node, yaml.Node]]
_NULLS = ("", "~", "null", "Null", "NULL")


def is_json(path: Path, text: str) -> bool:
    """Standard input has no ending to go by."""
    return path.suffix.lower() == ".json" or (path == STDIN and re.match(r'[\s\[]*\{\s*"', text) is not None)


def read_documents(path: Path, text: str, problems: list[Problem]) -> Iterator[Entry]:
    @cache
    def nodes() -> list[yaml.Node]:
        if not as_json:
            return _composed(text)
        try:
            return _composed(text.replace("\t", " "))
        except (yaml.YAMLError, ValueError):  # JSON that is not also YAML, or too much of it, has no line numbers
            return []

    def line_of(index: int, place: Location, location: Location) -> int | None:
        return _line(nodes()[index], (*place, *location), fields_of) if nodes() else None

    fields_of = cache(_fields_of)
    as_json = is_json(path, text)
    for index, document in enumerate(
        parsed(path, lambda: [read_json(text)] if as_json else list(map(_plain, nodes())))
    ):
        for place, model, fields in _messages(document):
            if model and isinstance(fields, dict):
                yield Entry(model, fields, partial(line_of, index, place), place)
            else:
                fault = Fault(place, "should be an action, a close or a listing, with its fields under it")
                problems.append(Problem(path, line_of(index, place, ()), str(fault)))
                if len(problems) > MOST_FAULTS:
                    return


def parsed(path: Path, parse: Callable[[], list[Any]]) -> list[Any]:
    try:
        return parse()
    except json.JSONDecodeError as error:
        problem = Problem(path, error.lineno, f"is not JSON: {error.msg.removesuffix(' at')} at column {error.colno}")
    except yaml.MarkedYAMLError as error:
        problem = Problem(
            path, error.problem_mark.line + 1 if error.problem_mark else None, f"is not YAML: {error.problem}"
        )
    except OverLimit as error:
        problem = Problem(path, None, str(error))
    except (yaml.YAMLError, ValueError, ArithmeticError) as error:
        problem = Problem(path, None, f"cannot be read: {str(error).splitlines()[0]}")
    except RecursionError:
        problem = Problem(path, None, "is nested too deeply")
    raise InvalidFiles([problem])


def read_json(text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for name, value in pairs:
            if name in fields:
                raise ValueError(f"{quoted(name)} is given twice in one object")
            fields[name] = value
        return fields

    if json_values(text) > MOST_JSON_VALUES:
        raise OverLimit(over(MOST_JSON_VALUES, "values"))
    document = json.loads(
        text, parse_float=Decimal, parse_int=Decimal, parse_constant=str, object_pairs_hook=without_repeats
    )
    check_depth(document)
    return document


def _composed(text: str) -> list[yaml.Node]:
    """It is measured first, as a stream: libyaml builds nodes by recursion, and an alias repeats all that it names."""
    values, named = 0, dict[str | None, tuple[int, int]]()
    opened: list[tuple[str | None, int]] = []
    deepest = [0]
    for event in yaml.parse(text, _LOADER):
        size = height = 0
        if isinstance(event, yaml.ScalarEvent):
            named[event.anchor] = size, height = 1 + len(event.value) // 100, 0
        elif isinstance(event, yaml.AliasEvent):
            size, height = named.get(event.anchor, (1, 0))
        elif isinstance(event, yaml.CollectionStartEvent):
            named[event.anchor] = 1, MOST_DEPTH  # until it ends, an alias of it would nest without end
            opened.append((event.anchor, values))
            deepest.append(0)
            size = 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, before), height = opened.pop(), deepest.pop() + 1
            named[anchor] = values - before, height
        deepest[-1] = max(deepest[-1], height)
        if len(opened) + height > MOST_DEPTH:
            raise OverLimit("is nested too deeply")
        if (values := values + size) > MOST_YAML_VALUES:
            raise OverLimit(over(MOST_YAML_VALUES, "keys and values, with its aliases written out"))
    return list(yaml.compose_all(text, _LOADER))


def _plain(node: yaml.Node) -> Any:
    """Every scalar stays text, for YAML would make a float of 24.73, and 8 of 010."""
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value in _NULLS else node.value
    if isinstance(node, yaml.SequenceNode):
        return list(map(_plain, node.value))
    fields: dict[str, Any] = {}
    for key, value in node.value:
        if (name := str(key.value)) in fields:
            raise yaml.MarkedYAMLError(problem=f"{quoted(name)} is given twice", problem_mark=key.start_mark)
        fields[name] = _plain(value)
    return fields


def _messages(document: Any, place: Location = ()) -> Iterator[tuple[Location, type[AnyInput] | None, Any]]:
    """A document is a scenario, a list of messages, or one notice with its fields at the top."""
    names = {field_name(key): value for key, value in document.items()} if isinstance(document, dict) else {}
    if not place and "messages" in names:
        yield from _messages(names["messages"] or [], ("messages",))
    elif isinstance(document, list) and place in ((), ("messages",)):
        for row, message in enumerate(document):
            yield from _messages(message, (*place, row))
    elif names.keys() & _MODELS.keys():
        yield from (((*place, name), _MODELS.get(name), fields) for name, fields in names.items())
    elif document is not None or place:
        model = max(_MODELS.values(), key=lambda model: len(names.keys() & model.model_fields.keys()))
        yield place, model if names.keys() & model.model_fields.keys() else None, document


def _fields_of(node: yaml.Node) -> _Fields:
    """By the name as written and as meant. The first of a name counts."""
    pairs = reversed(node.value)
    return {name: (key, value) for key, value in pairs for name in (str(key.value), field_name(key.value))}


def _line(node: yaml.Node, location: Location, fields_of: Callable[[yaml.Node], _Fields]) -> int:
    """The line of the field or, if it is missing, of what should hold it."""
    line = node.start_mark.line
    for step in location:
        if isinstance(node, yaml.SequenceNode) and isinstance(step, int):
            node = node.value[step]
            line = node.start_mark.line
        elif isinstance(node, yaml.MappingNode):
            if not (found := fields_of(node).get(step)):
                break
            line, node = found[0].start_mark.line, found[1]
    return int(line) + 1
