"""Printing. Users' text stays text: it cannot steer a terminal, nor run as a formula in a spreadsheet."""

import json
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TypeVar

import click
from pydantic import BaseModel

from consumer.cli.fitting import Column, fitted, wrapped
from consumer.desk.spreadsheet import write_csv
from consumer.desk.words import printable, text

T = TypeVar("T")


def shown(value: object) -> str:
    return printable(text(value))


def say(line: object = "", bold: bool = False) -> None:
    click.secho(wrapped(shown(line), width()), bold=bold or None)


def complain(line: object) -> None:
    click.echo(wrapped(shown(line), width()) if sys.stderr.isatty() else shown(line), err=True)


def print_json(value: Mapping[str, object] | BaseModel) -> None:
    def simplified(part: object) -> object:
        return part.model_dump(mode="json") if isinstance(part, BaseModel) else shown(part)

    click.echo(json.dumps(value, default=simplified))


def print_event(topic: str, key: str | None, event: BaseModel) -> None:
    print_json({"topic": topic, "key": key, "value": event})


def width() -> int:
    """Of the terminal. What goes into a pipe is not wrapped, unless COLUMNS asks for it."""
    is_limited = sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit()
    return max(40, shutil.get_terminal_size().columns) if is_limited else sys.maxsize


def print_table(rows: Sequence[Mapping[str, object]], keys: int = 1) -> None:
    """A column with nothing in it is left out. One that does not fit goes below, after the first `keys` again."""
    names = [name for name in (rows[0] if rows else ()) if any(row[name] not in (None, "") for row in rows)]
    columns = [
        Column(name, [shown(row[name]) for row in rows], any(isinstance(row[name], Decimal | int) for row in rows))
        for name in names
    ]
    if columns:
        click.echo("\n\n".join(fitted(columns, width(), keys)))


def print_facts(facts: Iterable[tuple[str, object]]) -> None:
    for name, value in facts:
        if value is not None:
            click.echo(wrapped(shown(value), width(), f"  {name:<12} "))


def print_command(label: str, command: str) -> None:
    """It can be pasted, even where it is wrapped."""
    first, *rest = wrapped(shown(command), width() - 2, f"  {label:<12} ").split("\n")
    click.echo(" \\\n".join([first, *rest]) if "'" not in command else f"  {label:<12} {shown(command)}")


def print_csv(names: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    write_csv(sys.stdout, names, rows)


def print_rows(names: Sequence[str], rows: Iterable[Mapping[str, object]], as_json: bool, as_csv: bool) -> None:
    """As a table, unless the user has chosen another form."""
    if as_json and as_csv:
        raise click.UsageError("choose --json or --csv")
    if as_csv:
        print_csv(names, rows)
    elif as_json:
        for row in rows:
            print_json(row)
    else:
        print_table([{name.replace("_", " "): row[name] for name in names} for row in rows], keys=2)


def with_progress(items: Sequence[T], label: str) -> Iterator[T]:
    """Draws a bar on a terminal once the work has taken half a second, and nothing in a pipe."""
    rest, quiet_until = iter(items), time.monotonic() + 0.5
    for done, item in enumerate(rest, 1):
        yield item
        if time.monotonic() > quiet_until and sys.stderr.isatty():
            left = len(items) - done
            with click.progressbar(rest, left, label, file=sys.stderr, update_min_steps=1 + left // 200) as bar:
                yield from bar
