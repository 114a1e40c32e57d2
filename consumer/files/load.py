"""Files to valid inputs, or to every problem in them at once."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from consumer.files import tables
from consumer.files.columns import Cell, ColumnTable
from consumer.files.documents import is_json, read_documents
from consumer.files.entries import Entry, InvalidFiles, Problem, Progress
from consumer.files.limits import MOST_FAULTS, MOST_MESSAGES, check_limit
from consumer.files.mistaken import refuse_custody_messages, refuse_xml, wrong_blanks
from consumer.files.numbers import DecimalMark
from consumer.files.sources import STDIN, TABLES, InputFile, Notify, files_in, sources_of
from consumer.files.text import is_blank, text_of
from consumer.files.tidy import Spelling, tidy
from consumer.files.workbooks import Rows, as_value
from consumer.messages.errors import Fault, Location, Refusal, faults_of
from consumer.messages.inputs import AnyInput, Listing

T = TypeVar("T")
_Where = tuple[int | None, Location]

Check = Callable[[AnyInput], None]
"""A further check of a valid message. It raises a `Refusal` whose text starts with the field."""

_AS_FOUND = Spelling()
_MOST_FAULTS_WORDED = 100 * MOST_FAULTS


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
        found = sorted(dict.fromkeys(found), key=lambda problem: (problem.path, problem.line or 0))
        problems += found[:MOST_FAULTS]
        if len(found) > MOST_FAULTS:
            problems.append(Problem(path, None, f"has over {MOST_FAULTS:,} faults, and the others are not listed"))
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
        rows = tables.body_of(path, text, header, problems)
        columns = ColumnTable(path, header.model, header.places)
        columns.add(rows if isinstance(text, str) else ((line, list(map(as_value, row))) for line, row in rows))
        return _of_table(path, columns, spelling, header.usual_mark, check, progress, problems)

    if source.is_workbook:
        sheets = tables.tables_in(source, tables.INPUT_TABLES, spelling.encoding, notify)
        messages = [message for sheet in sheets for message in table(*sheet)]
    elif is_blank(text := text_of(path, source.raw, spelling.encoding)):
        messages = []
    else:
        refuse_custody_messages(path, text)
        refuse_xml(path, text)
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
        entries = list(islice(read_documents(path, text, found), MOST_MESSAGES + 1))
        check_limit(path, len(entries), MOST_MESSAGES, "messages")
        messages = validated(path, entries, spelling, "point", check, progress, found)
    except InvalidFiles as error:
        messages, found = [], error.problems
    blanks = list(islice(wrong_blanks(path, text), MOST_FAULTS + 1)) if found and not is_json(path, text) else []
    problems += blanks or found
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
    if entries and entries[0].model is Listing and entries[0].place is None:
        names = list(dict.fromkeys(name for entry in entries for name in _row(entry)))
        columns = ColumnTable(path, Listing, {name: at for at, name in enumerate(names)})
        rows = ((entry.line_of(()) or 0, _row(entry)) for entry in entries)
        columns.add((line, [row.get(name, "") for name in names]) for line, row in rows)
        return _of_table(path, columns, spelling, usual_mark, check, progress, problems)
    faults = tidy(entries, spelling, usual_mark, progress)
    reported = {_where(entry, fault): fault.message for entry, fault in faults}
    return _messages(path, progress(entries, "Validating"), reported, check, problems)


def _row(entry: Entry) -> dict[str, Cell]:
    """Of a listing of one series."""
    return {name: cell for name, cell in entry.fields.items() if name != "series"} | {
        **entry.fields.get("series", [{}])[0]
    }


def _of_table(
    path: Path,
    columns: ColumnTable,
    spelling: Spelling,
    usual_mark: DecimalMark | None,
    check: Check | None,
    progress: Progress,
    problems: list[Problem],
) -> list[AnyInput]:
    faults = columns.convert(spelling, usual_mark, progress)
    reported: dict[_Where, str] = {(line, fault.location[-1:]): fault.message for line, fault in faults}
    return _messages(path, columns.entries(problems, progress), reported, check, problems)


def _messages(
    path: Path, entries: Iterable[Entry], reported: dict[_Where, str], check: Check | None, problems: list[Problem]
) -> list[AnyInput]:
    """`reported` has the fields that could not be read. The model's word on those would only repeat it."""
    messages, refused = [], 0
    for entry in entries if len(reported) <= MOST_FAULTS else ():  # with more, some fields were left unread
        try:
            messages.append(entry.model.model_validate(entry.fields))
            if check:
                check(messages[-1])
        except ValidationError as error:
            refused += 1
            for fault in _faults(error):
                reported.setdefault(_where(entry, fault), fault.message)
        except Refusal as refusal:
            refused += 1
            name, _, message = str(refusal).partition(": ")
            reported.setdefault(_where(entry, Fault((name,), message)), message)
        if refused > MOST_FAULTS:
            break
    problems += (Problem(path, line, str(Fault(location, message))) for (line, location), message in reported.items())
    return messages


def _faults(error: ValidationError) -> Iterator[Fault]:
    if error.error_count() > _MOST_FAULTS_WORDED:  # pydantic words them all at once
        return iter([Fault((), f"has {error.error_count():,} faulty fields, too many to list; try a few series first")])
    return islice(faults_of(error), MOST_FAULTS + 1)


def _where(entry: Entry, fault: Fault) -> _Where:
    location = fault.location[-1:] if entry.place is None else (*entry.place, *fault.location)
    return entry.line_of(fault.location), location
