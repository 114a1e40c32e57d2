"""What differs between venues and over time. The built-in rulebooks are the TOML files in venues/."""

from collections.abc import Iterable, Iterator
from datetime import date, time
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field

from consumer.messages.errors import Refusal
from consumer.messages.events import Scope
from consumer.messages.inputs import Action
from consumer.messages.terms import KINDS, is_all_cash, method_fits
from consumer.messages.values import FIRST_DAY, Day, Method, Model, Name, Places, Positive, Venue

CASH_TAKEOVER = "CASH_TAKEOVER"
"""A takeover that offers no shares. Rulebooks treat it as a kind of its own."""


def _known_kind(kind: str) -> str:
    if kind not in (*KINDS, CASH_TAKEOVER):
        raise ValueError(f"is not one of {', '.join(KINDS)} or {CASH_TAKEOVER}")
    return kind


def _local(at: time) -> time:
    if at.tzinfo:
        raise ValueError('must be a time of day in the venue\'s zone, such as "21:30"')
    return at


_Kind = Annotated[str, AfterValidator(_known_kind)]

_KEYS_OF_METHOD: dict[Method, tuple[str, ...]] = {
    "RATIO": ("payment_rule",),
    "SUBTRACT": ("subtract_exactly",),
    "CLOSE_OUT": ("close_out_price", "close_out_by_delivery"),
}
_KEYS_OF_KINDS = ("relisted_after", "adjusted_late_for", "factor_above_one_for")
_KEYS_OF_READERS = ("deadline_time", "carry_futures_value", "dividend_threshold", "dividend_threshold_percent")
"""These three hold the keys that 0.2.0 does not know."""


def kind_of(action: Action) -> str:
    """As a rulebook names it."""
    return CASH_TAKEOVER if is_all_cash(action.terms) else action.terms.kind


class Rulebook(Model):
    """docs/rulebooks.md explains each key."""

    venue: Venue
    valid_from: Day = FIRST_DAY
    timezone: str
    deadline_time: Annotated[time, AfterValidator(_local)] | None = None
    factor_decimals: Places
    strike_decimals: Places | Literal["listing"]
    flex_strike_decimals: Places = 4
    price_decimals: Places | Literal["listing"]
    option_size_decimals: Places
    future_size_decimals: Places
    equalization_payment: bool = False
    id_suffixes: tuple[Name, ...] = ()
    osi_symbols: bool = False
    new_series_isins: bool = False
    adjust_without_open_interest: bool = False
    cancel: Scope
    payment_decimals: Places = 4
    methods: dict[_Kind, Method | Literal["REFUSED"]] = {}
    divisor_for: tuple[_Kind, ...] = ()
    multiply_positions_for: tuple[_Kind, ...] = ()
    published_factor_for: tuple[_Kind, ...] = ()
    strike_tick: Positive | None = None
    price_tick: Positive | None = None
    size_rule: Literal["factor", "value", "theoretical"] = "factor"
    keep_size_between: tuple[Positive, Positive] | None = None
    note: Annotated[str, Field(max_length=500)] | None = None
    note_from: Day = FIRST_DAY
    fallback: bool = False
    payment_rule: Literal["shortfall", "value"] = "shortfall"
    subtract_exactly: bool = False
    carry_futures_value: bool = False
    close_out_price: Literal["settlement", "close"] = "settlement"
    close_out_by_delivery: bool = False
    relisted_after: tuple[_Kind, ...] = ()
    adjusted_late_for: tuple[_Kind, ...] = ()
    factor_above_one_for: tuple[_Kind, ...] = ()
    dividend_threshold: Positive | None = None
    dividend_threshold_percent: Positive | None = None

    @property
    def name(self) -> str:
        return self.venue if self.valid_from == FIRST_DAY else f"{self.venue} from {self.valid_from}"

    def method_for(self, action: Action) -> Method:
        """The one that decides the factor: RATIO if any product has it. It raises `Refusal` if a product has none."""
        methods = list(self.methods_for(action).values()) or [self._usual(action)]
        return "RATIO" if "RATIO" in methods else methods[0]

    def methods_for(self, action: Action) -> dict[str, Method]:
        """By code, for each product that is not simply discontinued."""
        return {p.code: p.own_method or self._usual(action) for p in action.products if not p.discontinue}

    def _chosen(self, action: Action) -> Method | Literal["REFUSED"]:
        kind = kind_of(action)
        return action.method or self.methods.get(kind, "CLOSE_OUT" if kind == CASH_TAKEOVER else "RATIO")

    def _usual(self, action: Action) -> Method:
        kind, method = kind_of(action), self._chosen(action)
        if method == "REFUSED" or not method_fits(method, action.terms):
            remedy = "if the exchange has chosen one, give it as the action's method"
            if kind in ("RIGHTS_ISSUE", "VALUED_RIGHT") and self.methods.get("SHARE_DISTRIBUTION") == "DELIVERABLE":
                remedy = f"enter it as a SHARE_DISTRIBUTION of the right, with its ISIN as other_isin, or {remedy}"
            raise Refusal("INVALID", f"terms: the rulebook of {self.name} has no method for a {kind}; {remedy}")
        return method

    def ends_at_close(self, method: Method) -> bool:
        """Whether that method ends the contracts at the share's close, and so needs it."""
        return method == "CLOSE_OUT" and self.close_out_price == "close"

    def relists(self, action: Action) -> bool:
        """Whether a product that the action closes out goes on, with new contracts under the same ids."""
        return kind_of(action) in self.relisted_after

    def adjusts_late(self, action: Action) -> bool:
        """Whether the contracts keep their old terms until the share has traded ex."""
        return kind_of(action) in self.adjusted_late_for

    def dates_reminder(self, action: Action) -> str | None:
        """For an action whose dates are not the share's."""
        if not self.adjusts_late(action):
            return None
        return (
            "the dates are the contracts': last_cum_date is their last day on the old terms, which at this venue is "
            "the share's ex date or later"
        )

    def as_used_by(self, action: Action) -> Self:
        """What is stored with the action. 0.2.0 refuses a key that it does not know, so unused ones are reset."""
        kind = kind_of(action)
        methods = {self._chosen(action), *(product.own_method for product in action.products)}
        unused = [
            *_KEYS_OF_READERS,
            *(key for key in _KEYS_OF_KINDS if kind not in getattr(self, key)),
            *(key for method, keys in _KEYS_OF_METHOD.items() if method not in methods for key in keys),
        ]
        return self.model_copy(update={key: Rulebook.model_fields[key].default for key in unused})


class Rulebooks:
    """All known rulebooks. Of two with the same venue and date, the later one given wins."""

    def __init__(self, rulebooks: Iterable[Rulebook]) -> None:
        distinct = {(book.venue, book.valid_from): book for book in rulebooks}
        self._books = [distinct[key] for key in sorted(distinct)]
        self.venues = sorted({book.venue for book in self._books})
        self.deadline_times = {book.venue: book.deadline_time for book in self._books if book.deadline_time}
        """By venue, from its newest rulebook that gives one."""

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
