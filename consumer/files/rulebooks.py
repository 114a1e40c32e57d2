"""Loads the built-in rulebooks and the user's own."""

from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from consumer import rules
from consumer.files.entries import InvalidFiles, Problem
from consumer.files.toml import read_toml
from consumer.messages.errors import faults_of, quoted
from consumer.rules.rulebook import Rulebook, Rulebooks

BUILT_IN = Path(rules.__file__).parent / "venues"


def load_rulebooks(folder: Path | None = None) -> Rulebooks:
    """A user's rulebook replaces a built-in one of the same venue and date, and a `fallback` one of any date."""
    own = _folder(folder) if folder else []
    taken = {book.venue for book in own}
    return Rulebooks([*(book for book in _folder(BUILT_IN) if not (book.fallback and book.venue in taken)), *own])


@lru_cache
def latest_date(rulebooks: Rulebooks, timestamp: int) -> date:
    """The date at that moment in whichever venue is furthest ahead. Anything later is in the future.

    Fallback venues do not count. Sydney's would let in tomorrow's European close from mid-afternoon, and no market
    closes before its day has begun in Europe.
    """
    zones = {book.timezone for book in rulebooks if not book.fallback} or {book.timezone for book in rulebooks}
    return max(datetime.fromtimestamp(timestamp, ZoneInfo(zone)).date() for zone in zones)


def _folder(folder: Path) -> list[Rulebook]:
    books: dict[str, Rulebook] = {}
    problems = []
    for path in sorted(path for path in folder.iterdir() if path.suffix.lower() == ".toml"):
        try:
            book = _file(path)
        except InvalidFiles as error:
            problems += error.problems
            continue
        if books.setdefault(book.name, book) is not book:
            problems.append(Problem(path, None, f"another file in the folder is also the rulebook of {book.name}"))
    if problems:
        raise InvalidFiles(problems)
    return list(books.values())


def _file(path: Path) -> Rulebook:
    try:
        book = Rulebook.model_validate(read_toml(path))
    except ValidationError as error:
        raise InvalidFiles([Problem(path, None, str(fault)) for fault in faults_of(error)]) from None
    try:
        ZoneInfo(book.timezone)
    except (KeyError, ValueError, OSError):
        message = f"timezone: {quoted(book.timezone)} is not a zone such as Europe/Amsterdam"
        raise InvalidFiles([Problem(path, None, message)]) from None
    return book
