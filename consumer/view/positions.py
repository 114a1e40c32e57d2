"""Positions after one last cum day's actions, and the difference that a correction makes to them."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from consumer.messages.errors import a_few, quoted
from consumer.messages.events import AdjustedSeries, Adjustment
from consumer.messages.positions import AccountPosition, PositionStatus, Rebooking, RestatedPosition
from consumer.messages.values import EXACT
from consumer.rules.positions import PerContract
from consumer.rules.rulebook import Rulebooks
from consumer.view.lines import FinalSeries

ProductName = tuple[str, str, str]
"""A venue, an ISIN and a product code."""

_NOTHING = Decimal(0)


class Ambiguous(ValueError):
    """Which product or day a position belongs to would have to be guessed."""


@dataclass
class _Product:
    actions: list[Adjustment] = field(default_factory=list)
    series: dict[str, tuple[AdjustedSeries, ...]] = field(default_factory=dict)
    """By the id under which each was listed, its events of that day."""
    ex_dates: set[date | None] = field(default_factory=set)


class Restater:
    def __init__(
        self,
        adjustments: Iterable[Adjustment],
        series: Iterable[FinalSeries],
        rulebooks: Rulebooks,
        listed: Iterable[ProductName] = (),
    ) -> None:
        """`listed` names other products of that day, so that a position in one of them is not taken for another's."""
        self._rulebooks = rulebooks
        self._products = defaultdict[ProductName, _Product](_Product, {name: _Product() for name in listed})
        for action in (action for action in adjustments if action.status != "WITHDRAWN"):
            for summary in action.products:
                self._products[action.venue, action.isin, summary.product].actions.append(action)
        for one in series:
            if events := tuple(event for event in one.events if event.ex_date == one.ex_date):
                product = self._products[events[0].venue, events[0].isin, one.product]
                product.series[one.listed.series_id] = events
                product.ex_dates.add(one.ex_date)
        self._by_code = defaultdict[str, list[ProductName]](list)
        for name in self._products:
            self._by_code[name[2]].append(name)
        self._chosen: dict[tuple[str | None, ...], tuple[ProductName | None, PositionStatus]] = {}
        self._effects: dict[tuple[ProductName, str], PerContract] = {}

    def check(self, positions: Iterable[AccountPosition]) -> None:
        """Raise whatever `restate` would, before any of them is booked."""
        for position in positions:
            self._choose(position)

    def restate(self, position: AccountPosition) -> RestatedPosition:
        account, code, series_id, contracts, trade_price, venue, isin = position
        (name, status), contracts = self._choose(position), Decimal(contracts)
        given = account, code, series_id, contracts
        if status == "UNCHANGED":
            return RestatedPosition(
                *given, status, *given[1:], trade_price=trade_price, cash=_NOTHING, venue=venue, isin=isin
            )
        if not name or status == "NOT_READY" or not (events := self._products[name].series.get(series_id)):
            return RestatedPosition(*given, status, venue=venue, isin=isin)
        if (effect := self._effects.get((name, series_id))) is None:
            rulebook = self._rulebooks.require(name[0], events[0].ex_date)
            effect = self._effects[name, series_id] = PerContract.of(events, rulebook)
        terms = events[-1].after
        return RestatedPosition(
            *given,
            status="ADJUSTED" if effect.contracts else "CLOSED",
            new_product=next((event.new_code for event in reversed(events) if event.new_code), code),
            new_series_id=terms.series_id,
            new_contracts=_times(contracts, effect.contracts),
            strike=terms.strike,
            contract_size=terms.contract_size,
            deliverable=terms.deliverable,
            trade_price=effect.trade_price(trade_price),
            closed_at=None if effect.contracts else terms.settlement_price,
            cash=_times(contracts, effect.cash),
            currency=events[-1].currency,
            margin_base=_times(contracts, effect.margin_base),
            rounding=_times(contracts, effect.rounding),
            venue=venue,
            isin=isin,
        )

    def _choose(self, position: AccountPosition) -> tuple[ProductName | None, PositionStatus]:
        """Its product, and its status unless that product's events have its series."""
        if (key := (position.product, position.venue, position.isin)) not in self._chosen:
            code, venue, isin = key
            names = [n for n in self._by_code.get(code, ()) if venue in (None, n[0]) and isin in (None, n[1])]
            if len(names) > 1 and any(self._products[name].actions or self._products[name].series for name in names):
                columns = [what for at, what in enumerate(("venue", "isin")) if len({name[at] for name in names}) > 1]
                users = a_few([f"{isin} on {venue}" for venue, isin, _ in sorted(names)])
                raise Ambiguous(f"product {quoted(code)} is that of {users}; add the column {' and '.join(columns)}")
            if not names and (alike := [one for one in self._by_code if one != code and one.upper() == code.upper()]):
                raise Ambiguous(
                    f"product {quoted(code)} is listed as {quoted(alike[0])}; write it so, if that is meant"
                )
            self._chosen[key] = (names[0], self._status(names[0])) if names else (None, "UNCHANGED")
        return self._chosen[key]

    def _status(self, name: ProductName) -> PositionStatus:
        """An action that is only announced counts unless another of the product comes before it."""
        product = self._products[name]
        days = product.ex_dates | {action.ex_date for action in product.actions if action.status != "ANNOUNCED"}
        if len(days) > 1:
            ex_dates = a_few(sorted(map(str, days)))
            raise Ambiguous(f"product {quoted(name[2])} has actions with the ex dates {ex_dates}; choose one day")
        actions = [action for action in product.actions if not days or action.ex_date in days]
        if any(action.unfinished for action in actions):
            return "NOT_READY"
        if product.series:
            self._rulebooks.require(name[0], *days)
        ends = any(one.product == name[2] and one.status == "DISCONTINUED" for a in actions for one in a.products)
        return "UNKNOWN_SERIES" if product.series or ends else "UNCHANGED"


def rebookings(now: Iterable[RestatedPosition], booked: Iterable[RestatedPosition]) -> Iterator[Rebooking]:
    """Lots of one account and series pair up in their order. One that was booked and is gone is taken back."""
    earlier = defaultdict[object, deque[RestatedPosition]](deque)
    for row in booked:
        earlier[_identity(row)].append(row)
    for row in now:
        was = lots.popleft() if (lots := earlier.get(_identity(row))) else None
        if _result(row) != _result(was) and (was or row.status != "UNCHANGED"):
            yield _rebooking(was, row)
    for was in (was for lots in earlier.values() for was in lots if was.status != "UNCHANGED"):
        gone = RestatedPosition(*was[:3], _NOTHING, "UNCHANGED", was.product, was.series_id, _NOTHING, cash=_NOTHING)
        yield _rebooking(was, gone._replace(venue=was.venue, isin=was.isin))


def _rebooking(was: RestatedPosition | None, now: RestatedPosition) -> Rebooking:
    """What was not known was not booked."""

    def difference(name: str) -> Decimal | None:
        old, new = was and getattr(was, name), getattr(now, name)
        is_known = new is not None or (old is not None and now.status in ("UNCHANGED", "CLOSED") and name != "cash")
        return EXACT.subtract(new or _NOTHING, old or _NOTHING) if is_known else None

    now = now._replace(currency=now.currency or (was.currency if was else None))
    return Rebooking(was, now, difference("cash"), difference("margin_base"), difference("rounding"))


def _identity(row: RestatedPosition) -> object:
    return row.account, row.product, row.series_id, row.venue, row.isin


def _result(row: RestatedPosition | None) -> object:
    return row and row._replace(deliverable=row.deliverable and str(row.deliverable))


def _times(contracts: Decimal, each: Decimal | None) -> Decimal | None:
    return None if each is None else EXACT.multiply(contracts, each) or _NOTHING
