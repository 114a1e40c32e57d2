"""The sheets of an .xlsx workbook, as rows of what was typed."""

import warnings
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from typing import Any

from consumer.files.entries import InvalidFiles, Problem
from consumer.files.sources import InputFile, Notify
from consumer.messages.values import plain

Rows = list[tuple[int, list[str]]]
"""Each with its line."""


class Typed(str):
    """A cell that the file itself marks as a number or a date, so that there is only one way to read it."""


def read_sheets(source: InputFile, notify: Notify) -> Iterator[tuple[Path, Rows]]:
    """Each visible sheet that holds anything. Where there are several, the path names the sheet too."""
    try:
        values, formulas = _cells(source, computed=True), _cells(source, computed=False)
    except Exception as error:  # openpyxl raises whatever its zip and XML parsers do
        raise InvalidFiles([Problem(source.path, None, f"is not a workbook that can be read: {error}")]) from None
    for title, rows in values.items():
        path = source.path if len(values) == 1 else Path(f"{source.path}[{title}]")
        if rows is None:
            notify(Problem(path, None, "is hidden, and is left out"))
            continue
        for line, (row, written) in enumerate(zip(rows, formulas[title] or [], strict=True), 1):
            for column, (cell, formula) in enumerate(zip(row, written, strict=True), 1):
                if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                    remedy = "open the workbook and save it, or paste the values"
                    raise InvalidFiles(
                        [Problem(path, line, f"column {column} is a formula without a result; {remedy}")]
                    )
        texts = [(line, [_text(cell.value) for cell in row]) for line, row in enumerate(rows, 1)]
        width = max((len(row) for _, row in texts), default=0)
        if any("".join(row).strip() for _, row in texts):
            yield path, [(line, row + [""] * (width - len(row))) for line, row in texts]


def _cells(source: InputFile, computed: bool) -> dict[str, list[tuple[Any, ...]] | None]:
    import openpyxl  # slow to import, and most never need it

    with warnings.catch_warnings(action="ignore"):  # of styles and extensions
        sheets: list[Any] = openpyxl.load_workbook(BytesIO(source.raw), read_only=True, data_only=computed).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some writers claim too few rows
        return {sheet.title: list(sheet.iter_rows()) if sheet.sheet_state == "visible" else None for sheet in sheets}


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
