"""Turns the text in a file's fields into the types that the schema gives them."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from consumer.codec.schemas import Layout, versions_of
from consumer.files.dates import DateOrder, Dates
from consumer.files.entries import Entry, Progress, field_name
from consumer.files.limits import MOST_FAULTS
from consumer.files.numbers import DecimalMark, Numbers
from consumer.messages.errors import Fault, Location, quoted
from consumer.messages.inputs import AnyInput

_TRUTH = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_IN_CAPITALS = ("venue", "market", "other_market", "currency", "fx_pair", "check")
_LEG = re.compile(r"(?P<quantity>\d\S*) +(?P<isin>\w{12})(?: *\((?P<fraction>\S+) in cash\))?")
_RIGHTS = {"C": "CALL", "P": "PUT"}


class Spelling(NamedTuple):
    """What the user has said about the files. Whatever is None is found out, or else refused."""

    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None


class _Cell(NamedTuple):
    entry: Entry
    location: Location
    holder: dict[str, Any]
    kind: str

    @property
    def value(self) -> Any:
        return self.holder[str(self.location[-1])]


def tidy(
    entries: list[Entry], spelling: Spelling, usual_mark: DecimalMark | None, progress: Progress
) -> list[tuple[Entry, Fault]]:
    """Convert the fields in place. One that cannot be read is reported, and left as it was.

    It stops when it has over `MOST_FAULTS`.
    """
    faults: list[tuple[Entry, Fault]] = []
    cells = [
        cell
        for e in progress(entries, "Reading")
        for cell in _cells(e, e.fields, versions_of(e.model.TOPIC)[-1].layout, (), faults)
    ]
    numbers, dates = _readers([(cell.kind, cell.value) for cell in cells], spelling, usual_mark)
    return _convert_cells(progress(cells, "Checking"), numbers, dates, faults)


def tidy_columns(
    model: type[AnyInput],
    columns: dict[str, dict[Any, Any]],
    spelling: Spelling,
    usual_mark: DecimalMark | None,
    progress: Progress,
) -> list[tuple[str, Any, Fault]]:
    """As `tidy`, for a table's distinct cells: each comes to map to its value, or to None if it is empty.

    A fault comes with its column and its cell.
    """
    parts = _parts(versions_of(model.TOPIC)[-1].layout)
    parts |= _parts(parts["series"].parts[0]) if "series" in parts else {}
    kinds = {name: _kind(parts[name]) for name in columns}
    nested: list[tuple[Entry, Fault]] = []
    holders = {cell: Entry(model, {"deliverable": cell}, lambda _: None) for cell in columns.get("deliverable", ())}
    layout = parts["series"].parts[0] if holders else None
    legs = [leg for entry in holders.values() if layout for leg in _cells(entry, entry.fields, layout, (), nested)]
    plain = {name: values for name, values in columns.items() if name != "deliverable"}
    written = ((kinds[name], _stripped(cell)) for name, values in plain.items() for cell in values)
    numbers, dates = _readers([*written, *((leg.kind, leg.value) for leg in legs)], spelling, usual_mark)
    cell_of = {id(entry): cell for cell, entry in holders.items()}
    faults = [("deliverable", cell_of[id(e)], fault) for e, fault in _convert_cells(legs, numbers, dates, nested)]
    for cell, entry in holders.items():
        columns["deliverable"][cell] = entry.fields.get("deliverable")
    for name, values in progress(list(plain.items()), "Checking"):
        for cell in values:
            value = _stripped(cell)
            try:
                values[cell] = None if value == "" else _convert(value, kinds[name], (name,), numbers, dates)
            except ValueError as error:
                values[cell] = str(value)
                faults.append((name, cell, Fault((name,), f"{quoted(value)} {error}")))
                if len(faults) > MOST_FAULTS:
                    return faults
    return faults


def _stripped(value: Any) -> Any:
    return value.strip() if isinstance(value, str) else value


def _parts(layout: Layout) -> dict[str, Layout]:
    return dict(zip(layout.names, layout.parts, strict=False))


def _kind(layout: Layout) -> str:
    return _kind(layout.parts[-1]) if layout.type == "union" else layout.logical_type or layout.type


def _readers(values: list[tuple[str, Any]], spelling: Spelling, usual: DecimalMark | None) -> tuple[Numbers, Dates]:
    """All of a file's values, each with its kind, show how its numbers and dates are written."""

    def texts(*kinds: str) -> Iterator[str]:
        return (value for kind, value in values if kind in kinds and isinstance(value, str))

    return Numbers(texts("decimal", "int", "long"), spelling.decimal_mark, usual), Dates(
        texts("date"), spelling.date_order
    )


def _convert_cells(
    cells: Iterable[_Cell], numbers: Numbers, dates: Dates, faults: list[tuple[Entry, Fault]]
) -> list[tuple[Entry, Fault]]:
    for cell in cells:
        try:
            cell.holder[str(cell.location[-1])] = _convert(cell.value, cell.kind, cell.location, numbers, dates)
        except ValueError as error:
            faults.append((cell.entry, Fault(cell.location, f"{quoted(cell.value)} {error}")))
            if isinstance(cell.value, Decimal):  # the model would take hours to make an integer of 1e999999999
                cell.holder[str(cell.location[-1])] = str(cell.value)
            if len(faults) > MOST_FAULTS:
                break
    return faults[: MOST_FAULTS + 1]


def _cells(
    entry: Entry, value: Any, layout: Layout, at: Location, faults: list[tuple[Entry, Fault]]
) -> Iterator[_Cell]:
    if layout.type == "array" and isinstance(value, list):
        for row, item in enumerate(value):
            yield from _cells(entry, item, layout.parts[0], (*at, row), faults)
    elif layout.type in ("record", "map") and isinstance(value, dict):
        parts, written = _parts(layout), list(value.items())
        value.clear()
        for key, item in written:
            name = key.strip() if layout.type == "map" else key if key in parts else field_name(key)
            part = layout.parts[0] if layout.type == "map" else parts.get(name)
            item = _stripped(item)
            if name == "deliverable" and part and item and isinstance(item, str | Decimal):
                try:
                    item = _deliverable(str(item))
                except ValueError as error:
                    faults.append((entry, Fault((*at, name), f"{quoted(item)} {error}")))
                    continue
            if name in value:
                faults.append((entry, Fault((*at, name), "is given twice")))
            elif part is None or item not in (None, "") or layout.type == "map":  # an empty field takes its default
                value[name] = item
                part = part.parts[-1] if part and part.type == "union" else part
                if part and part.parts:
                    yield from _cells(entry, item, part, (*at, name), faults)
                elif part:
                    yield _Cell(entry, (*at, name), value, part.logical_type or part.type)


def _deliverable(text: str) -> dict[str, Any]:
    """As the tables print it."""
    shares, cash = [], []
    for part in text.split("+"):
        if leg := _LEG.fullmatch(part.strip()):
            shares.append(leg.groupdict())
        elif part.lower().split()[:1] == ["cash"]:
            cash.append(part.strip()[4:])
        else:
            raise ValueError("is not a deliverable such as 25 DE000SAMPLE7 (0.5 in cash) + cash 12.5")
    if len(cash) > 1:
        raise ValueError("has cash twice")
    return {"shares": shares, "cash": cash[0] if cash else None}


def _convert(value: Any, kind: str, location: Location, numbers: Numbers, dates: Dates) -> object:
    name = str(location[-1])
    if isinstance(value, bool) and kind != "boolean":
        raise ValueError("is true or false, which this field cannot be")
    if not isinstance(value, str | Decimal):
        return value
    match kind:
        case "decimal":
            return numbers.read(value) if isinstance(value, str) else value
        case "int" | "long":
            number = numbers.read(value, whole=True) if isinstance(value, str) else value
            if number.adjusted() > 18 or number != number.to_integral_value():
                raise ValueError("is not a whole number of at most 18 digits")
            return int(number)
        case "date":
            return dates.read(str(value))
        case "boolean":
            if (truth := _TRUTH.get(str(value).lower())) is None:
                raise ValueError("is neither true nor false")
            return truth
        case "enum":
            symbol = field_name(value).upper()
            return _RIGHTS.get(symbol, symbol) if name == "right" else symbol
    return _code(str(value), name if location[0] != "new_series_isins" else "isin")


def _code(text: str, name: str) -> str:
    """Standard codes are in capitals. The user's own ids keep their case."""
    if name == "currency" and text.upper() == "GBP":
        if text not in ("GBP", "GBp"):
            raise ValueError("could be pounds or pence; write GBP or GBX")
        return text
    if name == "fx_pair":
        return "/".join(_code(code.strip(), "currency").replace("GBp", "GBX") for code in text.split("/"))
    return text.upper() if name.endswith("isin") or name in _IN_CAPITALS else text
