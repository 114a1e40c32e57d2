"""Files to valid inputs, or to every problem in them at once."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from consumer.files import tables
from consumer.files.documents import is_json, read_documents
from consumer.files.entries import Entry, InvalidFiles, Problem, Progress
from consumer.files.mistaken import refuse_custody_messages, wrong_blanks
from consumer.files.numbers import DecimalMark
from consumer.files.sources import STDIN, TABLES, InputFile, Notify, files_in, sources_of
from consumer.files.text import text_of
from consumer.files.tidy import Spelling, tidy
from consumer.files.workbooks import Rows
from consumer.messages.errors import Fault, Refusal, faults_of
from consumer.messages.inputs import AnyInput, Listing

T = TypeVar("T")

Check = Callable[[AnyInput], None]
"""A further check of a valid message. It raises a `Refusal` whose text starts with the field."""

_AS_FOUND = Spelling()


def load(
    paths: Iterable[Path],
    spelling: Spelling = _AS_FOUND,
    check: Check | None = None,
    progress: Progress = lambda items, _: items,
    notify: Notify = lambda _: None,
) -> list[AnyInput]:
    return gather(paths, notify, lambda source, problems: _load(source, spelling, check, progress, notify, problems))


def gather(paths: Iterable[Path], notify: Notify, read: Callable[[InputFile, list[Problem]], list[T]]) -> list[T]:
    """Read on after a problem, so that all are reported at once."""
    results: list[T] = []
    problems: list[Problem] = []
    for path in files_in(paths, notify):
        found: list[Problem] = []
        try:
            for source in sources_of(path):
                results += read(source, found)
        except InvalidFiles as error:
            found += error.problems
        problems += sorted(dict.fromkeys(found), key=lambda problem: (problem.path, problem.line or 0))
    if problems:
        raise InvalidFiles(problems)
    return results


def _load(
    source: InputFile,
    spelling: Spelling,
    check: Check | None,
    progress: Progress,
    notify: Notify,
    problems: list[Problem],
) -> list[AnyInput]:
    path, known = source.path, len(problems)

    def table(path: Path, text: str | Rows) -> list[AnyInput]:
        header = tables.find_header(path, text)
        for remark in header.remarks():
            notify(Problem(path, header.line, remark))
        entries = list(tables.read_rows(path, text, header, problems))
        return validated(path, entries, spelling, header.usual_mark, check, progress, problems)

    if source.is_workbook:
        sheets = tables.tables_in(source, tables.INPUT_TABLES, spelling.encoding, notify)
        messages = [message for sheet in sheets for message in table(*sheet)]
    else:
        text = text_of(path, source.raw, spelling.encoding)
        refuse_custody_messages(path, text)
        if path.suffix.lower() in TABLES or (path == STDIN and tables.has_header(path, text)):
            messages = table(path, text)
        else:
            messages = _documents(path, text, spelling, check, progress, problems)
    if not messages and len(problems) == known:
        problems.append(Problem(path, None, "holds no action, close or listing"))
    return messages


def _documents(
    path: Path, text: str, spelling: Spelling, check: Check | None, progress: Progress, problems: list[Problem]
) -> list[AnyInput]:
    found: list[Problem] = []
    try:
        messages = validated(path, list(read_documents(path, text, found)), spelling, "point", check, progress, found)
    except InvalidFiles as error:
        messages, found = [], error.problems
    problems += (list(wrong_blanks(path, text)) if found and not is_json(path, text) else []) or found
    return messages


def validated(
    path: Path,
    entries: list[Entry],
    spelling: Spelling,
    usual_mark: DecimalMark | None,
    check: Check | None,
    progress: Progress,
    problems: list[Problem],
) -> list[AnyInput]:
    faults = tidy(entries, spelling, usual_mark, progress)
    if entries and entries[0].model is Listing and entries[0].place is None:
        entries = tables.group_listings(path, entries, problems)
    reported = {_where(entry, fault): fault.message for entry, fault in faults}
    messages = []
    for entry in progress(entries, "Validating"):
        try:
            messages.append(entry.model.model_validate(entry.fields))
            if check:
                check(messages[-1])
        except ValidationError as error:
            for fault in faults_of(error):
                reported.setdefault(_where(entry, fault), fault.message)
        except Refusal as refusal:
            name, _, message = str(refusal).partition(": ")
            reported.setdefault(_where(entry, Fault((name,), message)), message)
    problems += (Problem(path, line, str(Fault(location, message))) for (line, location), message in reported.items())
    return messages


def _where(entry: Entry, fault: Fault) -> tuple[int | None, tuple[str | int, ...]]:
    location = fault.location[-1:] if entry.place is None else (*entry.place, *fault.location)
    return entry.line_of(fault.location), location
