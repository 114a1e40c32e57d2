"""One partition's state, held as the bytes that the state topic has, and decoded only when the join asks."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import lru_cache
from typing import Any

from consumer.codec import state as stored
from consumer.codec.envelope import Envelope, reopen
from consumer.join.keys import UNANNOUNCED_KEY, ActionKey, CloseKey, Key, ListingKey, WaitingKey, WatchKey
from consumer.join.records import ActionRecord, Record, Unannounced, WithFindings
from consumer.messages.events import Adjustment
from consumer.messages.notes import Watch
from consumer.service.errors import CannotContinue
from consumer.service.fast.quiet_shares import Quiet, quiet_of
from consumer.service.feed_days import FeedDays
from consumer.service.queue import Queue, Waiting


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
        self.queue, self.waiting_size = Queue(), 0
        self.days = FeedDays()
        self._followed: dict[tuple[str, Key], dict[str, Watch]] = {}
        """What `followed_by` has found in each action, until that changes."""

    @property
    def waiting(self) -> int:
        return len(self.queue)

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

    def unannounced(self) -> Iterator[Unannounced]:
        records = (self.decode(isin, UNANNOUNCED_KEY) for isin, keys in self._values.items() if UNANNOUNCED_KEY in keys)
        return (record for record in records if isinstance(record, Unannounced))

    def with_findings(self) -> list[WithFindings]:
        return [*self.actions(), *self.unannounced()]

    def adjustments(self) -> Iterator[Adjustment]:
        return (record.adjustment for record in self.actions() if record.adjustment)

    def packed(self, isin: str, key: Key) -> bytes | None:
        return self._values.get(isin, {}).get(key)

    def envelope(self, waiting: Waiting) -> Envelope:
        return reopen(stored.unpack_waiting(self._values[waiting.isin][waiting.key]))

    def followed_by(self, isin: str) -> dict[str, Watch]:
        """The other ISINs that the share's actions depend on: those that they watch, and those that watch this one."""
        found: dict[str, Watch] = {}
        keys = self._values.get(isin, {})
        for key in (actions := [key for key in keys if type(key) is ActionKey]):
            if (isin, key) not in self._followed:
                self._note_followed(isin, key, self.decode(isin, key))
            found |= self._followed[isin, key]
        watches = (self.decode(isin, key) for key in keys if actions and type(key) is WatchKey)
        return found | {watch.isin: watch for watch in watches if isinstance(watch, Watch)}

    def _note_followed(self, isin: str, key: Key, record: Record | None) -> None:
        if type(record) is ActionRecord:
            watches = record.review.watches.items()
            self._followed[isin, key] = {to: w for to, w in watches if to != isin and (w.market or w.products)}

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
        if type(key) is ActionKey:
            self._followed.pop((isin, key), None)
            self._waiting_actions.pop(old or b"", None)
        elif type(key) is WaitingKey:
            (self.queue.add if value else self.queue.discard)(Waiting(key, isin))
            self.waiting_size += len(value or b"") - len(old or b"")
        if change := (value is not None) - (old is not None):
            self.entries += change
            if type(key) is CloseKey or type(key) is ListingKey:
                self.days.count(key, change)
        self.size += len(value or b"") - len(old or b"")
        return old

    def stage(self, isin: str, key: Key, value: bytes | None, record: Record | None = None) -> None:
        """`record` is what the value was packed from."""
        self._committed.setdefault((isin, key), self.set(isin, key, value))
        self._note_followed(isin, key, record)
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
        self.queue.forget_probes()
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
