"""An action's series: a page of those that match a filter, or all as CSV."""

from collections.abc import Iterable
from io import StringIO
from sys import intern
from threading import Lock
from typing import NamedTuple

from consumer.desk import words
from consumer.desk.archive import Archive
from consumer.desk.series_events import SeriesFinder
from consumer.desk.spreadsheet import SERIES_COLUMNS, series_cells, write_csv
from consumer.messages.events import AdjustedSeries, Adjustment
from consumer.view.history import ActionHistory

PAGE = 100
"""Series on a page of the board, and of each product in the sign-off."""
_MOST_KEPT = 4


class Table(NamedTuple):
    columns: list[str]
    rows: list[tuple[str, ...]]


class Page(NamedTuple):
    table: Table
    number: int
    last: int
    says: str


def table_of(series: Iterable[AdjustedSeries]) -> Table:
    """In the exchange's order. A column with nothing in it is left out."""
    cells: dict[str, list[str]] = {}
    for event in words.in_exchange_order(series):
        for name, value in words.series_row(event).items():
            said = words.text(value)
            is_name = name in ("product", "series")
            cells.setdefault(name, []).append(intern(said if is_name else said.replace(" -> ", " → ")))
    names = sorted((name for name, column in cells.items() if any(column)), key=lambda name: name != "series")
    return Table(names, list(zip(*map(cells.__getitem__, names), strict=True)))


def page_of(table: Table, find: str, number: int) -> Page:
    """A series matches if each word of `find` stands somewhere in its row, in any case."""
    rows = table.rows
    for word in find.casefold().split():
        rows = [row for row in rows if word in " ".join(row).casefold()]
    last = max(1, -(-len(rows) // PAGE))
    number = min(max(1, number), last)
    start = (number - 1) * PAGE
    shown = rows[start : start + PAGE]
    among = f"{len(rows):,} that match, among " * bool(find.split()) + f"{len(table.rows):,} series"
    says = (
        f"{start + 1:,} to {start + len(shown):,} of {among}"
        if shown
        else f"None of {len(table.rows):,} series matches"
    )
    return Page(Table(table.columns, shown), number, last, says)


class Chains:
    """Decoding a long chain takes seconds, so the latest few are kept for the next page and the next filter."""

    def __init__(self, archive: Archive) -> None:
        self._archive, self._decoding = archive, Lock()
        self._kept: list[tuple[Adjustment, Table]] = []

    def table(self, history: ActionHistory) -> Table:
        with self._decoding:
            table = next((table for action, table in self._kept if action is history.latest), None)
            if table is None:
                table = table_of(self._series(history))
                self._kept = [(history.latest, table), *self._kept][:_MOST_KEPT]
            return table

    def csv(self, history: ActionHistory) -> str:
        """As `exdate report --csv` prints it."""
        file = StringIO()
        write_csv(file, list(SERIES_COLUMNS), map(series_cells, words.in_exchange_order(self._series(history))))
        return file.getvalue()

    def _series(self, history: ActionHistory) -> Iterable[AdjustedSeries]:
        return SeriesFinder(self._archive).log(history).standing()
