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
from consumer.files.sources import STDIN
from consumer.messages.errors import Fault, Location, quoted
from consumer.messages.inputs import Action, AnyInput, Close, Decision, Listing

_MODELS: dict[str, type[AnyInput]] = {"action": Action, "close": Close, "listing": Listing, "decision": Decision}
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")


def is_json(path: Path, text: str) -> bool:
    """Standard input has no ending to go by."""
    return path.suffix.lower() == ".json" or (path == STDIN and re.match(r'[\s\[]*\{\s*"', text) is not None)


def read_documents(path: Path, text: str, problems: list[Problem]) -> Iterator[Entry]:
    @cache
    def nodes() -> list[yaml.Node]:
        return list(yaml.compose_all(text.replace("\t", " ") if as_json else text, _LOADER))

    def line_of(index: int, place: Location, location: Location) -> int | None:
        try:
            return _line(nodes()[index], (*place, *location))
        except yaml.YAMLError:  # JSON that is not also YAML
            return None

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


def parsed(path: Path, parse: Callable[[], list[Any]]) -> list[Any]:
    try:
        return parse()
    except json.JSONDecodeError as error:
        problem = Problem(path, error.lineno, f"is not JSON: {error.msg}")
    except yaml.MarkedYAMLError as error:
        problem = Problem(
            path, error.problem_mark.line + 1 if error.problem_mark else None, f"is not YAML: {error.problem}"
        )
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

    return json.loads(
        text, parse_float=Decimal, parse_int=Decimal, parse_constant=str, object_pairs_hook=without_repeats
    )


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


def _line(node: yaml.Node, location: Location) -> int:
    """The line of the field or, if it is missing, of what should hold it."""
    line = node.start_mark.line
    for step in location:
        if isinstance(node, yaml.SequenceNode) and isinstance(step, int):
            node = node.value[step]
            line = node.start_mark.line
        elif isinstance(node, yaml.MappingNode):
            found = [pair for pair in node.value if step in (pair[0].value, field_name(pair[0].value))]
            if not found:
                break
            line, node = found[0][0].start_mark.line, found[0][1]
    return int(line) + 1
