"""Applies a mapping. Every row ends as a valid input, as a problem with its line, or counted as dropped."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from math import ceil
from pathlib import Path

from consumer.files.entries import Entry, InvalidFiles, Problem
from consumer.files.foreign import Row, Table, read_tables
from consumer.files.load import gather, validated
from consumer.files.mapping import LOOKED_UP, PLACEHOLDER, Mapping, Rule
from consumer.files.numbers import DecimalMark, Numbers
from consumer.files.positions import Figures, made_of, position_of
from consumer.files.sources import InputFile, Notify
from consumer.files.tables import entry_of
from consumer.files.tidy import Spelling
from consumer.files.workbooks import Typed
from consumer.messages.errors import a_few, quoted
from consumer.messages.inputs import AnyInput, Close
from consumer.messages.positions import AccountPosition


class Converter:
    def __init__(self, mapping: Mapping, spelling: Spelling, notify: Notify, lookup: Path | None = None) -> None:
        self._mapping, self._notify = mapping, notify
        self._spelling = spelling._replace(decimal_mark=spelling.decimal_mark or mapping.decimal_mark)
        self._second: defaultdict[str, list[Row]] = defaultdict(list)
        self.keys_seen: set[str] = set()
        """What the rows would have looked up."""
        if lookup and mapping.lookup and mapping.looked_up:
            needed, keep = [mapping.lookup.key, *mapping.looked_up], mapping.lookup.keep
            for table in gather(
                [lookup], notify, lambda it, _: list(read_tables(it, needed, spelling.encoding, notify, list(keep)))
            ):
                for _, row in table.rows:
                    if all(row[name] in values for name, values in keep.items() if name in row):
                        self._second[row[mapping.lookup.key]].append(row)

    def convert(self, paths: Iterable[Path]) -> list[AnyInput | AccountPosition]:
        return gather(paths, self._notify, self._source)

    def _source(self, source: InputFile, problems: list[Problem]) -> list[AnyInput | AccountPosition]:
        lookup = self._mapping.lookup
        optional = PLACEHOLDER.findall(lookup.match) if lookup else []
        tables = read_tables(source, self._mapping.columns, self._spelling.encoding, self._notify, optional)
        return [message for table in tables for message in self._table(table, problems)]

    def _table(self, table: Table, problems: list[Problem]) -> list[AnyInput | AccountPosition]:
        dropped, rows, lines = Counter[str](), [], defaultdict[str, list[int]](list)
        for line, row in table.rows:
            if reason := self._dropped_for(row):
                dropped[reason] += 1
                continue
            try:
                rows.append((line, dict(self._cells(row))))
            except ValueError as error:
                lines[str(error)].append(line)
        for message, (line, *more) in lines.items():
            problems.append(Problem(table.path, line, message + f" (also in {len(more):,} more rows)" * bool(more)))
        if dropped:
            reasons = a_few([f"{count:,} with {reason}" for reason, count in dropped.most_common()], 10)
            self._notify(
                Problem(table.path, None, f"dropped {dropped.total():,} of {len(table.rows):,} rows: {reasons}")
            )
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

    def _dropped_for(self, row: Row) -> str | None:
        mapping = self._mapping
        failed = [name for name, values in mapping.keep.items() if row[name] not in values]
        failed += [name for name, values in mapping.drop.items() if row[name] in values]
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
        value, date_format = self._filled(rule.template, row), self._mapping.date_format
        if rule.map is not None:
            if value not in rule.map:
                raise ValueError(
                    f"{quoted(value)} is not in the mapping, which has {a_few(list(map(quoted, rule.map)), 20)}"
                )
            value = self._filled(rule.map[value], row)
        if rule.divide_by and value:
            if not (divisor := self._number(self._filled(rule.divide_by, row))):
                raise ValueError("would be divided by 0")
            return Typed(ceil(Fraction(self._number(value)) / Fraction(divisor)))
        if name in ("date", "expiry") and date_format and any(rule.placeholders()) and not isinstance(value, Typed):
            try:
                return f"{datetime.strptime(value, date_format):%Y-%m-%d}"  # noqa: DTZ007  (only the day is kept)
            except ValueError:
                raise ValueError(f"{quoted(value)} does not fit date_format {quoted(date_format)}") from None
        return value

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
