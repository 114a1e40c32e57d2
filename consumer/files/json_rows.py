"""The rows in someone else's JSON, each as cells by name."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from consumer.files.documents import parsed, read_json
from consumer.files.entries import InvalidFiles, Problem
from consumer.files.limits import MOST_COLUMNS, MOST_JSON_VALUES, check_limit, json_values
from consumer.files.workbooks import Typed
from consumer.messages.errors import a_few, quoted

_LONGEST_NAME = 200
_FROM_THE_TOP = "$."


def looks_like_json(path: Path, text: str) -> bool:
    return path.suffix.lower() in (".json", ".jsonl") or re.match(r'\s*([\[{]\n|[\[\s]*+\{\s*"|\[\[)', text) is not None


class JsonRows:
    """Objects or lists: those at the path `rows`, or one a line, or else the only list of objects in the file."""

    def __init__(self, path: Path, text: str, rows: str | None, wanted: Sequence[str]) -> None:
        self._path = path
        check_limit(path, json_values(text), MOST_JSON_VALUES, "values")  # of all its lines together
        from_the_top = [name for either in wanted for name in either.split("|") if name.startswith(_FROM_THE_TOP)]
        self._records: list[tuple[Any, dict[str, str]]] = []
        documents = self._documents(text)
        for document in documents:
            shared = {
                name: _text(value)
                for name in from_the_top
                if len(found := _at(document, _steps(name))) == 1 and not isinstance(value := found[0], dict | list)
            }
            if rows is not None:
                records = self._records_at(document, rows)
            else:
                records = self._only_list(document) if len(documents) == 1 else [document]
            self._records += ((record, shared) for record in records)

    def __iter__(self) -> Iterator[dict[str, str]]:
        for number, (record, shared) in enumerate(self._records, 1):
            if not isinstance(record, dict | list):
                raise self._refusal(f"row {number:,} is {quoted(_text(record))}, and not an object or a list")
            yield dict(self._flat(record)) | shared

    def header(self) -> list[str]:
        names: dict[str, str] = {}
        for cells in self:
            names |= cells
            check_limit(self._path, len(names), MOST_COLUMNS, "columns")
        return list(names)

    def _documents(self, text: str) -> list[Any]:
        """The file as a whole, unless each of several lines is an object."""
        text = text.rstrip()
        if "\n" not in text.lstrip() or re.search(r"^(?!\{|[^\S\n]*$)", text, re.MULTILINE):
            return parsed(self._path, lambda: [read_json(text)])
        return [self._line(text, line) for line in re.finditer(r"^\{.*", text, re.MULTILINE)]

    def _line(self, text: str, line: re.Match[str]) -> Any:
        try:
            return parsed(self._path, lambda: [read_json(line[0])])[0]
        except InvalidFiles as error:
            raise self._refusal(error.problems[0].message, text.count("\n", 0, line.start()) + 1) from None

    def _records_at(self, document: Any, rows: str) -> list[Any]:
        found = [document]
        for step in _steps(rows):
            if lacking := [value for value in found if step != "*" and not _at(value, [step])]:
                keys = a_few(list(map(quoted, lacking[0])), 20) if isinstance(lacking[0], dict) else ""
                raise self._refusal(
                    f"has no {quoted(step)} on the path {quoted(rows)}; it has {keys or 'no key'} there"
                )
            found = [inner for value in found for inner in _at(value, [step])]
        return [record for value in found for record in (value if isinstance(value, list) else [value])]

    def _only_list(self, document: Any) -> list[Any]:
        lists = dict(_lists_in(document, ()))
        if len(lists) > 1:
            paths = a_few([quoted(".".join(steps)) for steps in list(lists)[:10]])
            raise self._refusal(f"holds several lists of objects, such as {paths}; give their path as `rows`")
        return next(iter(lists.values()), document if isinstance(document, list) else [document])

    def _flat(self, record: dict[str, Any] | list[Any], prefix: str = "") -> Iterator[tuple[str, str]]:
        for key, value in _items(record):
            if len(name := prefix + key) > _LONGEST_NAME:
                raise self._refusal(f"has a column whose name is over {_LONGEST_NAME} characters: {quoted(name)}")
            if isinstance(value, dict):
                yield from self._flat(value, f"{name}.")
            else:
                yield name, _text(value)

    def _refusal(self, message: str, line: int | None = None) -> InvalidFiles:
        return InvalidFiles([Problem(self._path, line, message)])


def _steps(path: str) -> list[str]:
    return [] if path == "$" else path.removeprefix(_FROM_THE_TOP).split(".")


def _items(value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        yield from value.items()
    elif isinstance(value, list):
        yield from ((str(at), item) for at, item in enumerate(value))


def _at(value: Any, steps: Sequence[str]) -> list[Any]:
    """A step is a key, a place in a list from 0, or * for all."""
    found = [value]
    for step in steps:
        found = [inner for outer in found for key, inner in _items(outer) if step in ("*", key)]
    return found


def _lists_in(value: Any, steps: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        yield steps, value
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _lists_in(inner, (*steps, key))


def _text(value: Any) -> str:
    if isinstance(value, Decimal) and abs(value.adjusted()) < 100:
        return Typed(f"{value:f}")
    return "" if value is None else str(value)
