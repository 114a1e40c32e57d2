"""Folders, standard input, archives and workbooks give what the plain files give."""

import csv
import gzip
import shutil
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from consumer.files.entries import InvalidFiles
from consumer.files.load import load
from tests.support import CLOSES, RIGHTS, SERIES
from tests.support.build import ISIN, OTHER_ISIN, close
from tests.support.cases import invoke

HEADER = ["isin", "market", "date", "price", "currency"]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_folder_stands_for_its_files_and_names_what_it_leaves_out(tmp_path):
    shutil.copy(RIGHTS, tmp_path / "1.yaml")
    (tmp_path / "2.csv.gz").write_bytes(gzip.compress(SERIES.read_bytes()))
    with zipfile.ZipFile(tmp_path / "3.zip", "w") as archive:
        archive.write(CLOSES, "closes.csv")
    (tmp_path / "circular.pdf").write_bytes(b"%PDF")
    remarks = []
    assert load([tmp_path], notify=remarks.append) == load([RIGHTS, SERIES, CLOSES])
    assert [remark.path.name for remark in remarks] == ["circular.pdf"]


@pytest.mark.parametrize("at", range(3))
def test_standard_input_may_be_any_kind_of_file(at):
    files = [RIGHTS, SERIES, CLOSES]
    piped = invoke("preview", *files[:at], "-", *files[at + 1 :], input=files[at].read_bytes())
    assert piped.output == invoke("preview", *files).output


@pytest.mark.parametrize(("cell", "typed"), [(50.42, "50.42"), (0.1 + 0.2, "0.3"), (1.234, "1.234"), ("50,5", "50.5")])
def test_a_workbooks_numbers_arrive_as_typed(tmp_path, cell, typed):
    rows = [HEADER, [ISIN, "XETR", date(2024, 6, 13), cell, "EUR"], [OTHER_ISIN, "XETR", "13.06.2024", "7,25", "EUR"]]
    assert load([workbook(tmp_path / "a.xlsx", closes=rows)])[0] == close(Decimal(typed))


def test_every_sheet_is_read_or_named(tmp_path):
    tables = {path.stem: list(csv.reader(path.open())) for path in (SERIES, CLOSES)}
    remarks = []
    assert load([workbook(tmp_path / "a.xlsx", notes=[["for tonight"]], **tables)], notify=remarks.append) == load(
        [SERIES, CLOSES]
    )
    assert "a.xlsx[notes]: has no header row" in str(remarks[0])


def test_a_formula_without_a_result_is_not_an_empty_cell(tmp_path):
    rows = [[*HEADER, "revision"], [ISIN, "XETR", "2024-06-13", 50, "EUR", "=1+1"]]
    with pytest.raises(InvalidFiles, match=r"a\.xlsx:2: column 6 is a formula without a result"):
        load([workbook(tmp_path / "a.xlsx", closes=rows)])


def test_a_stray_cell_far_from_the_table_is_named(tmp_path):
    rows = [HEADER, [ISIN, "XETR", "2024-06-13", 50, "EUR"], [None] * 299 + ["x"]]
    with pytest.raises(InvalidFiles, match=r"a\.xlsx:3: has nothing in the fields' columns, but 'x' in column 300"):
        load([workbook(tmp_path / "a.xlsx", closes=rows)])


def test_an_archive_that_is_cut_short_is_called_so(tmp_path):
    whole = workbook(tmp_path / "a.xlsx", closes=[HEADER]).read_bytes()
    for name, raw in (("b.xlsx", whole), ("b.csv.gz", gzip.compress(CLOSES.read_bytes()))):
        (tmp_path / name).write_bytes(raw[: len(raw) // 2])
        with pytest.raises(InvalidFiles, match="is cut short or damaged"):
            load([tmp_path / name])


def test_a_table_of_series_can_carry_a_deliverable(tmp_path):
    header, first, *_ = SERIES.read_text().splitlines()
    (path := tmp_path / "a.csv").write_text(
        f"{header},deliverable\n{first},33 {ISIN} (0.3333 in cash) + 5 {OTHER_ISIN} + cash 12.5\n"
    )
    (deliverable,) = load([path])[0].series.deliverable
    assert [(leg.quantity, leg.fraction) for leg in deliverable.shares] == [(33, Decimal("0.3333")), (5, 0)]
    assert deliverable.cash == Decimal("12.5")
    path.write_text(f"{header},deliverable\n{first},100 shares\n")
    with pytest.raises(InvalidFiles, match="2: deliverable: '100 shares' is not a deliverable such as"):
        load([path])
