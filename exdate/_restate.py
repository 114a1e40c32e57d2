"""From series to accounts."""

from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from pathlib import Path

from consumer.files.positions import Figures, position_of, read_positions
from consumer.files.rulebooks import load_rulebooks
from consumer.files.tidy import Spelling
from consumer.messages.positions import AccountPosition, Rebooking, RestatedPosition
from consumer.view import positions as view
from consumer.view.lines import series_by_day
from exdate._adjust import Result
from exdate._items import Update

_File = str | PathLike[str]


def restate(
    positions: Iterable[AccountPosition | Mapping[str, object]] | _File,
    result_or_update: Result | Update,
    *,
    ex_date: date | None = None,
    rulebooks: _File | None = None,
) -> list[RestatedPosition]:
    """One row for each position, as it was held at the close of the last cum day. A path stands for a table of them.

    `ex_date` chooses one of several days. It raises `ValueError` rather than guess a position's product or day.
    """
    books, done = load_rulebooks(Path(rulebooks) if rulebooks else None), result_or_update
    if isinstance(done, Update):
        actions, series, ex_date = [done.adjustment], done.series, ex_date or done.adjustment.ex_date
    else:
        actions, series = done.adjustments, series_by_day(done.series)
    actions, series = (
        [a for a in actions if ex_date in (None, a.ex_date)],
        [s for s in series if ex_date in (None, s.ex_date)],
    )
    restater = view.Restater(actions, series, books)
    if isinstance(positions, str | PathLike):
        return list(map(restater.restate, read_positions(Path(positions), Spelling())))
    return [restater.restate(_checked(position)) for position in positions]


def rebook(now: Iterable[RestatedPosition], booked: Iterable[RestatedPosition]) -> list[Rebooking]:
    """What a correction changes in rows that were booked. Both are `restate`'s, for the same positions."""
    return list(view.rebookings(now, booked))


def _checked(position: AccountPosition | Mapping[str, object]) -> AccountPosition:
    fields = position._asdict() if isinstance(position, AccountPosition) else position
    if inexact := [name for name, value in fields.items() if isinstance(value, float)]:
        raise TypeError(f"{inexact[0]} is a float; give a Decimal, an int or text")
    return position_of({name: str(value) for name, value in fields.items() if value is not None}, _PLAIN)


_PLAIN = Figures((), "point", None)
