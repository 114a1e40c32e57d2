"""One ISIN's state, and the draft of its changes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any, TypeVar, overload

from consumer.join.keys import ActionKey, ChainKey, CloseKey, Key, LedgerKey, ListingKey, UnannouncedKey, WatchKey
from consumer.join.records import ActionRecord, CloseRecord, Ledger, ListingRecord, ProductRecord, Record, Unannounced
from consumer.messages.inputs import Action, Listing
from consumer.messages.notes import Watch
from consumer.messages.restatement import Restatement

__all__ = ["Changes", "Draft", "K", "State"]
__all__ += ["ActionKey", "ChainKey", "CloseKey", "Key", "LedgerKey", "ListingKey"]
__all__ += ["ActionRecord", "CloseRecord", "Ledger", "ListingRecord", "ProductRecord", "Record"]
"""Release 0.1 had these keys and records here."""

State = Mapping[Key, Record]
Changes = dict[Key, Record | None]
"""None deletes the key."""

K = TypeVar("K", bound=Key)


class Draft:
    """A state with changes laid over it. The state itself is never touched, so a refusal leaves no trace."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._read: Changes = {}
        self._keys: defaultdict[type, dict[Any, None]] = defaultdict(dict)
        for key in state:
            self._keys[type(key)][key] = None
        self.changes: Changes = {}

    def __contains__(self, key: Key) -> bool:
        return key in self._keys[type(key)]

    def keys(self, kind: type[K]) -> list[K]:
        return list(self._keys[kind])

    def has_any(self, kind: type[Key]) -> bool:
        return bool(self._keys[kind])

    def actions(self) -> Iterator[ActionRecord]:
        return filter(None, map(self.get, self.keys(ActionKey)))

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
    @overload
    def get(self, key: WatchKey) -> Watch | None: ...
    @overload
    def get(self, key: UnannouncedKey) -> Unannounced | None: ...
    def get(self, key: Key) -> Any:
        if (record := self._read.get(key)) is None and key in self._keys[type(key)]:
            record = self._read[key] = self._state[key]
        return record

    def put(self, key: Key, record: Record) -> None:
        self._keys[type(key)][key] = None
        self._read[key] = self.changes[key] = record

    def delete(self, key: Key) -> None:
        del self._keys[type(key)][key]
        self._read.pop(key, None)
        if key in self._state:
            self.changes[key] = None
        else:
            del self.changes[key]

    def listing_days(self, venue: str, product: str) -> list[date]:
        """The days for which the product's listing is kept, oldest first."""
        return sorted(key.day for key in self.keys(ListingKey) if (key.venue, key.product) == (venue, product))

    def listings_from(self, listed_as: Iterable[tuple[str, str]], first: date) -> list[ListingKey]:
        """Those of each venue and product from `first` on, oldest first. On one day they keep the order given."""
        keys = [ListingKey(*name, day) for name in listed_as for day in self.listing_days(*name) if day >= first]
        return sorted(keys, key=lambda key: key.day)

    def listings_on(self, venue: str, day: date | None) -> list[ListingKey]:
        return [key for key in self.keys(ListingKey) if (key.venue, key.day) == (venue, day)]

    def same_day(self, action: Action) -> list[ActionRecord]:
        """The confirmed actions of its venue and last cum day, in their order."""
        day = (action.venue, action.last_cum_date, "CONFIRMED")
        found = (r for r in self.actions() if (r.action.venue, r.action.last_cum_date, r.action.status) == day)
        return sorted(found, key=lambda record: record.action.sequence)

    def standing(self, action_id: str, product: str) -> Restatement | None:
        ledger = self.get(LedgerKey(action_id, product))
        return ledger.standing if ledger else None
