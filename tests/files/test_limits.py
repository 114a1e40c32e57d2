"""A small file cannot cost much time or memory: it is read, or refused with the limit that it is over."""

import gzip
import zipfile

import openpyxl
import pytest

from consumer.files import columns, limits
from consumer.files.entries import InvalidFiles
from consumer.files.load import load
from consumer.files.positions import read_positions
from consumer.files.rulebooks import load_rulebooks
from consumer.files.tidy import Spelling
from tests.files.test_sources import workbook
from tests.files.test_tables import HEADER, OPT, SERIES
from tests.support.build import ISIN, close

ROW = f"{ISIN},XETR,2024-06-13,50,EUR"
CLOSE = f'"isin": "{ISIN}", "market": "XETR", "date": "2024-06-13", "currency": "EUR", "price": 5'
ALIASES = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1},' * 10}]\n" for n in range(1, 9))
REFUSED = {
    "aliases.yaml": (ALIASES, "over 1,000,000 keys and values"),
    "circle.yaml": ("a: &a [*a]", "nested too deeply"),
    "chain.yaml": ("- &a0 []\n" + "".join(f"- &a{n + 1} [*a{n}]\n" for n in range(60)), "nested too deeply"),
    "deep.yaml": ("- " * 100_000, "nested too deeply"),
    "deep.json": ("[" * 60 + "]" * 60, "nested too deeply"),
    "many.json": ("[" + "0," * 5_000_000 + "0]", "over 5,000,000 values"),
    "dates.csv": (HEADER + "".join(f"\n{ROW.replace('-06', f'x{n}')}" for n in range(1_010)), "over 1,000 faults"),
    "exponent.json": (f'{{{CLOSE}, "revision": 1e999999999}}', "revision: '1E+999999999' is not a whole number"),
    "tiny.json": (f'{{{CLOSE}, "revision": 1e-999999999}}', "revision: '1E-999999999' is not a whole number"),
    "wide.csv": (f"{HEADER}\n{ROW}{',' * 20_000}", "wide.csv:2: has over 16,384 columns"),
    "long.csv": (f"{HEADER}\n{'x' * 1_000_001}", "long.csv:2: has over 1,000,000 characters in a line"),
    "blank.csv": (HEADER + "\n" * 5_000_001, "over 5,000,000 lines"),
    "short-rows.csv": (HEADER + "\nx" * 5_000, "over 1,000 faults, and the others are not listed"),
    "date.csv": (f"{HEADER}\n{ROW.replace('-06', ' ' * 100_000)}", "is not a date"),
    "prices.csv": ('<?xml version="1.0"?>\n<closes/>', "is XML"),
    "prices.xml": ("<closes>\n<close/></closes>", "is XML"),
    "deep.toml": ("a = " + "[" * 5_000, "nested too deeply"),
    "dots.toml": ("a." * 50_000 + "a = 1", "dots.toml:1: has over 200 dots"),
    "exponent.toml": ("a = 1e999999999", "over 100 digits"),
    "large.toml": ("#" * 2**21, "over 1,048,576 bytes"),
}


def refusal(path):
    with pytest.raises(InvalidFiles) as caught:
        load_rulebooks(path.parent) if path.suffix == ".toml" else load([path])
    return str(caught.value)


def with_stray_cell(path, cell, text, rows=1):
    book = openpyxl.load_workbook(workbook(path, closes=[HEADER.split(","), *[ROW.split(",")] * rows]))
    book.active[cell] = text
    book.save(path)
    return path


@pytest.mark.parametrize("name", REFUSED)
def test_a_costly_file_is_refused_with_its_cause(tmp_path, name):
    text, says = REFUSED[name]
    (tmp_path / name).write_text(text)
    assert says in refusal(tmp_path / name)


def test_a_modest_alias_is_read(tmp_path):
    (path := tmp_path / "a.yaml").write_text(f"- close: &one {{{CLOSE}}}\n- close: *one")
    assert load([path]) == [close(5)] * 2


def test_positions_in_xml_are_not_read_as_csv(tmp_path):
    (path := tmp_path / "a.csv").write_text('<positions date="2024-06-13"/>')
    with pytest.raises(InvalidFiles, match="is XML"):
        read_positions(path, Spelling())


def test_an_archive_is_unpacked_no_further_than_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits.chunks_of, "__defaults__", (10_000,))
    (path := tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"x" * 10_001))
    assert "has over 10,000 bytes" in refusal(path)


def test_a_scenario_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("consumer.files.load.MOST_MESSAGES", 2)
    (path := tmp_path / "a.yaml").write_text(f"- close: {{{CLOSE}}}\n" * 3)
    assert "has over 2 messages" in refusal(path)


def test_a_listing_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "MAX_SERIES", 2)
    (path := tmp_path / "a.csv").write_text(SERIES + "".join(f"\n{OPT},{n},2030-12-20,C,40,100,1," for n in range(3)))
    assert refusal(path).endswith("a.csv:2: series: this listing has 3, and the limit is 2")


@pytest.mark.parametrize("cell", ["XFD20000", "Z1048576"])
def test_a_stray_space_in_a_far_cell_is_nothing(tmp_path, cell):
    assert load([with_stray_cell(tmp_path / "a.xlsx", cell, " ")]) == [close(50)]


def test_a_far_cell_that_makes_a_sheet_too_large_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("consumer.files.workbooks.MOST_WORKBOOK_CELLS", 50_000)
    said = refusal(with_stray_cell(tmp_path / "a.xlsx", "XFD2", "note", rows=5))
    assert "a.xlsx:2: has over 50,000 cells, which is the limit, as this row reaches column 16,384" in said


def test_a_workbooks_xml_is_measured_before_it_is_parsed(tmp_path):
    with zipfile.ZipFile(workbook(tmp_path / "a.xlsx", closes=[])) as sound:
        parts = {name: sound.read(name) for name in sound.namelist()} | {"xl/styles.xml": b"<a>" * 600_000}
    with zipfile.ZipFile(path := tmp_path / "b.xlsx", "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    assert "has over 500,000 XML tags" in refusal(path)
