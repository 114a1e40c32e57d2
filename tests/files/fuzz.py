"""Fuzzes the file readers: `pip install atheris`, then `python -m tests.files.fuzz -max_total_time=600 CORPUS`.

An input's first byte chooses the reader. Each must read the rest, or refuse it with `InvalidFiles`.
"""

import sys
import tempfile
import zipfile
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["consumer"]):
    from consumer.files.entries import InvalidFiles
    from consumer.files.load import load
    from consumer.files.positions import read_positions
    from consumer.files.rulebooks import BUILT_IN, load_rulebooks
    from consumer.files.tidy import Spelling

import openpyxl

NAMES = ("a.csv", "a.yaml", "a.json", "a.zip", "positions.csv", "a.toml", "sheet.xlsx")
SHEET = "xl/worksheets/sheet1.xml"
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


def parts_of_a_workbook():
    book, saved = openpyxl.Workbook(), BytesIO()
    book.active.append(["isin", "market", "date", "price", "currency", "revision"])
    book.active.append(["DE000SAMPLE7", "XETR", "2024-06-13", 50.5, "EUR", 1])
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts):
    with zipfile.ZipFile(saved := BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return saved.getvalue()


def seeds():
    files = filter(Path.is_file, [*EXAMPLES.iterdir(), *BUILT_IN.iterdir()])
    yield from ((path.suffix, path.read_bytes()) for path in files)
    yield ".json", b'[{"close": {"isin": "DE000SAMPLE7", "market": "XETR", "date": "2024-06-13", "price": 5e1}}]'
    yield ".zip", zipped({"a.csv": (EXAMPLES / "closes.csv").read_bytes()})
    yield ".xlsx", PARTS[SHEET]


def read(data):
    name, raw = NAMES[data[0] % len(NAMES)] if data else NAMES[0], data[1:]
    (path := Path(FOLDER.name, name)).write_bytes(zipped(PARTS | {SHEET: raw}) if name == "sheet.xlsx" else raw)
    with suppress(InvalidFiles):
        if name == "a.toml":
            load_rulebooks(path.parent)
        elif name == "positions.csv":
            read_positions(path, Spelling())
        else:
            load([path])


if __name__ == "__main__":
    FOLDER, PARTS = tempfile.TemporaryDirectory(), parts_of_a_workbook()
    for number, (ending, raw) in enumerate(seeds()):
        for at in (at for at, name in enumerate(NAMES) if name.endswith(ending)):
            Path(sys.argv[-1], f"seed-{number}-{at}").write_bytes(bytes([at]) + raw)
    atheris.Setup(sys.argv, read)
    atheris.Fuzz()
