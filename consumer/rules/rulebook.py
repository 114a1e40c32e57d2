"""What differs between venues and over time. The built-in rulebooks are the TOML files in venues/."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Literal

from consumer.messages.errors import Refusal
from consumer.messages.events import Scope
from consumer.messages.values import FIRST_DAY, Day, Model, Name, Places, Venue


class Rulebook(Model):
    venue: Venue
    valid_from: Day = FIRST_DAY
    timezone: str
    factor_decimals: Places
    strike_decimals: Places | Literal["listing"]
    flex_strike_decimals: Places = 4
    price_decimals: Places | Literal["listing"]
    option_size_decimals: Places
    future_size_decimals: Places
    equalization_payment: bool = False
    id_suffixes: tuple[Name, ...] = ()
    new_series_isins: bool = False
    adjust_without_open_interest: bool = False
    cancel: Scope

    @property
    def name(self) -> str:
        return self.venue if self.valid_from == FIRST_DAY else f"{self.venue} from {self.valid_from}"


class Rulebooks:
    """All known rulebooks. Of two with the same venue and date, the later one given wins."""

    def __init__(self, rulebooks: Iterable[Rulebook]) -> None:
        distinct = {(book.venue, book.valid_from): book for book in rulebooks}
        self._books = [distinct[key] for key in sorted(distinct)]
        self.venues = sorted({book.venue for book in self._books})

    def __iter__(self) -> Iterator[Rulebook]:
        return iter(self._books)

    def find(self, venue: str, ex_date: date | None = None) -> Rulebook | None:
        """The rulebook in force on the ex date; without a date, the venue's newest."""
        in_force = [book for book in self._books if book.venue == venue and book.valid_from <= (ex_date or date.max)]
        return in_force[-1] if in_force else None

    def require(self, venue: str, ex_date: date | None = None) -> Rulebook:
        if book := self.find(venue, ex_date):
            return book
        lack = f"has no rulebook for an ex date of {ex_date}" if venue in self.venues else "has no rulebook"
        known = ", ".join(self.venues)
        raise Refusal("INVALID", f"venue: {venue} {lack} (known venues: {known}); add one with --rulebooks")
