"""A table of closes or series, column by column. Most texts repeat down a column, and each is read only once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache, partial
from itertools import chain, compress, groupby, islice, repeat
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from consumer.files.entries import Entry, Problem, Progress
from consumer.files.limits import MOST_FAULTS, MOST_INPUT_ROWS, check_limit
from consumer.files.numbers import DecimalMark
from consumer.files.tables import COLUMNS, HEAD, line_in
from consumer.files.tidy import Spelling, tidy_columns
from consumer.messages.chain import MAX_SERIES, Chain, Series
from consumer.messages.errors import Fault
from consumer.messages.inputs import Close, Listing

T = TypeVar("T")
Cell = str | Decimal
_IDENTITY = ("isin", "venue", "product", "date", "revision")
_ID = "series_id"
"""It never repeats and needs no reading, so its column holds the values themselves."""
_INVALID = object()
_BATCH = 100


class ColumnTable:
    def __init__(self, path: Path, model: type[Close] | type[Listing], places: dict[str, int]) -> None:
        """`places` says where in a row each field stands."""
        self._path, self._model = path, model
        self._places = dict(sorted(places.items(), key=lambda place: place[0] in Series.model_fields))
        self._lines: list[int] = []
        self._cells: dict[str, list[Cell]] = {name: [] for name in self._places}
        self._values: dict[str, dict[Cell, Any]] = {name: {} for name in self._places if name != _ID}
        """What each distinct cell stands for: itself until `convert`, and None if it is empty."""

    def add(self, rows: Iterator[tuple[int, Sequence[Cell]]]) -> None:
        while batch := list(islice(rows, _BATCH)):
            lines, cells = zip(*batch, strict=True)
            self._lines += lines
            check_limit(self._path, len(self._lines), MOST_INPUT_ROWS, "rows")
            columns = list(islice(zip(*cells, strict=False), max(self._places.values()) + 1))
            for name, at in self._places.items():
                if name == _ID:
                    self._cells[name] += map(str.strip, map(str, columns[at]))
                else:  # equal cells share one object
                    self._cells[name] += map(self._values[name].setdefault, columns[at], columns[at])

    def convert(self, spelling: Spelling, usual: DecimalMark | None, progress: Progress) -> list[tuple[int, Fault]]:
        """Gives the cells that cannot be read, with their lines. Each is left as it was."""
        faults: dict[str, defaultdict[Cell, list[Fault]]] = {name: defaultdict(list) for name in self._cells}
        for name, cell, fault in tidy_columns(self._model, self._values, spelling, usual, progress):
            faults[name][cell].append(fault)
        return [
            (self._lines[row], fault)
            for name, faulty in faults.items()
            for row in islice(self._rows_with(name, faulty), MOST_FAULTS + 1)
            for fault in faulty[self._cells[name][row]]
        ]

    def entries(self, problems: list[Problem], progress: Progress) -> Iterator[Entry]:
        """A close for each row, or a listing for each group of rows."""
        if self._model is Close:
            for row in progress(range(len(self._lines)), "Validating"):
                yield Entry(Close, self._fields(row, self._cells), partial(line_in, [self._lines[row]]))
            return
        columns, invalid = self._valid_series()
        for rows in progress(self._listings(problems), "Validating"):
            lines, series = _taken(self._lines, rows), object()
            if len(rows) > MAX_SERIES:
                message = f"series: this listing has {len(rows):,}, and the limit is {MAX_SERIES:,}"
                problems.append(Problem(self._path, lines[0], message))
                continue
            if invalid and (faulty := [row for row in rows if row in invalid][: MOST_FAULTS + 1]):
                faulty = list(dict.fromkeys([rows[0], *faulty]))  # the model words their faults
                lines = _taken(self._lines, faulty)
                series = [self._fields(row, Series.model_fields) for row in faulty]
            else:
                series = Chain(**{name: _taken(column, rows) for name, column in columns.items()})
            yield Entry(Listing, self._fields(rows[0], HEAD) | {"series": series}, partial(line_in, lines))

    def _fields(self, row: int, names: Iterable[str]) -> dict[str, Any]:
        cells = ((name, self._cells[name][row]) for name in names if name in self._cells)
        values = ((name, cell or None if name == _ID else self._values[name][cell]) for name, cell in cells)
        return {name: value for name, value in values if value is not None}

    def _rows_with(self, name: str, cells: Iterable[Cell]) -> Iterable[int]:
        wanted = set(cells)
        return compress(range(len(self._lines)), map(wanted.__contains__, self._cells[name])) if wanted else ()

    def _valid_series(self) -> tuple[dict[str, list[Any]], set[int]]:
        """The columns of a chain, and the rows in which a value is not valid."""
        columns, invalid = {}, set[int]()
        for name, field in Series.model_fields.items():
            if name not in self._cells:
                columns[name] = [field.default] * len(self._lines)
                invalid.update(range(len(self._lines)) if field.is_required() else ())
            elif name == _ID:
                columns[name] = self._cells[name]
                invalid.update(row for row, value in enumerate(_valid(name, columns[name])) if value is _INVALID)
            else:
                values = {cell: field.default if one is None else one for cell, one in self._values[name].items()}
                valid = dict(zip(values, _valid(name, list(values.values())), strict=True))
                invalid.update(self._rows_with(name, (cell for cell, one in valid.items() if one is _INVALID)))
                columns[name] = list(map(valid.__getitem__, self._cells[name]))
        return columns, invalid

    def _listings(self, problems: list[Problem]) -> list[list[int]]:
        """The rows of each."""
        alike: defaultdict[object, list[int]] = defaultdict(list)
        written = [self._cells[name] for name in HEAD if name in self._cells]
        start = 0
        for cells, run in groupby(zip(*written, repeat(None, len(self._lines)), strict=True)):
            alike[cells] += range(start, start := start + sum(1 for _ in run))
        defaults = {name: field.default for name, field in HEAD.items()}
        groups: dict[object, tuple[dict[str, Any], list[list[int]]]] = {}
        for rows in alike.values():
            head = defaults | self._fields(rows[0], HEAD)
            first, parts = groups.setdefault(tuple(head[name] for name in _IDENTITY), (head, []))
            parts.append(rows)
            for name in (name for name in HEAD if head[name] != first[name] and len(problems) <= MOST_FAULTS):
                message = f"{name}: differs from line {self._lines[parts[0][0]]}, of the same listing"
                problems += (Problem(self._path, self._lines[row], message) for row in rows[:MOST_FAULTS])
        return [sorted(chain(*parts)) for _, parts in groups.values()]


def _taken(column: list[T], rows: list[int]) -> list[T]:
    """`rows` ascend, and as a rule they are next to each other."""
    return column[rows[0] : rows[-1] + 1] if rows[-1] - rows[0] < len(rows) else [column[row] for row in rows]


def _valid(name: str, values: list[Any]) -> list[Any]:
    """Each as that field of a series takes it, or `_INVALID`."""
    valid: list[Any] = []
    for batch in (values[start : start + _BATCH] for start in range(0, len(values), _BATCH)):
        try:
            valid += _adapter(name).validate_python(batch)
        except ValidationError as error:
            refused = {found["loc"][0] for found in error.errors()}
            others = iter(_valid(name, [value for at, value in enumerate(batch) if at not in refused]))
            valid += (_INVALID if at in refused else next(others) for at in range(len(batch)))
    return valid


@cache
def _adapter(name: str) -> TypeAdapter[list[Any]]:
    field = COLUMNS[Listing][name]
    one: Any = Annotated[(field.annotation, *field.metadata)] if field.metadata else field.annotation
    return TypeAdapter(list[one])
