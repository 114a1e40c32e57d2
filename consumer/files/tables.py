"""Closes or series as CSV. The columns are the fields' names, and rows of series are grouped into listings."""

import csv
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from functools import partial
from io import StringIO
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from consumer.files.entries import Entry, InvalidFiles, Problem, field_name
from consumer.messages.chain import Series
from consumer.messages.errors import Location, quoted
from consumer.messages.inputs import Close, Listing

_TITLE_ROWS = 50
_HEAD = {name: field for name, field in Listing.model_fields.items() if name != "series"}
_COLUMNS = {Close: Close.model_fields, Listing: _HEAD | Series.model_fields}


class Header(NamedTuple):
    model: type[Close] | type[Listing]
    delimiter: str
    line: int
    names: list[str]

    @property
    def known(self) -> list[str]:
        return [name for name in self.names if name in _COLUMNS[self.model]]


def find_header(path: Path, text: str) -> Header:
    """The row, and the delimiter, that give the most known columns."""
    candidates = [
        Header(model, delimiter, line, list(map(field_name, row)))
        for delimiter in ",;\t|"
        for line, row in islice(_rows(path, text[:100_000], delimiter), _TITLE_ROWS)
        for model in (Close, Listing)
    ]
    header = max(candidates, key=lambda header: len(header.known), default=None)
    if header is None or len(header.known) < 2:
        wanted = "isin, market, date, price, currency for closes, or those of a listing and its series"
        raise InvalidFiles([Problem(path, None, f"has no header row with the fields' names: {wanted}")])
    if problems := [Problem(path, header.line, message) for message in _header_faults(header)]:
        raise InvalidFiles(problems)
    return header


def _header_faults(header: Header) -> Iterator[str]:
    absent = {name: field for name, field in _COLUMNS[header.model].items() if name not in header.names}
    for name in dict.fromkeys(header.names):
        if header.known.count(name) > 1:
            yield f"{name}: there are two such columns"
        elif name not in header.known and (meant := get_close_matches(name, absent, n=1, cutoff=0.8)):
            absent.pop(meant[0])
            yield f"{meant[0]}: column {quoted(name)} looks like a misspelling of it; mend it, or name it apart"
    yield from (f"{name}: there is no such column" for name, field in absent.items() if field.is_required())


def read_rows(path: Path, text: str, header: Header, problems: list[Problem]) -> Iterator[Entry]:
    """One entry per row. For series that is a listing of one, until `group_listings` joins them."""
    known, width = set(header.known), len(header.names)
    needed = max(at for at, name in enumerate(header.names, 1) if name in known)
    for line, row in _rows(path, text, header.delimiter, first=header.line + 1):
        if not "".join(row).strip() or (
            field_name(row[0]) == header.names[0] and [*map(field_name, row)] == header.names
        ):
            continue
        if any(cell.count(header.delimiter) >= needed - 1 and "\n" in cell for cell in row):
            problems.append(Problem(path, line, "has a quote that is not closed, and swallows the rows below"))
            continue
        if "".join(row[width:]).strip() or len(row) < needed:
            hint = "; put a value that holds the delimiter in quotes" if len(row) > width else ""
            problems.append(Problem(path, line, f"has {len(row)} cells, and the header has {width}{hint}"))
            continue
        cells = {name: cell for name, cell in zip(header.names, row, strict=False) if name in known}
        series = {name: cells.pop(name) for name in Series.model_fields if name in cells}
        yield Entry(header.model, {**cells, "series": [series]} if series else cells, partial(_line, [line]))


def group_listings(path: Path, rows: list[Entry], problems: list[Problem]) -> list[Entry]:
    groups: dict[tuple[object, ...], tuple[Entry, list[int | None]]] = {}
    for row in rows:
        head = {name: row.fields.get(name, field.default) for name, field in _HEAD.items()}
        identity = tuple(head[name] for name in ("isin", "venue", "product", "date", "revision"))
        if identity not in groups:
            lines: list[int | None] = []
            groups[identity] = Entry(Listing, row.fields | {"series": []}, partial(_line, lines)), lines
        listing, lines = groups[identity]
        listing.fields["series"] += row.fields["series"]
        lines.append(row.line_of(()))
        for name in (name for name, field in _HEAD.items() if head[name] != listing.fields.get(name, field.default)):
            problems.append(Problem(path, lines[-1], f"{name}: differs from line {lines[0]}, of the same listing"))
    return [listing for listing, _ in groups.values()]


def _line(lines: Sequence[int | None], location: Location) -> int | None:
    return lines[int(location[1]) if location[:1] == ("series",) and len(location) > 1 else 0]


def _rows(path: Path, text: str, delimiter: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if line >= first:
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InvalidFiles([Problem(path, line, f"is not CSV: {error}")]) from None
