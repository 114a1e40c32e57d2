"""Where bytes come from: a file, a folder, standard input, or an archive."""

import gzip
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from consumer.files.entries import InvalidFiles, Problem
from consumer.files.limits import MOST_BYTES, MOST_MEMBERS, check_limit, chunks_of

STDIN = Path("-")
TABLES, DOCUMENTS, WORKBOOKS = (".csv", ".tsv", ".txt"), (".yaml", ".yml", ".json"), (".xlsx", ".xlsm")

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


def sources_of(path: Path) -> Iterator[InputFile]:
    """An archive gives each file in it, one at a time."""
    try:
        with nullcontext(sys.stdin.buffer) if path == STDIN else path.open("rb") as file:
            source = InputFile(path, b"".join(chunks_of(path, file)))
    except OSError as error:
        raise InvalidFiles([Problem(path, None, f"cannot be read: {error.strerror}")]) from None
    try:
        yield from _unpacked(source)
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InvalidFiles([Problem(path, None, f"is cut short or damaged, and cannot be unpacked: {error}")]) from None
    except (RuntimeError, ValueError, OverflowError) as error:
        raise InvalidFiles(
            [Problem(path, None, f"is a workbook or an archive that cannot be unpacked: {error}")]
        ) from None


def _unpacked(source: InputFile) -> Iterator[InputFile]:
    path = source.path
    if source.raw.startswith(b"\x1f\x8b"):
        raw = b"".join(chunks_of(path, gzip.GzipFile(fileobj=BytesIO(source.raw))))
        yield InputFile(path.with_suffix("") if path.suffix.lower() == ".gz" else path, raw)
    elif source.raw.startswith(b"PK\x03\x04"):
        yield from _members(source)
    else:
        yield source


def _members(source: InputFile) -> Iterator[InputFile]:
    path = source.path
    check_limit(path, source.raw.count(b"PK\x01\x02"), MOST_MEMBERS, "files")  # it starts each entry of the index
    with zipfile.ZipFile(BytesIO(source.raw)) as archive:
        check_members(path, archive)
        if "xl/workbook.xml" in (names := archive.namelist()):
            yield source
            return
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise ValueError("it is an office file, but no .xlsx; save it as .xlsx or CSV")
        names = [name for name in sorted(set(names)) if not name.endswith("/") and not Path(name).name.startswith(".")]
        if not names:
            raise ValueError("it holds no file")
        if len(set(archive.namelist())) < len(archive.namelist()):
            raise ValueError("it holds two files of one name")
        for name in names:
            with archive.open(name) as member:
                yield InputFile(path / name.lstrip("/"), b"".join(chunks_of(path, member)))


def check_members(path: Path, archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    check_limit(path, sum(member.file_size for member in members), MOST_BYTES, "bytes when unpacked")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise ValueError("it is not packed with deflate, so its size cannot be checked; unpack it first")
