"""Holds a listing against the terms that it should show."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Self

from consumer.checks.found import Found
from consumer.messages.chain import Chain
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
            return type(self)(series.after, series.expiry, series.right, self.open_ids, ended=ended)
        renamed = zip(series.before.series_id, series.after.series_id, strict=True)
        old_ids = {new: old for old, new in renamed if old in self.open_ids}
        return type(self)(series.after, series.expiry, series.right, old_ids, old_ids, ended)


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

    @property
    def agrees(self) -> bool:
        return not (self.different or self.missing or self.still_open)


def compare(expected: Expected, listed: Chain, day: date) -> Comparison:
    """A series is found by its id; failing that, by expiry, right and strike."""
    ours, result = expected.contracts, Comparison()
    if expected.ended:
        return Comparison(still_open=sorted(set(ours.series_id).intersection(listed.open_ids())))
    if all(
        getattr(ours, name) == getattr(listed, name) for name in ("series_id", "strike", "contract_size", "deliverable")
    ):
        return Comparison(agreeing=len(listed))
    rows = dict(zip(listed.series_id, range(len(listed)), strict=True))
    theirs, known = list(_terms(listed)), set(ours.series_id)
    unclaimed: defaultdict[object, list[int]] = defaultdict(list)
    for at in (at for series_id, at in rows.items() if series_id not in known):
        unclaimed[listed.expiry[at], listed.right[at], listed.strike[at]].append(at)

    for series_id, expiry, right, terms in zip(
        ours.series_id, expected.expiry, expected.right, _terms(ours), strict=True
    ):
        found = [rows[series_id]] if series_id in rows else unclaimed.get((expiry, right, terms.strike), [])
        if any(terms.agrees(theirs[at]) for at in found):
            result.agreeing += 1
        elif (row := rows.get(series_id, rows.get(expected.old_ids.get(series_id, series_id)))) is not None:
            result.different.append(Difference(series_id, terms, theirs[row], bool(listed.open_interest[row])))
        elif series_id in expected.open_ids and expiry > day:
            result.missing.append(series_id)
    return result


def _terms(table: Contracts | Chain) -> Iterator[ContractTerms]:
    return map(ContractTerms, table.strike, table.contract_size, table.deliverable)
