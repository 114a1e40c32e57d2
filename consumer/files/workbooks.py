"""The sheets of an .xlsx workbook, as rows of what was typed."""

import warnings
import zipfile
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from consumer.files.entries import InvalidFiles, Problem
from consumer.files.limits import MOST_BYTES, MOST_COLUMNS, MOST_WORKBOOK_CELLS, check_limit, chunks_of, over
from consumer.files.sources import InputFile, Notify, check_members
from consumer.messages.values import plain

Rows = list[tuple[int, list[str]]]
"""Each with its line."""

_MOST_TAGS, _MOST_RECORDS, _MOST_TAGS_HELD = 50_000_000, 4_000_000, 500_000


class Typed(str):
    """A cell that the file itself marks as a number or a date, so that there is only one way to read it."""


class _Parts(zipfile.ZipFile):
    """Measures each part before openpyxl parses it, which frees memory only at the end of a row or a shared string."""

    def __init__(self, source: InputFile) -> None:
        super().__init__(BytesIO(source.raw))
        self._path, self._tags = source.path, 0
        check_members(source.path, self)

    def open(self, name: Any, *_: Any, **__: Any) -> IO[bytes]:
        held = records = 0
        with super().open(name) as part:
            for chunk in chunks_of(self._path, part):
                if b"<!DOCTYPE" in chunk:
                    raise ValueError("it declares XML entities, which no spreadsheet does")
                tags, ends = chunk.count(b"<"), chunk.count(b"row>") + chunk.count(b"si>")
                self._tags, records, held = self._tags + tags, records + ends, tags + (0 if ends else held)
                check_limit(self._path, self._tags, _MOST_TAGS, "XML tags to read")
                check_limit(self._path, records, _MOST_RECORDS, "XML tags of rows or texts")
                check_limit(self._path, held, _MOST_TAGS_HELD, "XML tags in one row, or outside the rows")
        return super().open(name)

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        with self.open(name) as part:
            return b"".join(chunks_of(self._path, part))


def read_sheets(source: InputFile, notify: Notify) -> Iterator[tuple[Path, Rows]]:
    """Each visible sheet that holds anything, less its empty rows. Where there are several, the path names it too."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            sheets = list(_sheets(source))
    except InvalidFiles:
        raise
    except Exception as error:  # openpyxl raises whatever its zip and XML parsers do
        raise InvalidFiles([Problem(source.path, None, f"is not a workbook that can be read: {error}")]) from None
    for path, rows in sheets:
        if rows is None:
            notify(Problem(path, None, "is hidden, and is left out"))
        elif rows:
            yield path, rows


def _sheets(source: InputFile) -> Iterator[tuple[Path, Rows | None]]:
    from openpyxl.reader.excel import ExcelReader  # slow to import, and most never need it

    reader: Any = ExcelReader(BytesIO(source.raw), read_only=True, data_only=True, keep_links=False)
    reader.archive = _Parts(source)
    reader.read()
    sheets, cells, characters = reader.wb.worksheets, 0, 0
    for sheet in sheets:
        path = source.path if len(sheets) == 1 else Path(f"{source.path}[{sheet.title}]")
        if sheet.sheet_state != "visible":
            yield path, None
            continue
        rows: Rows = []
        width = widest = 0
        for line, texts in _filled_rows(path, sheet):
            if max(texts) > width:
                width, widest = max(texts), line
            check_limit(path, width, MOST_COLUMNS, "columns", line)
            check_limit(path, characters := characters + sum(map(len, texts.values())), MOST_BYTES, "characters", line)
            if cells + (len(rows) + 1) * width > MOST_WORKBOOK_CELLS:
                message = f"{over(MOST_WORKBOOK_CELLS, 'cells')}, as this row reaches column {width:,}"
                raise InvalidFiles([Problem(path, widest, message)])
            rows.append((line, row := [""] * width))
            for column, text in texts.items():
                row[column - 1] = text
        for _, row in rows:
            row.extend([""] * (width - len(row)))
        cells += len(rows) * width
        yield path, rows


def _filled_rows(path: Path, sheet: Any) -> Iterator[tuple[int, dict[int, str]]]:
    """Cells by their column. `iter_rows` would make up every empty cell and row, and hide which are formulas."""
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> Any:
            cell = super().parse_cell(element)
            if cell["value"] is None and cell["data_type"] == "n" and element.find(FORMULA_TAG) is not None:
                remedy = "open the workbook and save it, or paste the values"
                message = f"column {cell['column']} is a formula without a result; {remedy}"
                raise InvalidFiles([Problem(path, cell["row"], message)])
            return cell

    book = sheet.parent
    with sheet._get_source() as part:
        parser = Parser(part, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats)
        for line, cells in parser.parse():
            if texts := {cell["column"]: text for cell in cells if (text := _text(cell["value"])).strip()}:
                yield line, texts


def _text(value: object) -> str:
    if isinstance(value, float):  # a spreadsheet takes 15 digits, so the rest is the float's own error
        return Typed(plain(Decimal(f"{value:.15g}")))
    if isinstance(value, date):
        return Typed(f"{value:%Y-%m-%d}")
    if isinstance(value, int) and not isinstance(value, bool):
        return Typed(value)
    return "" if value is None else str(value)


def as_value(cell: str) -> str | Decimal:
    return Decimal(cell) if isinstance(cell, Typed) and "-" not in cell[1:] else str(cell)
