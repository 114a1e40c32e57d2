"""Tables of positions: the user's own, and those that `exdate positions --csv` wrote."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from functools import cached_property, lru_cache
from pathlib import Path
from sys import intern
from typing import TypeVar, get_args

from consumer.files.entries import InvalidFiles, Problem
from consumer.files.load import gather
from consumer.files.numbers import DecimalMark, Numbers
from consumer.files.sources import InputFile, Notify
from consumer.files.tables import Columns, cells_of, find_header, tables_in
from consumer.files.tidy import Spelling
from consumer.files.workbooks import Typed, as_value
from consumer.messages.errors import quoted
from consumer.messages.isins import checked_isin
from consumer.messages.positions import AccountPosition, PositionStatus, RestatedPosition
from consumer.messages.values import WIRE_LIMIT

T = TypeVar("T")
Cells = Mapping[str, str]

_NAMES = ("account", "product", "series_id")
POSITIONS = Columns(
    required=_NAMES,
    optional=("contracts", "long", "short", "trade_price", "venue", "isin"),
    other_names={
        "account": ("account_id", "account_number", "client", "portfolio"),
        "product": ("product_code",),
        "series_id": ("series", "contract_id", "instrument_id"),
        "contracts": ("quantity", "qty", "position", "net_position", "net_quantity", "lots"),
        "long": ("long_quantity", "long_qty"),
        "short": ("short_quantity", "short_qty"),
        "trade_price": ("average_price", "avg_price"),
        "isin": ("underlying_isin",),
    },
    wanted="account, product, series_id, and contracts or long and short",
)
_BOOKED = Columns(RestatedPosition._fields, ("booked_status",), {}, "those of `exdate positions --csv`")
_FIGURES = ("contracts", "long", "short", "trade_price")
_BOOKED_FIGURES = (
    "contracts", "new_contracts", "strike", "contract_size", "trade_price", "closed_at", "cash", "margin_base",
    "rounding",
)  # fmt: skip
_MOST_PROBLEMS = 100


class Figures:
    """The numbers of one table. Brackets, or a minus behind it, make one negative."""

    def __init__(self, rows: Iterable[Cells], given: DecimalMark | None, usual: DecimalMark | None) -> None:
        """`rows` is gone through only if a number can be read in two ways."""
        self._rows, self._given, self._usual = rows, given, usual
        self._read = lru_cache(2**16, typed=True)(self._number)

    @cached_property
    def _numbers(self) -> Numbers:
        texts = {cells[name] for cells in self._rows for name in _FIGURES if type(cells.get(name)) is str}
        return Numbers(map(_signed, texts), self._given, self._usual)

    def _number(self, cell: str, whole: bool) -> Decimal:
        try:
            number = as_value(cell) if isinstance(cell, Typed) else Numbers((), self._given, None).read(_signed(cell))
        except ValueError:
            number = self._numbers.read(_signed(cell), whole)
        if isinstance(number, str) or abs(number) >= WIRE_LIMIT**2:
            raise ValueError("is a date" if isinstance(number, str) else "is too large")
        if whole and number != number.to_integral_value():
            raise ValueError("is not a whole number of contracts")
        return number

    def of(self, cells: Cells, name: str, whole: bool = False) -> Decimal | None:
        try:
            return self._read(cell, whole) if (cell := cells.get(name)) else None
        except ValueError as error:
            raise ValueError(f"{name}: {quoted(cells[name])} {error}") from None


def read_positions(path: Path, spelling: Spelling, notify: Notify = lambda _: None) -> list[AccountPosition]:
    return _read(path, POSITIONS, position_of, spelling, notify)


def read_booked(path: Path, spelling: Spelling, notify: Notify = lambda _: None) -> list[RestatedPosition]:
    return _read(path, _BOOKED, _booked, spelling, notify)


def position_of(cells: Cells, figures: Figures) -> AccountPosition:
    """It raises `ValueError` with the column and what is wrong in it."""
    get = cells.get
    account, product, series_id = str(get("account", "")), str(get("product", "")), str(get("series_id", ""))
    if not (account and product and series_id):
        raise ValueError(f"{_NAMES[(account, product, series_id).index('')]}: is empty")
    if not (product + series_id).isprintable():  # it would match nothing, and pass for unchanged
        raise ValueError(f"product or series_id: {quoted(product)} or {quoted(series_id)} has an invisible character")
    contracts = figures.of(cells, "contracts", True)
    if get("long") or get("short"):
        long, short = figures.of(cells, "long", True), figures.of(cells, "short", True)
        if (long or 0) < 0 or (short or 0) < 0:
            raise ValueError("long and short: neither may be negative, as short is subtracted from long")
        if contracts not in (None, net := (long or Decimal(0)) - (short or 0)):
            raise ValueError(f"contracts: {contracts} is not long less short, which is {net}")
        contracts = net
    if contracts is None:
        raise ValueError("contracts: is needed, or long and short")
    price, venue, isin = figures.of(cells, "trade_price"), _venue(get("venue", "")), _isin(get("isin", ""))
    return AccountPosition(intern(account), intern(product), intern(series_id), contracts, price, venue, isin)


def made_of(
    path: Path,
    rows: Iterable[tuple[int, Cells]],
    make: Callable[[Cells, Figures], T],
    figures: Figures,
    problems: list[Problem],
) -> Iterator[T]:
    for line, cells in rows:
        try:
            yield make({name: cell if type(cell) is Typed else cell.strip() for name, cell in cells.items()}, figures)
        except ValueError as error:
            problems.append(Problem(path, line, str(error)))
        if len(problems) >= _MOST_PROBLEMS:
            raise InvalidFiles([Problem(path, line, f"has {_MOST_PROBLEMS} faults so far, and is read no further")])


def _booked(cells: Cells, figures: Figures) -> RestatedPosition:
    if "booked_status" in cells:
        raise ValueError("it is itself a difference; give the full --csv that was last booked")
    if cells["status"] not in get_args(PositionStatus):
        raise ValueError(f"status: {quoted(cells['status'])} is not one that `exdate positions` gives")
    numbers = {name: figures.of(cells, name) for name in _BOOKED_FIGURES}
    texts = {name: intern(str(cells[name])) or None for name in RestatedPosition._fields if name not in numbers}
    return RestatedPosition(**texts, **numbers)  # type: ignore[arg-type]


def _read(
    path: Path, columns: Columns, make: Callable[[Cells, Figures], T], spelling: Spelling, notify: Notify
) -> list[T]:
    def rows(source: InputFile, problems: list[Problem]) -> Iterator[T]:
        for name, text in tables_in(source, [columns], spelling.encoding, notify):
            header = find_header(name, text, [columns])
            for remark in header.remarks():
                notify(Problem(name, header.line, remark))
            first_pass = (cells for _, cells in cells_of(name, text, header, []))
            figures = Figures(first_pass, spelling.decimal_mark, header.usual_mark)
            yield from made_of(name, cells_of(name, text, header, problems), make, figures, problems)

    if not (found := gather([path], notify, lambda source, problems: list(rows(source, problems)))):
        notify(Problem(path, None, "holds no position"))
    return found


def _signed(text: str) -> str:
    text = text.strip().replace("\u2212", "-")
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1].strip()}"
    return f"-{text[:-1]}" if text.endswith("-") else text


@lru_cache(2**10)
def _venue(text: str) -> str | None:
    return text.upper() or None


@lru_cache(2**16)
def _isin(text: str) -> str | None:
    try:
        return checked_isin(text.upper()) if text else None
    except ValueError as error:
        raise ValueError(f"isin: {quoted(text)} {error}") from None
