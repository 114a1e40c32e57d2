"""Files to valid inputs, or to every problem in them at once."""

from collections.abc import Callable, Iterable
from pathlib import Path

from pydantic import ValidationError

from consumer.files import tables
from consumer.files.documents import read_documents
from consumer.files.entries import Entry, InvalidFiles, Problem, Progress
from consumer.files.text import read_text
from consumer.files.tidy import Spelling, tidy
from consumer.messages.errors import Fault, Refusal, faults_of
from consumer.messages.inputs import AnyInput, Listing

Check = Callable[[AnyInput], None]
"""A further check of a valid message. It raises a `Refusal` whose text starts with the field."""

_AS_FOUND = Spelling()


def load(
    paths: Iterable[Path],
    spelling: Spelling = _AS_FOUND,
    check: Check | None = None,
    progress: Progress = lambda items, _: items,
) -> list[AnyInput]:
    messages: list[AnyInput] = []
    problems: list[Problem] = []
    for path in paths:
        found: list[Problem] = []
        try:
            messages += _load(path, spelling, check, progress, found)
        except InvalidFiles as error:
            found += error.problems
        problems += sorted(dict.fromkeys(found), key=lambda problem: problem.line or 0)
    if problems:
        raise InvalidFiles(problems)
    return messages


def _load(
    path: Path, spelling: Spelling, check: Check | None, progress: Progress, problems: list[Problem]
) -> list[AnyInput]:
    text = read_text(path, spelling.encoding)
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        header = tables.find_header(path, text)
        entries = list(tables.read_rows(path, text, header, problems))
        faults = tidy(entries, spelling, "point" if header.delimiter == "," else None, progress)
        if header.model is Listing:
            entries = tables.group_listings(path, entries, problems)
    else:
        entries = list(read_documents(path, text, problems))
        faults = tidy(entries, spelling, "point", progress)
    if not entries and not problems:
        problems.append(Problem(path, None, "holds no action, close or listing"))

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
