"""Someone else's table, in text, JSON or a workbook, as rows whose cells are found by their column's name or place."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from consumer.files.entries import InvalidFiles, Problem, field_name
from consumer.files.json_rows import JsonRows, looks_like_json
from consumer.files.limits import MOST_FAULTS, MOST_LINE_LENGTH, check_limit
from consumer.files.mapping import Reading, columns_in, is_position
from consumer.files.mistaken import refuse_custody_messages, refuse_xml
from consumer.files.sources import InputFile, Notify
from consumer.files.tables import first_rows, rows_of
from consumer.files.text import is_blank, text_of
from consumer.files.workbooks import Rows, Typed, read_sheets
from consumer.messages.errors import a_few, quoted

Row = dict[str, str]

_WITH_A_HEADER = Reading()


class Table(NamedTuple):
    path: Path
    has_commas: bool
    rows: Iterable[tuple[int, Row]]
    """They are read as they are taken. In JSON, a row's number stands in for its line."""


class _Wanted(NamedTuple):
    needed: Sequence[str]
    optional: Sequence[str]

    def found(self, header: list[str]) -> int:
        names = list(map(field_name, header))
        return sum(bool(columns_in(names, name)) for name in self.needed)

    def places(self, path: Path, line: int | None, header: list[str]) -> dict[str, int]:
        names = list(map(field_name, header))
        places = {name: found for name in (*self.needed, *self.optional) if (found := columns_in(names, name))}
        faults = [
            f"has two columns {quoted(name)}; write {quoted(f'{header[at]}#1')} or {quoted(f'{header[at]}#2')}"
            for name, (at, *others) in places.items()
            if others
        ]
        if absent := [quoted(name) for name in self.needed if name not in places]:
            named = a_few([quoted(name) for name in header if name], 40)
            has = f"its columns are {named}" if named else f"it has {len(header):,}, without names"
            faults.insert(0, f"has no column {a_few(absent, 20)}; {has}")
        if faults:
            raise InvalidFiles([Problem(path, line, fault) for fault in faults])
        return {name: at for name, (at,) in places.items()}


def read_tables(
    source: InputFile,
    needed: Sequence[str],
    encoding: str | None,
    notify: Notify,
    optional: Sequence[str] = (),
    reading: Reading = _WITH_A_HEADER,
) -> Iterator[Table]:
    wanted = _Wanted(needed, optional)
    if not source.is_workbook:
        yield _from_text(source.path, text_of(source.path, source.raw, encoding), wanted, reading)
        return
    sheets = dict(read_sheets(source, notify))
    fitting = [
        path for path, rows in sheets.items() if any(wanted.found(row) > 1 for *_, row in first_rows(path, rows))
    ]
    read = _with_header if reading.layout == "header" else _without_header
    for path, rows in sheets.items():
        if path in fitting or not fitting:
            yield read(path, rows, wanted, None)
        else:
            notify(Problem(path, None, "lacks the mapping's columns, and is left out"))


def _from_text(path: Path, text: str, wanted: _Wanted, reading: Reading) -> Table:
    if is_blank(text):
        return Table(path, False, [])
    refuse_custody_messages(path, text)
    refuse_xml(path, text)
    if reading.layout == "lines":
        return Table(path, False, _lines(path, text, wanted.places(path, None, [""])))
    if reading.rows is not None or looks_like_json(path, text):
        return _from_json(path, text, wanted, reading.rows)
    return (_with_header if reading.layout == "header" else _without_header)(path, text, wanted, reading.delimiter)


def _lines(path: Path, text: str, names: Iterable[str]) -> Iterator[tuple[int, Row]]:
    """A line is one cell. It keeps its blanks, since its parts are found by counting."""
    number, counted = 1, 0
    for line in re.finditer(r"^[^\S\n]*+\S.*", text, re.MULTILINE):
        number, counted = number + text.count("\n", counted, line.start()), line.start()
        check_limit(path, line.end() - line.start(), MOST_LINE_LENGTH, "characters in a line", number)
        yield number, dict.fromkeys(names, line[0])


def _from_json(path: Path, text: str, wanted: _Wanted, rows: str | None) -> Table:
    records = JsonRows(path, text, rows, [*wanted.needed, *wanted.optional])
    if not (header := records.header()):
        return Table(path, False, [])
    keys = {name: header[at] for name, at in wanted.places(path, None, header).items()}
    cells = (
        (number, {name: _stripped(record.get(key, "")) for name, key in keys.items()})
        for number, record in enumerate(records, 1)
        if any(map(str.strip, record.values()))
    )
    return Table(path, False, cells)


def _with_header(path: Path, text: str | Rows, wanted: _Wanted, given: str | None) -> Table:
    """The header is the row with the most columns that are needed. With no names to go by, it is the first such."""
    by_name = not all(map(is_position, wanted.needed))
    delimiter, line, header = max(
        (at for at in first_rows(path, text) if given in (None, at[0])),
        key=lambda at: (wanted.found(at[2]), len(at[2]) * by_name),
        default=(",", 1, []),
    )
    places = wanted.places(path, line, header)
    rows = ((number, row) for number, row in rows_of(path, text, delimiter, first=line + 1) if row != header)
    widths = range(len(header) + 1)
    return Table(path, delimiter == ",", _cells(path, delimiter, rows, places, widths, "the header's"))


def _without_header(path: Path, text: str | Rows, wanted: _Wanted, given: str | None) -> Table:
    delimiter = given or ("," if isinstance(text, str) else "\t")
    line, first = next((row for row in rows_of(path, text, delimiter) if "".join(row[1]).strip()), (1, []))
    places = wanted.places(path, line, [""] * len(first))
    widths = range(len(first) * isinstance(text, str), len(first) + 1)  # a lost cell shifts those after it
    rows = rows_of(path, text, delimiter)
    return Table(path, delimiter == ",", _cells(path, delimiter, rows, places, widths, "the first row's"))


def _cells(
    path: Path,
    delimiter: str,
    found: Iterable[tuple[int, list[str]]],
    places: dict[str, int],
    widths: range,
    whose: str,
) -> Iterator[tuple[int, Row]]:
    problems, width = [], widths[-1]
    for number, row in found:
        if not "".join(row).strip():
            continue
        swallows_rows = any(cell.count(delimiter) >= width - 1 and "\n" in cell for cell in row)
        if len(row) < widths[0] or "".join(row[width:]).strip() or swallows_rows:
            problems.append(Problem(path, number, f"does not fit {whose} {width} columns; check its quotes"))
            if len(problems) > MOST_FAULTS:
                break
        else:
            yield number, {name: _stripped(row[at]) if at < len(row) else "" for name, at in places.items()}
    if problems:
        raise InvalidFiles(problems)


def _stripped(cell: str) -> str:
    return cell if isinstance(cell, Typed) else cell.strip()
