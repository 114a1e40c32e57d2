"""Applies a mapping. Every row ends as a valid input, as a problem with its line, or counted as dropped."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from math import ceil
from pathlib import Path
from zoneinfo import ZoneInfo

from consumer.files.entries import Entry, InvalidFiles, Problem
from consumer.files.foreign import Row, Table, read_tables
from consumer.files.limits import MOST_FAULTS, MOST_INPUT_ROWS, check_limit
from consumer.files.load import gather, validated
from consumer.files.mapping import DATES, EPOCHS, LOOKED_UP, PLACEHOLDER, Mapping, Rule
from consumer.files.numbers import DecimalMark, Numbers
from consumer.files.positions import Figures, made_of, position_of
from consumer.files.sources import InputFile, Notify
from consumer.files.tables import entry_of
from consumer.files.tidy import Spelling
from consumer.files.workbooks import Typed
from consumer.messages.errors import a_few, quoted
from consumer.messages.inputs import AnyInput, Close
from consumer.messages.positions import AccountPosition

_MOST_REASONS = 1_000
_EPOCH_YEARS = range(1980, 2200)
"""Seconds that are read as milliseconds fall before these, and the reverse after them."""


class Converter:
    def __init__(self, mapping: Mapping, spelling: Spelling, notify: Notify, lookup: Path | None = None) -> None:
        self._mapping, self._notify = mapping, notify
        self._spelling = spelling._replace(decimal_mark=spelling.decimal_mark or mapping.decimal_mark)
        self._second: defaultdict[str, list[Row]] = defaultdict(list)
        self._part_names = {name for some in mapping.parts.values() for one in some for name in one.groupindex}
        self.keys_seen: set[str] = set()
        """What the rows would have looked up."""
        if lookup and mapping.lookup and mapping.looked_up:
            for row in gather([lookup], notify, lambda source, _: self._second_rows(source)):
                self._second[row[mapping.lookup.key]].append(row)

    def _second_rows(self, source: InputFile) -> list[Row]:
        assert self._mapping.lookup
        needed, keep, rows = [self._mapping.lookup.key, *self._mapping.looked_up], self._mapping.lookup.keep, []
        for table in read_tables(source, needed, self._spelling.encoding, self._notify, list(keep)):
            for _, row in table.rows:
                if all(row[name] in values for name, values in keep.items() if name in row):
                    rows.append(row)
                    check_limit(table.path, len(rows), MOST_INPUT_ROWS, "rows")
        return rows

    def convert(self, paths: Iterable[Path]) -> list[AnyInput | AccountPosition]:
        return gather(paths, self._notify, self._source)

    def _source(self, source: InputFile, problems: list[Problem]) -> list[AnyInput | AccountPosition]:
        mapping, encoding = self._mapping, self._spelling.encoding
        optional = PLACEHOLDER.findall(mapping.lookup.match) if mapping.lookup else []
        tables = read_tables(source, mapping.columns, encoding, self._notify, optional, mapping.reading)
        return [message for table in tables for message in self._table(table, problems)]

    def _table(self, table: Table, problems: list[Problem]) -> list[AnyInput | AccountPosition]:
        dropped, rows, lines = Counter[str](), [], defaultdict[str, set[int]](set)
        count = 0
        for line, row in self._each(table):
            count += 1
            try:
                # A row that is dropped for a whole cell, such as a total, need not fit the patterns.
                if not (reason := self._dropped_for(row, row.keys() - self._part_names)):
                    self._add_parts(row)
                    reason = self._dropped_for(row, self._part_names)
                if reason:
                    dropped[reason if reason in dropped or len(dropped) < _MOST_REASONS else "other values"] += 1
                else:
                    rows.append((line, dict(self._cells(row))))
            except ValueError as error:
                lines[str(error)].add(line)
                if len(lines) > MOST_FAULTS:
                    break
            check_limit(table.path, len(rows), MOST_INPUT_ROWS, "rows that are not dropped")
        for message, found in lines.items():
            line, *more = sorted(found)
            problems.append(Problem(table.path, line, message + f" (also in {len(more):,} more rows)" * bool(more)))
        if dropped:
            reasons = a_few([f"{some:,} with {reason}" for reason, some in dropped.most_common()], 10)
            self._notify(Problem(table.path, None, f"dropped {dropped.total():,} of {count:,} rows: {reasons}"))
        if not rows and not lines:
            raise InvalidFiles([Problem(table.path, None, "has no row to convert")])
        mark: DecimalMark | None = "point" if table.has_commas else None
        if self._mapping.makes == "positions":
            figures = Figures((cells for _, cells in rows), self._spelling.decimal_mark, mark)
            return list(made_of(table.path, rows, position_of, figures, problems))
        entries = [entry_of(self._mapping.model, cells, line) for line, cells in rows]
        messages = validated(table.path, entries, self._spelling, mark, None, lambda items, _: items, problems)
        problems += _contradictions(table.path, entries) if self._mapping.model is Close else ()
        return list(messages)

    def _each(self, table: Table) -> Iterator[tuple[int, Row]]:
        """A row may stand for several, such as a call and a put."""
        for line, row in table.rows:
            for added in self._mapping.each or [{}]:
                yield line, row | {name: self._filled(template, row) for name, template in added.items()}

    def _add_parts(self, row: Row) -> None:
        for column, patterns in self._mapping.parts.items():
            found = next(filter(None, (pattern.fullmatch(row[column]) for pattern in patterns)), None)
            if not found:
                length = f"of {len(row[column]):,} characters"
                raise ValueError(f"{column}: {quoted(row[column])}, {length}, fits no pattern in the mapping's parts")
            absent = {name: "" for pattern in patterns for name in pattern.groupindex}
            row |= absent | {name: part.strip() for name, part in found.groupdict("").items()}

    def _dropped_for(self, row: Row, among: set[str]) -> str | None:
        mapping = self._mapping
        failed = [name for name, values in mapping.keep.items() if name in among and row[name] not in values]
        failed += [name for name, values in mapping.drop.items() if name in among and row[name] in values]
        return f"{failed[0]} {quoted(row[failed[0]])}" if failed else None

    def _cells(self, row: Row) -> Iterator[tuple[str, str]]:
        if (lookup := self._mapping.lookup) and set(PLACEHOLDER.findall(lookup.match)) <= row.keys():
            self.keys_seen.add(self._filled(lookup.match, row))
        for name, rule in self._mapping.fields.items():
            try:
                yield name, self._value(name, rule, row)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None

    def _value(self, name: str, rule: Rule, row: Row) -> str:
        value = self._filled(rule.template, row)
        if rule.map is not None:
            if value not in rule.map:
                known, remedy = a_few(list(map(quoted, rule.map)), 20), "add it there, or give the field with --set"
                raise ValueError(f"{quoted(value)} is not in the mapping, which has {known}; {remedy}")
            value = self._filled(rule.map[value], row)
        if rule.implied_decimals is not None and value:
            if not re.fullmatch(r"[+-]?[0-9]{1,40}", value):
                raise ValueError(f"{quoted(value)} is not digits alone, which implied_decimals needs")
            value = Typed(f"{Decimal(f'{value}e-{rule.implied_decimals}'):f}")
        if rule.divide_by and value:
            if not (divisor := self._number(self._filled(rule.divide_by, row))):
                raise ValueError("would be divided by 0")
            return Typed(ceil(Fraction(self._number(value)) / Fraction(divisor)))
        return self._day(value, rule) if name in DATES and any(rule.placeholders()) else value

    def _day(self, cell: str, rule: Rule) -> str:
        date_format = rule.date_format or self._mapping.date_format
        zone = ZoneInfo(self._mapping.timezone) if self._mapping.timezone else None
        if not date_format:
            return cell
        if isinstance(cell, Typed) and ("-" in cell[1:] or not (rule.date_format or date_format in EPOCHS)):
            return cell  # a workbook's own date, or a number such as 20240614
        with suppress(ValueError, OverflowError, OSError, re.error):
            if date_format not in EPOCHS:
                time = datetime.strptime(cell, date_format)  # noqa: DTZ007  (only the day is kept)
                return f"{time.astimezone(zone) if zone and time.tzinfo else time:%Y-%m-%d}"
            time = datetime.fromtimestamp(int(cell.partition(".")[0]) // EPOCHS[date_format], zone)
            if time.year in _EPOCH_YEARS:
                return f"{time:%Y-%m-%d}"
        hint = "; epoch counts seconds, and epoch_ms milliseconds" * (date_format in EPOCHS)
        raise ValueError(f"{quoted(cell)} does not fit date_format {quoted(date_format)}{hint}")

    def _number(self, cell: str) -> Decimal:
        try:
            return (
                Decimal(cell)
                if isinstance(cell, Typed)
                else Numbers([], self._spelling.decimal_mark, None).read(cell, whole=True)
            )
        except (ValueError, ArithmeticError):
            raise ValueError(f"{quoted(cell)} is not a number that can be read in one way") from None

    def _filled(self, template: str, row: Row) -> str:
        if whole := PLACEHOLDER.fullmatch(template):  # it stays a number, if it is one
            return self._cell(whole[1], row)
        return PLACEHOLDER.sub(lambda found: self._cell(found[1], row), template)

    def _cell(self, name: str, row: Row) -> str:
        if not name.startswith(LOOKED_UP):
            return row[name]
        assert self._mapping.lookup
        key = self._filled(self._mapping.lookup.match, row)
        found = sorted({other[name.removeprefix(LOOKED_UP)] for other in self._second.get(key, ())})
        if len(found) != 1:
            raise ValueError(
                f"the look-up table has {' and '.join(map(quoted, found[:2])) or 'nothing'} for {quoted(key)}"
            )
        return found[0]


def _contradictions(path: Path, entries: list[Entry]) -> Iterator[Problem]:
    """Such as a block deal's row beside the close's."""
    first: dict[tuple[object, ...], Entry] = {}
    for entry in entries:
        identity = tuple(map(entry.fields.get, ("isin", "market", "date", "revision", "status")))
        if (other := first.setdefault(identity, entry)).fields != entry.fields:
            message = f"is a second close of {identity[0]} for that day, after line {other.line_of(())}; drop one"
            yield Problem(path, entry.line_of(()), message)
