"""One partition's state, held as the bytes that the state topic has, and decoded only when the join asks."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import lru_cache
from heapq import heappop, heappush
from typing import Any

from consumer.codec import state as stored
from consumer.join.state import ActionKey, ActionRecord, Key, Record, WaitingKey, WatchKey
from consumer.messages.events import Adjustment
from consumer.service.errors import CannotContinue
from consumer.service.fast.quiet_shares import Quiet, quiet_of


@lru_cache(maxsize=2**14)
def _shared(key: Key) -> Key:
    """Many shares have equal keys, such as that of a market's close on one day."""
    return key


class Store:
    def __init__(self) -> None:
        self._values: dict[str, dict[Key, bytes]] = {}
        self._committed: dict[tuple[str, Key], bytes | None] = {}
        """What each key that has been staged since the last commit held then."""
        self._quiet: dict[str, Quiet | None] = {}
        """That a share is not quiet holds only until any of its records changes."""
        self._waiting_actions: dict[bytes, ActionRecord] = {}
        """By their stored value. The next close or listing will read them again."""
        self.entries = self.size = 0
        self.waiting = self.waiting_size = 0
        self._queue: list[tuple[WaitingKey, str]] = []
        """A heap of the waiting records, and of some that have gone since."""

    def of(self, isin: str) -> Mapping[Key, Record]:
        return _View(self, isin, self._values.get(isin, {}))

    def of_quiet(self, isin: str, day: date) -> Mapping[Key, Record] | None:
        """As much of the state as that day's close or listing needs, if the share is quiet."""
        if not (values := self._values.get(isin, {})):
            return {}
        if isin not in self._quiet:
            self._quiet[isin] = quiet_of(_View(self, isin, values))
        if (quiet := self._quiet[isin]) is None:
            return None
        if day <= quiet.after:
            del self._quiet[isin]
            return None
        return _View(
            self, isin, {k: v for k, v in values.items() if k not in quiet.finished} if quiet.finished else values
        )

    def items(self) -> Iterator[tuple[str, Key, bytes]]:
        return ((isin, key, value) for isin, values in self._values.items() for key, value in values.items())

    def isins(self) -> list[str]:
        return list(self._values)

    def actions(self) -> Iterator[ActionRecord]:
        records = (self.decode(isin, key) for isin, key, _ in self.items() if isinstance(key, ActionKey))
        return (record for record in records if isinstance(record, ActionRecord))

    def adjustments(self) -> Iterator[Adjustment]:
        return (record.adjustment for record in self.actions() if record.adjustment)

    def longest_waiting(self) -> tuple[str, WaitingKey, bytes] | None:
        """The waiting record with the oldest timestamp."""
        while self._queue:
            key, isin = self._queue[0]
            if value := self._values.get(isin, {}).get(key):
                return isin, key, value
            heappop(self._queue)
        return None

    def decode(self, isin: str, key: Key) -> Record:
        try:
            value = self._values[isin][key]
            known = self._waiting_actions.get(value) if type(key) is ActionKey else None
            return known or stored.unpack(key, value, lazily=True)
        except MemoryError:
            raise
        except Exception as error:  # no input is to blame, so this must not become a dead letter
            raise CannotContinue(f"the state record {stored.pack_key(isin, key).decode()} is unreadable") from error

    def set(self, isin: str, key: Key, value: bytes | None) -> bytes | None:
        """Set or delete a value, and return the one before."""
        values = self._values.setdefault(isin, {})
        old = values.get(key)
        if value is None:
            values.pop(key, None)
        else:
            values[_shared(key)] = value
        if not values:
            del self._values[isin]
        if not values or type(key) in (ActionKey, WatchKey) or self._quiet.get(isin) is None:
            self._quiet.pop(isin, None)
        if type(key) is ActionKey and old:
            self._waiting_actions.pop(old, None)
        if type(key) is WaitingKey:
            self.waiting += (value is not None) - (old is not None)
            self.waiting_size += len(value or b"") - len(old or b"")
            if value:
                heappush(self._queue, (key, isin))
        self.entries += (value is not None) - (old is not None)
        self.size += len(value or b"") - len(old or b"")
        return old

    def stage(self, isin: str, key: Key, value: bytes | None, record: Record | None = None) -> None:
        """`record` is what the value was packed from."""
        self._committed.setdefault((isin, key), self.set(isin, key, value))
        if value and type(record) is ActionRecord and record.status == "WAITING":
            self._waiting_actions[value] = record

    def staged(self) -> Iterator[tuple[bytes, bytes | None]]:
        """The records for the state topic: one for each key that now differs from what was committed."""
        for (isin, key), old in self._committed.items():
            if (value := self._values.get(isin, {}).get(key)) != old:
                yield stored.pack_key(isin, key), value

    def commit(self) -> None:
        self._committed.clear()

    def roll_back(self) -> None:
        for (isin, key), old in self._committed.items():
            self.set(isin, key, old)
        self.commit()


class _View(Mapping[Key, Record]):
    def __init__(self, store: Store, isin: str, values: dict[Key, bytes]) -> None:
        self._store, self._isin, self._values = store, isin, values

    def __getitem__(self, key: Key) -> Record:
        if key not in self._values:
            raise KeyError(key)
        return self._store.decode(self._isin, key)

    def __contains__(self, key: Any) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[Key]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)
