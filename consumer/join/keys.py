"""The keys under which one ISIN's records are kept."""

from datetime import date
from typing import NamedTuple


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

    @property
    def chain(self) -> "ChainKey":
        return ChainKey(*self[:3])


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


class WatchKey(NamedTuple):
    """What an action of another ISIN asks of this one."""

    isin: str
    action_id: str
    kind: str = "watch"


class WaitingKey(NamedTuple):
    """A record that waits for older ones on their way from other partitions. The join never sees its value."""

    order: str
    kind: str = "waiting"


class UnannouncedKey(NamedTuple):
    """A share has at most one."""

    kind: str = "unannounced"


UNANNOUNCED_KEY = UnannouncedKey()


Key = ActionKey | CloseKey | ListingKey | ChainKey | LedgerKey | WatchKey | WaitingKey | UnannouncedKey


def under(where: str, isin: str | None) -> str:
    """The market or venue in the key of a close or listing that another ISIN has passed on."""
    return f"{where}@{isin}" if isin else where
