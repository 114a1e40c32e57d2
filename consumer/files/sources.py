"""Where bytes come from: a file, a folder, standard input, or an archive."""

import gzip
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from consumer.files.entries import InvalidFiles, Problem

STDIN = Path("-")
TABLES, DOCUMENTS, WORKBOOKS = (".csv", ".tsv", ".txt"), (".yaml", ".yml", ".json"), (".xlsx", ".xlsm")
_MOST_UNPACKED = 2**30

Notify = Callable[[Problem], None]
"""Is told what was left out without being an error."""


class InputFile(NamedTuple):
    path: Path
    """For messages, and for its ending. It need not exist."""
    raw: bytes

    @property
    def is_workbook(self) -> bool:
        return self.raw.startswith(b"PK\x03\x04") and b"xl/workbook" in self.raw


def files_in(paths: Iterable[Path], notify: Notify) -> Iterator[Path]:
    """A folder stands for its files, in the order of their names."""
    for path in paths:
        if path == STDIN or not path.is_dir():
            yield path
            continue
        visible = sorted(one for one in path.iterdir() if not one.name.startswith((".", "~$")))
        known = [
            one
            for one in visible
            if one.is_file() and one.suffix.lower() in (*TABLES, *DOCUMENTS, *WORKBOOKS, ".gz", ".zip")
        ]
        for other in (one for one in visible if one not in known):
            notify(Problem(other, None, "is left out, as it is no table, notice or scenario by its name"))
        if not known:
            raise InvalidFiles([Problem(path, None, "is a folder with no file to read")])
        yield from known


def sources_of(path: Path) -> list[InputFile]:
    """An archive gives each file in it."""
    try:
        source = InputFile(path, sys.stdin.buffer.read() if path == STDIN else path.read_bytes())
    except OSError as error:
        raise InvalidFiles([Problem(path, None, f"cannot be read: {error.strerror}")]) from None
    try:
        return _unpacked(source)
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError, ValueError) as error:
        raise InvalidFiles(
            [Problem(path, None, f"is a workbook or an archive that cannot be unpacked: {error}")]
        ) from None


def _unpacked(source: InputFile) -> list[InputFile]:
    path = source.path
    if source.raw.startswith(b"\x1f\x8b"):
        raw = gzip.GzipFile(fileobj=BytesIO(source.raw)).read(_MOST_UNPACKED + 1)
        _check_size(len(raw))
        return [InputFile(path.with_suffix("") if path.suffix.lower() == ".gz" else path, raw)]
    if not source.raw.startswith(b"PK\x03\x04"):
        return [source]
    with zipfile.ZipFile(BytesIO(source.raw)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        if "xl/workbook.xml" in (names := archive.namelist()):
            return [source]
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise ValueError("it is an office file, but no .xlsx; save it as .xlsx or CSV")
        names = [name for name in sorted(names) if not name.endswith("/") and not Path(name).name.startswith(".")]
        if not names:
            raise ValueError("it holds no file")
        return [InputFile(path / name.lstrip("/"), archive.read(name)) for name in names]


def _check_size(size: int) -> None:
    if size > _MOST_UNPACKED:
        raise ValueError(f"it holds over {_MOST_UNPACKED:,} bytes")
