"""Someone else's table, in CSV, JSON or a workbook, as rows whose cells are found by their column's name."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from consumer.files.documents import parsed, read_json
from consumer.files.entries import InvalidFiles, Problem, field_name
from consumer.files.mapping import column_in
from consumer.files.mistaken import refuse_custody_messages
from consumer.files.sources import InputFile, Notify
from consumer.files.tables import first_rows, rows_of
from consumer.files.text import text_of
from consumer.files.workbooks import Rows, Typed, read_sheets
from consumer.messages.errors import a_few, quoted

Row = dict[str, str]


class Table(NamedTuple):
    path: Path
    has_commas: bool
    rows: list[tuple[int, Row]]
    """In JSON, a row's number stands in for its line."""


def read_tables(
    source: InputFile, needed: Sequence[str], encoding: str | None, notify: Notify, optional: Sequence[str] = ()
) -> Iterator[Table]:
    if not source.is_workbook:
        text = text_of(source.path, source.raw, encoding)
        refuse_custody_messages(source.path, text)
        is_json = source.path.suffix.lower() in (".json", ".jsonl") or text.lstrip().startswith(
            ('{"', "[{", "{\n", "[\n")
        )
        yield _table(source.path, _json_rows(source.path, text) if is_json else text, needed, optional)
        return
    sheets = dict(read_sheets(source, notify))
    fitting = [
        path for path, rows in sheets.items() if any(_found(row, needed) > 1 for *_, row in first_rows(path, rows))
    ]
    for path, rows in sheets.items():
        if path in fitting or not fitting:
            yield _table(path, rows, needed, optional)
        else:
            notify(Problem(path, None, "lacks the mapping's columns, and is left out"))


def _found(row: list[str], needed: Sequence[str]) -> int:
    names = list(map(field_name, row))
    return sum(column_in(names, name) is not None for name in needed)


def _table(path: Path, text: str | Rows, needed: Sequence[str], optional: Sequence[str]) -> Table:
    nothing: tuple[str, int, list[str]] = (",", 1, [])
    delimiter, line, header = max(
        first_rows(path, text), key=lambda at: (_found(at[2], needed), len(at[2])), default=nothing
    )
    names = list(map(field_name, header))
    places = {name: at for name in (*needed, *optional) if (at := column_in(names, name)) is not None}
    has = a_few([quoted(name) for name in header if name], 40) or "none"
    faults = (
        [f"has no column {a_few(absent, 20)}; its columns are {has}"]
        if (absent := [quoted(n) for n in needed if n not in places])
        else []
    )
    faults += [f"has two columns {quoted(name)}" for name, at in places.items() if names.count(names[at]) > 1]
    problems, rows = [Problem(path, line or None, fault) for fault in faults], []
    for number, row in () if problems else rows_of(path, text, delimiter, first=line + 1):
        if "".join(row[len(header) :]).strip() or any(
            cell.count(delimiter) >= len(header) - 1 and "\n" in cell for cell in row
        ):
            problems.append(Problem(path, number, f"does not fit the header's {len(header)} columns; check its quotes"))
        elif "".join(row).strip() and (row[0] != header[0] or row != header):
            cells = ((name, row[at] if at < len(row) else "") for name, at in places.items())
            rows.append((number, {name: cell if isinstance(cell, Typed) else cell.strip() for name, cell in cells}))
    if problems:
        raise InvalidFiles(problems)
    return Table(path, delimiter == ",", rows)


def _json_rows(path: Path, text: str) -> Rows:
    """A list of objects, an object that holds one such list, or one object a line."""
    lines = text.strip().split("\n")
    is_by_line = len(lines) > 1 and all(line.startswith("{") or not line.strip() for line in lines)
    found = parsed(
        path, lambda: [read_json(line) for line in lines if line.strip()] if is_by_line else [read_json(text)]
    )
    if not is_by_line and len(lists := list(_lists_in(found[0]))) > 1:
        raise InvalidFiles([Problem(path, None, "holds several lists of objects, so its rows are not certain")])
    records = [
        dict(_flat(record)) for record in (found if is_by_line or not lists else lists[0]) if isinstance(record, dict)
    ]
    header = list(dict.fromkeys(name for record in records for name in record))
    return [
        (0, header),
        *((number, [record.get(name, "") for name in header]) for number, record in enumerate(records, 1)),
    ]


def _lists_in(value: Any) -> Iterator[list[Any]]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        yield value
    elif isinstance(value, dict):
        for inner in value.values():
            yield from _lists_in(inner)


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif isinstance(value, Decimal) and abs(value.adjusted()) < 100:
            yield prefix + name, Typed(f"{value:f}")
        else:
            yield prefix + name, "" if value is None else str(value)
