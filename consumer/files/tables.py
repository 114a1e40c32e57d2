"""Closes or series as a table. The columns are the fields' names, and rows of series are grouped into listings."""

import csv
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from io import StringIO
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from consumer.files.entries import Entry, InvalidFiles, Problem, field_name
from consumer.files.headers import OTHER_NAMES, names_in
from consumer.files.limits import MOST_CELLS, MOST_COLUMNS, MOST_FAULTS, MOST_LINE_LENGTH, check_limit
from consumer.files.mistaken import refuse_xml
from consumer.files.numbers import DecimalMark
from consumer.files.sources import InputFile, Notify
from consumer.files.text import text_of
from consumer.files.workbooks import Rows, as_value, read_sheets
from consumer.messages.chain import Series
from consumer.messages.errors import Location, a_few, quoted
from consumer.messages.inputs import Close, Listing

TITLE_ROWS = 50
NO_DELIMITER = "\0"
HEAD = {name: field for name, field in Listing.model_fields.items() if name != "series"}
COLUMNS = {Close: Close.model_fields, Listing: HEAD | Series.model_fields}


class Columns(NamedTuple):
    """Those of one kind of table."""

    required: Collection[str]
    optional: Collection[str]
    other_names: Mapping[str, Collection[str]]
    wanted: str
    """In words."""
    model: type[Close] | type[Listing] | None = None

    def has(self, name: str) -> bool:
        return name in self.required or name in self.optional


INPUT_TABLES = [
    Columns(
        [name for name, field in COLUMNS[model].items() if field.is_required()],
        [name for name, field in COLUMNS[model].items() if not field.is_required()],
        OTHER_NAMES[model],
        wanted,
        model,
    )
    for model, wanted in (
        (Close, "isin, market, date, price, currency for closes"),
        (Listing, "those of a listing and its series"),
    )
]


class Header(NamedTuple):
    model: type[Close] | type[Listing]
    delimiter: str
    line: int
    names: list[str]
    written: Sequence[str] = ()
    other: Columns | None = None
    """If the table is not one of closes or series, these count in place of the model's."""

    @property
    def columns(self) -> Columns:
        return self.other or next(columns for columns in INPUT_TABLES if columns.model is self.model)

    @property
    def known(self) -> list[str]:
        return list(filter(self.columns.has, self.names))

    @property
    def places(self) -> dict[str, int]:
        """Where in a row each known column stands."""
        return {name: self.names.index(name) for name in self.known}

    @property
    def usual_mark(self) -> DecimalMark | None:
        return "point" if self.delimiter == "," else None

    def remarks(self) -> Iterator[str]:
        """What its reader might not expect."""
        pairs, fields = list(zip(self.names, self.written, strict=True)), {} if self.other else COLUMNS[self.model]
        for name, written in pairs:
            has_a_default = name in fields and fields[name].default is not None and not fields[name].is_required()
            if name != field_name(written) and (has_a_default or self.other):
                yield f"column {quoted(written)} is read as {name}"
        if ignored := [quoted(written) for name, written in pairs if name and not self.columns.has(name)]:
            yield f"ignored column{'s' * (len(ignored) > 1)}: {a_few(ignored, 50)}"


def tables_in(
    source: InputFile, kinds: Sequence[Columns], encoding: str | None, notify: Notify
) -> list[tuple[Path, str | Rows]]:
    """A text file, or the sheets of a workbook. Of several sheets, one without a header is left out."""
    if not source.is_workbook:
        refuse_xml(source.path, text := text_of(source.path, source.raw, encoding))
        return [(source.path, text)]
    sheets = dict(read_sheets(source, notify))
    for other in [name for name, rows in sheets.items() if len(sheets) > 1 and not has_header(name, rows, kinds)]:
        notify(Problem(other, None, "has no header row with the fields' names, and is left out"))
        del sheets[other]
    return list(sheets.items())


def find_header(path: Path, text: str | Rows, kinds: Sequence[Columns] = INPUT_TABLES) -> Header:
    """The row, and the delimiter, that give the most known columns."""
    header = _best_header(path, text, kinds)
    if header is None or len(header.known) < 2:
        wanted = ", or ".join(columns.wanted for columns in kinds)
        advice = "`exdate convert` reads other tables"
        raise InvalidFiles([Problem(path, None, f"has no header row with the fields' names: {wanted}; {advice}")])
    if problems := [Problem(path, header.line, message) for message in _header_faults(header)]:
        raise InvalidFiles(problems)
    return header


def has_header(path: Path, text: str | Rows, kinds: Sequence[Columns] = INPUT_TABLES) -> bool:
    with suppress(InvalidFiles):
        return (header := _best_header(path, text, kinds)) is not None and len(header.known) > 2
    return False


def first_rows(path: Path, text: str | Rows) -> Iterator[tuple[str, int, list[str]]]:
    """The rows that may be the header, by each delimiter that the text may have."""
    for delimiter in ",;\t|" if isinstance(text, str) else [NO_DELIMITER]:
        yield from ((delimiter, *row) for row in islice(rows_of(path, text[:100_000], delimiter, 0), TITLE_ROWS))


def _best_header(path: Path, text: str | Rows, kinds: Sequence[Columns]) -> Header | None:
    candidates = (
        Header(one.model or Close, delimiter, line, names_in(one.other_names, row), row, None if one.model else one)
        for delimiter, line, row in first_rows(path, text)
        for one in kinds
    )
    return max(candidates, key=lambda header: len(header.known), default=None)


def _header_faults(header: Header) -> Iterator[str]:
    columns, known = header.columns, Counter(header.known)
    absent = [name for name in (*columns.required, *columns.optional) if name not in header.names]
    for name in dict.fromkeys(header.names):
        if known[name] > 1:
            yield f"{name}: there are two such columns"
        elif name not in known and (meant := get_close_matches(name, absent, n=1, cutoff=0.8)):
            absent.remove(meant[0])
            yield f"{meant[0]}: column {quoted(name)} looks like a misspelling of it; mend it, or name it apart"
    yield from (f"{name}: there is no such column" for name in absent if name in columns.required)


def cells_of(
    path: Path, text: str | Rows, header: Header, problems: list[Problem]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its cells in the known columns."""
    places = header.places.items()
    return ((line, {name: row[at] for name, at in places}) for line, row in body_of(path, text, header, problems))


def body_of(path: Path, text: str | Rows, header: Header, problems: list[Problem]) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something and fit the header, each with its line."""
    places = list(header.places.values())
    width, needed = len(header.names), max(places) + 1
    first = field_name((header.written or header.names)[0])
    word = max(first.split("_"), key=len)  # a quick sign of a repeated header
    for line, row in rows_of(path, text, header.delimiter, first=header.line + 1):
        if not (whole := "".join(row)).strip() or (
            word in row[0].lower()
            and field_name(row[0]) == first
            and names_in(header.columns.other_names, row) == header.names
        ):
            continue
        if "\n" in whole and any(cell.count(header.delimiter) >= needed - 1 and "\n" in cell for cell in row):
            problems.append(Problem(path, line, "has a quote that is not closed, and swallows the rows below"))
        elif len(row) != width and (len(row) < needed or "".join(row[width:]).strip()):
            hint = "; put a value that holds the delimiter in quotes" if len(row) > width else ""
            problems.append(Problem(path, line, f"has {len(row)} cells, and the header has {width}{hint}"))
        elif not row[places[0]] and not any(row[at] for at in places):
            at, cell = next((at, cell) for at, cell in enumerate(row, 1) if cell.strip())
            stray = f"has nothing in the fields' columns, but {quoted(cell)} in column {at:,}; delete the row"
            problems.append(Problem(path, line, stray))
        else:
            yield line, list(map(_undefused, row)) if "'" in whole else row
            continue
        if len(problems) > MOST_FAULTS:
            return


def entry_of(model: type[Close] | type[Listing], cells: dict[str, str], line: int) -> Entry:
    fields: dict[str, Any] = {name: as_value(cell) for name, cell in cells.items()}
    series = {name: fields.pop(name) for name in Series.model_fields if name in fields}
    return Entry(model, fields | {"series": [series]} if series else fields, partial(line_in, [line]))


def read_rows(path: Path, text: str | Rows, header: Header, problems: list[Problem]) -> Iterator[Entry]:
    """One entry per row. For series that is a listing of one, until `group_listings` joins them."""
    return (entry_of(header.model, cells, line) for line, cells in cells_of(path, text, header, problems))


def group_listings(path: Path, rows: list[Entry], problems: list[Problem]) -> list[Entry]:
    """Released in 0.1. exdate itself now reads a table by column, which is much quicker."""
    of_listing = {name: field for name, field in Listing.model_fields.items() if name != "series"}
    groups: dict[tuple[object, ...], tuple[Entry, list[int | None]]] = {}
    for row in rows:
        head = {name: row.fields.get(name, field.default) for name, field in of_listing.items()}
        identity = tuple(head[name] for name in ("isin", "venue", "product", "date", "revision"))
        if identity not in groups:
            lines: list[int | None] = []
            groups[identity] = Entry(Listing, row.fields | {"series": []}, partial(line_in, lines)), lines
        listing, lines = groups[identity]
        listing.fields["series"] += row.fields["series"]
        lines.append(row.line_of(()))
        for name in (
            name for name, field in of_listing.items() if head[name] != listing.fields.get(name, field.default)
        ):
            problems.append(Problem(path, lines[-1], f"{name}: differs from line {lines[0]}, of the same listing"))
    return [listing for listing, _ in groups.values()]


def _undefused(cell: str) -> str:
    """In the CSV that we write, an apostrophe keeps a spreadsheet from running such text."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def line_in(lines: Sequence[int | None], location: Location) -> int | None:
    return lines[int(location[1]) if location[:1] == ("series",) and len(location) > 1 else 0]


def rows_of(path: Path, text: str | Rows, delimiter: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    if not isinstance(text, str):
        yield from (row for row in text if row[0] >= first)
        return
    check_limit(path, text.count(delimiter), MOST_CELLS, "cells")
    reader = csv.reader(chain.from_iterable(_blocks(path, text)), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if len(row) > MOST_COLUMNS:
                check_limit(path, len(row), MOST_COLUMNS, "columns", line)
            if line >= first:
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InvalidFiles([Problem(path, line, f"is not CSV: {error}")]) from None


def _blocks(path: Path, text: str) -> Iterator[StringIO]:
    """Whole lines, a megabyte at a time, as `StringIO` takes four bytes for a character."""
    start = 0
    while start < len(text):
        end = text.rfind("\n", start, start + MOST_LINE_LENGTH + 1) + 1
        if not end:
            end, line = len(text), text.count("\n", 0, start) + 1
            check_limit(path, end - start, MOST_LINE_LENGTH, "characters in a line", line)
        yield StringIO(text[start:end])
        start = end
