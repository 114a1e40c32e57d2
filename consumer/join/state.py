"""What is remembered of one ISIN: small records under typed keys, so that an input rewrites only its own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, TypeVar, overload

from consumer.messages.events import Adjustment, ProductEvent, ProductStatus, Source, Status
from consumer.messages.inputs import Action, Close, Listing
from consumer.messages.restatement import Restatement
from consumer.messages.values import Figure, Model, ProductType
from consumer.rules.rulebook import Rulebook


class ActionKey(NamedTuple):
    action_id: str
    kind: str = "action"


class CloseKey(NamedTuple):
    market: str
    day: date
    kind: str = "close"


class ListingKey(NamedTuple):
    venue: str
    product: str
    day: date
    kind: str = "listing"


class ChainKey(NamedTuple):
    """The listing itself. It is large, so it is read only when an action needs the series."""

    venue: str
    product: str
    day: date
    kind: str = "chain"


class LedgerKey(NamedTuple):
    action_id: str
    product: str
    kind: str = "ledger"


class CloseRecord(Model):
    close: Close
    source: Source


class ListingRecord(Model):
    """What can be said of a listing without its series. It counts only those that outlive its date."""

    type: ProductType
    has_open_interest: bool
    has_lepos: bool
    source: Source


@dataclass(frozen=True)
class Ledger:
    """The series events of one action and product that subscribers hold."""

    standing: Restatement | None = None
    reversed_at: dict[str, int] = field(default_factory=dict)
    """The last revision of each series that no longer stands."""


class ProductRecord(Model):
    status: ProductStatus = "WAITING"
    type: ProductType | None = None
    factor: Figure | None = None
    series: int = 0
    series_events: int = 0
    waiting_for: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    basis: str | None = None
    """A digest of all that the series were computed from. While it holds, they are not computed again."""


class ActionRecord(Model):
    action: Action
    source: Source
    rulebook: Rulebook
    adjustment: Adjustment | None = None
    products: dict[str, ProductRecord] = {}
    product_events: tuple[ProductEvent, ...] = ()
    cancellations: tuple[tuple[str, date | None], ...] = ()
    wind_downs: dict[str, tuple[date, ...]] = {}
    """By product, the day it was halted and then the day it was discontinued."""
    traded: bool = False
    """The adjusted contracts have traded, so their terms are final."""

    @property
    def status(self) -> Status | None:
        return self.adjustment.status if self.adjustment else None


Key = ActionKey | CloseKey | ListingKey | ChainKey | LedgerKey
Record = ActionRecord | CloseRecord | ListingRecord | Listing | Ledger
State = Mapping[Key, Record]
Changes = dict[Key, Record | None]
"""None deletes the key."""

K = TypeVar("K", bound=Key)


class Draft:
    """A state with changes laid over it. The state itself is never touched, so a refusal leaves no trace."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._read: Changes = {}
        self._keys = dict.fromkeys(state)
        self.changes: Changes = {}

    def __contains__(self, key: Key) -> bool:
        return key in self._keys

    def keys(self, kind: type[K]) -> list[K]:
        return [key for key in self._keys if isinstance(key, kind)]

    def actions(self) -> Iterator[ActionRecord]:
        yield from filter(None, map(self.get, self.keys(ActionKey)))

    @overload
    def get(self, key: ActionKey) -> ActionRecord | None: ...
    @overload
    def get(self, key: CloseKey) -> CloseRecord | None: ...
    @overload
    def get(self, key: ListingKey) -> ListingRecord | None: ...
    @overload
    def get(self, key: ChainKey) -> Listing | None: ...
    @overload
    def get(self, key: LedgerKey) -> Ledger | None: ...
    def get(self, key: Key) -> Any:
        if key not in self._keys:
            return None
        if key not in self._read:
            self._read[key] = self._state[key]
        return self._read[key]

    def put(self, key: Key, record: Record) -> None:
        self._keys[key] = None
        self._read[key] = self.changes[key] = record

    def delete(self, key: Key) -> None:
        del self._keys[key]
        if key in self._state:
            self.changes[key] = None
        else:
            del self.changes[key]

    def listing_days(self, venue: str, product: str) -> list[date]:
        """The days for which the product's listing is kept, oldest first."""
        return sorted(key.day for key in self.keys(ListingKey) if (key.venue, key.product) == (venue, product))
