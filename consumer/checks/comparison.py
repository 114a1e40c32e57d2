"""Holds a listing against the terms that it should show."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import compress
from typing import NamedTuple, Self

from consumer.checks.found import Found
from consumer.messages.chain import Chain
from consumer.messages.columns import distinct
from consumer.messages.deliverable import Deliverable
from consumer.messages.restatement import Contracts, Restatement
from consumer.messages.values import Right


class ContractTerms(NamedTuple):
    strike: Decimal | None
    size: Decimal
    deliverable: Deliverable | None

    def shown(self) -> Found:
        terms = Found("strike {} and size {}", self.strike, self.size) if self.strike else Found("size {}", self.size)
        return Found("{}, delivering {}", terms, self.deliverable) if self.deliverable else terms

    def agrees(self, listed: "ContractTerms") -> bool:
        return self[:2] == listed[:2] and (self.deliverable == listed.deliverable or self._delivers_as(listed))

    def _delivers_as(self, listed: "ContractTerms") -> bool:
        """Whole shares must agree. So must cash, unless a fraction has yet to be turned into it."""
        ours, theirs = self.deliverable, listed.deliverable
        if ours is None or theirs is None:
            given = ours or theirs
            assert given
            return not given.cash and [leg.quantity + leg.fraction for leg in given.shares] == [self.size]
        whole = [{leg.isin: leg.quantity for leg in one.shares if leg.quantity} for one in (ours, theirs)]
        return whole[0] == whole[1] and (ours.cash == theirs.cash or any(leg.fraction for leg in ours.shares))


@dataclass(frozen=True)
class Expected:
    """Series as a listing should show them, column by column."""

    contracts: Contracts | Chain
    expiry: list[date]
    right: list[Right | None]
    open_ids: Collection[str]
    """Those that had open interest, and so may not go missing."""
    old_ids: Mapping[str, str] = field(default_factory=dict)
    """Of those that an action has renamed. A listing that missed the action still has them."""
    ended: bool = False

    @classmethod
    def as_listed(cls, chain: Chain) -> Self:
        return cls(chain, chain.expiry, chain.right, set(chain.open_ids()))

    def after(self, series: Restatement) -> Self:
        """The same series, once an action has restated them."""
        ended = series.heading.method == "CLOSE_OUT"
        if series.before.series_id == series.after.series_id:
            return type(self)(series.after, series.expiry, series.right, self.open_ids, self.old_ids, ended)
        renamed = zip(series.before.series_id, series.after.series_id, strict=True)
        old_ids = {new: self.old_ids.get(old, old) for old, new in renamed if old in self.open_ids}
        return type(self)(series.after, series.expiry, series.right, old_ids, old_ids, ended)

    def rows(self) -> Iterator["_Series"]:
        return map(_Series, self.contracts.series_id, self.expiry, self.right, _terms(self.contracts))


class _Series(NamedTuple):
    series_id: str
    expiry: date
    right: Right | None
    terms: ContractTerms


class _Listed:
    """A listing's rows, by id and by terms."""

    def __init__(self, chain: Chain, expected: Iterable[_Series] = ()) -> None:
        self.terms, self.open_interest = list(_terms(chain)), chain.open_interest
        self.row_of = dict(zip(chain.series_id, range(len(chain)), strict=True))
        named = ((self.row_of.get(one.series_id), one.terms) for one in expected)
        self.as_expected = {row for row, terms in named if row is not None and terms.agrees(self.terms[row])}
        """Each has the id and the terms of an expected series, so it cannot stand in for a twin of that one."""
        self.first_alike = list(range(len(chain)))
        """For each other row, the first that has its expiry, right and terms."""
        self._alike: defaultdict[object, dict[Deliverable | None, int]] = defaultdict(dict)
        for row, (expiry, right, terms) in enumerate(zip(chain.expiry, chain.right, self.terms, strict=True)):
            if row not in self.as_expected:
                self.first_alike[row] = self._alike[expiry, right, terms[:2]].setdefault(terms.deliverable, row)

    def find(self, series: _Series) -> int | None:
        """The first row with its expiry, right and terms, under whatever id."""
        rows = self._alike.get((series.expiry, series.right, series.terms[:2]), {}).values()
        return next((row for row in rows if series.terms.agrees(self.terms[row])), None)


class Difference(NamedTuple):
    series_id: str
    expected: ContractTerms
    listed: ContractTerms
    has_open_interest: bool

    def shown(self) -> Found:
        return Found("{} has {}, not {}", self.series_id, self.listed.shown(), self.expected.shown())


@dataclass
class Comparison:
    agreeing: int = 0
    different: list[Difference] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    """They had open interest, and have not expired."""
    still_open: list[str] = field(default_factory=list)
    """They were closed out."""
    unlisted: int = 0
    """How many others the listing lacks: they had no open interest, or have expired."""

    @property
    def agrees(self) -> bool:
        return not (self.different or self.missing or self.still_open)


def compare(expected: Expected, chain: Chain, day: date) -> Comparison:
    """A series agrees if the listing has its terms, under whatever id. If not, its id says what is listed instead."""
    ours, result = expected.contracts, Comparison()
    if expected.ended:
        return Comparison(still_open=_still_open(expected, chain))
    if all(
        getattr(ours, name) == getattr(chain, name) for name in ("series_id", "strike", "contract_size", "deliverable")
    ):
        return Comparison(agreeing=len(chain))
    listed, unmatched = _Listed(chain, expected.rows()), []
    came_from: dict[int, int | None] = {}
    for series in expected.rows():
        own = listed.row_of.get(series.series_id)
        former = listed.row_of.get(expected.old_ids.get(series.series_id, series.series_id))
        row = own if own in listed.as_expected else listed.find(series)
        if row is None:
            unmatched.append((series, former if own is None else own))
            continue
        result.agreeing += 1
        if row != former:
            came_from[listed.first_alike[row]] = former
    taken = _taken_over(listed, came_from) if unmatched else {}
    for series, own in unmatched:
        was_open = series.series_id in expected.open_ids
        if own is not None and not _has_passed_on(listed, own, taken, was_open):
            has_open_interest = bool(listed.open_interest[own])
            result.different.append(Difference(series.series_id, series.terms, listed.terms[own], has_open_interest))
        elif was_open and series.expiry > day:
            result.missing.append(series.series_id)
        else:
            result.unlisted += 1
    return result


def _taken_over(listed: _Listed, came_from: dict[int, int | None]) -> dict[int, int | None]:
    """The rows whose ids other series have taken. Each has the row left over where that succession of ids began.

    `came_from` gives, for a row that a series was found in, the row that still has that series' former id.
    """
    began: dict[int, int | None] = {}
    for start in came_from:
        path: dict[int, None] = {}
        row: int | None = start
        while row is not None and row in came_from and row not in began and row not in path:
            path[row] = None
            row = None if (former := came_from[row]) is None else listed.first_alike[former]
        began |= dict.fromkeys(path, None if row is None else began.get(row, row))
    return began


def _has_passed_on(listed: _Listed, row: int, taken: dict[int, int | None], was_open: bool) -> bool:
    """Whether this row is another series that has taken the id, and so says nothing about the one that had it.

    Evenly spaced strikes that were never adjusted also seem to have moved up a place, but they leave a row over. A new
    strike does too, and then the open interest shows that the positions have moved.
    """
    if (first := listed.first_alike[row]) not in taken:
        return False
    left_over = taken[first]
    return left_over is None or bool(listed.open_interest[row] and not was_open and not listed.open_interest[left_over])


def _still_open(expected: Expected, chain: Chain) -> list[str]:
    rows = list(compress(Expected.as_listed(chain).rows(), chain.open_interest))
    ids, terms = {one.series_id for one in rows}, {one[1:] for one in rows}
    return sorted(one.series_id for one in expected.rows() if one.series_id in ids or one[1:] in terms)


def echoed(first: Restatement, last: Restatement, chain: Chain) -> str | None:
    """A series that a corrected listing shows as a day's actions, from `first` to `last`, have left it.

    One series' new terms may be another's old ones, so it is not enough that the listing has them.
    """
    listed = _Listed(chain)
    before, after = (list(Expected(one, last.expiry, last.right, ()).rows()) for one in (first.before, last.after))
    known = {old[1:] for old in before}
    found, balance = [], 0
    for old, new in zip(before, after, strict=True):
        if old.terms == new.terms:
            continue
        own, stayed, moved = listed.row_of.get(old.series_id), listed.find(old), listed.find(new)
        if own is not None and listed.terms[own] == new.terms:
            return old.series_id
        balance += (moved is not None) - (stayed is not None)
        if moved is not None and not new.terms.agrees(old.terms):
            has_left = stayed is None or (listed.open_interest[moved] and not listed.open_interest[stayed])
            if has_left and new[1:] not in known:
                return old.series_id
            found.append(old.series_id)
    return found[0] if found and balance > 0 else None


def beyond_a_listing(day: Iterable[Restatement]) -> list[str]:
    """The results of these actions that no listing shows."""
    found: dict[str, None] = {}
    for series in day:
        ended, is_future = series.heading.method == "CLOSE_OUT", not any(series.right)
        legs = (leg for one in distinct(series.after.deliverable) if one for leg in one.shares)
        results = {
            "close-out prices": ended,
            "futures prices": is_future
            and not ended
            and series.before.settlement_price != series.after.settlement_price,
            "numbers of contracts": series.heading.position_factor not in (0, 1),
            "equalization payments": any(series.equalization_payment),
            "cash in lieu": not ended and any(leg.fraction for leg in legs),
        }
        found |= {name: None for name, is_there in results.items() if is_there}
    return list(found)


def _terms(table: Contracts | Chain) -> Iterator[ContractTerms]:
    return map(ContractTerms, table.strike, table.contract_size, table.deliverable)
