"""The service's state, as far as it has committed it. It is read by the partition, and decoded on demand."""

from collections.abc import Iterable, Iterator, MutableMapping
from datetime import UTC, date, datetime, time
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

from consumer.codec import state as stored
from consumer.join.keys import UNANNOUNCED_KEY, ActionKey, ChainKey, CloseKey, Key, ListingKey
from consumer.join.lifecycle import cancellation
from consumer.join.memory import MemoryJoin
from consumer.join.policy import Policy
from consumer.join.records import ActionRecord, Record
from consumer.join.state import Draft
from consumer.kafka.cluster import Cluster
from consumer.kafka.reader import read_ranges
from consumer.messages.events import AnyEvent, Finding, Source
from consumer.messages.inputs import Action, Close, Input
from consumer.rules.rulebook import Rulebooks
from consumer.service.errors import CannotContinue
from consumer.service.records import partition_of
from consumer.service.store import Store
from consumer.service.topics import STATE
from consumer.view.feeds import Feeds
from consumer.view.history import ActionHistory, Dated, Subject, histories_of, moment


class Held(NamedTuple):
    """The revision of an input that the service holds."""

    source: Source
    message: Input | None
    """None for a listing whose series have been let go, or were not asked for."""


class LiveState:
    def __init__(self, cluster: Cluster, with_series: bool = True) -> None:
        self._cluster, self._store = cluster, Store()
        self._skipped = () if with_series else (b'["chain"', b'["ledger"', b'["waiting"')
        self._read: set[int] = set()
        self._written_ms: dict[Subject, int] = {}
        self.checkpoints: dict[int, stored.Checkpoint] = {}

    @cached_property
    def _count(self) -> int:
        return self._cluster.require([STATE])[STATE].partitions

    def load(self, isins: Iterable[str] | None = None) -> "LiveState":
        """The partitions of these ISINs, or all."""
        numbers = set(range(self._count)) if isins is None else {partition_of(isin, self._count) for isin in isins}
        places, cluster = [(STATE, number) for number in numbers - self._read], self._cluster
        starts, ends, checkpoints = cluster.starts(places), cluster.stable_ends(places), {}
        ranges = {place: range(starts[place], ends[place]) for place in places}
        try:
            for record in read_ranges(cluster.settings, ranges, cluster.timeout, verify=not cluster.is_builtin):
                if record.key == stored.CHECKPOINT_KEY:
                    checkpoints[record.partition] = record.value
                elif record.key and self._is_wanted(record.key):
                    isin, key = stored.unpack_key(record.key)
                    self._store.set(isin, key, record.value)
                    if isinstance(key, ActionKey):
                        self._written_ms[isin, key.action_id] = record.timestamp_ms
            self.checkpoints |= {at: stored.unpack_checkpoint(value) for at, value in checkpoints.items() if value}
        except stored.UnknownFormat as error:
            raise CannotContinue(f"the state cannot be read: {error}; use the release that wrote it") from None
        self._read |= numbers
        return self

    def _is_wanted(self, key: bytes) -> bool:
        return not key.startswith(self._skipped) or key.endswith(stored.UNANNOUNCED_KEY_END)

    def of(self, isin: str) -> Draft:
        return Draft(self.load([isin])._store.of(isin))

    def listed_on(self, day: date | None) -> set[tuple[str, str, str]]:
        """The venue, ISIN and product of each listing that is still kept, in the partitions that are loaded.

        Without a day, of any.
        """
        keys = ((isin, key) for isin, key, _ in self._store.items() if isinstance(key, ListingKey))
        return {(key.venue, isin, key.product) for isin, key in keys if day in (None, key.day) and "@" not in key.venue}

    def subjects(self) -> list[Subject]:
        """The actions of the partitions that are loaded."""
        return list(self._written_ms)

    @property
    def feeds(self) -> Feeds:
        """Of the partitions that are loaded."""
        return self._store.days.feeds

    def history(self, record: ActionRecord) -> ActionHistory:
        """What stands, without the revisions that led to it."""
        history = ActionHistory(zone=ZoneInfo(record.rulebook.timezone))
        written = moment(self._written_ms[record.action.isin, record.action.action_id])
        history.add(Dated(record.adjustment, written)) if record.adjustment else None
        cancellations = (cancellation(record, code, day) for code, day in record.cancellations)
        events: list[AnyEvent] = [*cancellations, *record.product_events]
        for event in events + [finding for finding in record.review.findings if finding.revision]:
            history.add(Dated(event))
        return history

    def findings(self, isin: str, action_id: str) -> list[Finding]:
        """Of an action, or of a day's changes that no notice explains."""
        draft = self.of(isin)
        record, others = draft.get(ActionKey(action_id)), draft.get(UNANNOUNCED_KEY)
        found = [*(record.review.findings if record else ()), *(others.findings if others else ())]
        return [finding for finding in found if finding.action_id == action_id]

    def unannounced(self) -> list[ActionHistory]:
        """The changes that no notice explains, in the partitions that are loaded."""
        changes = (change for record in self._store.unannounced() for change in record.changes)
        dated = (Dated(one.finding, datetime.combine(one.entered, time(), UTC)) for one in changes)
        return list(histories_of(dated).values())

    def held(self, isin: str, key: ActionKey | CloseKey | ListingKey, with_series: bool = False) -> Held | None:
        draft = self.of(isin)
        if isinstance(key, ActionKey):
            return Held(action.source, action.action) if (action := draft.get(key)) else None
        if isinstance(key, CloseKey):
            return Held(close.source, close.close) if (close := draft.get(key)) else None
        chain = draft.get(ChainKey(*key[:3])) if with_series else None
        return Held(listed.source, chain) if (listed := draft.get(key)) else None

    def join(self, rulebooks: Rulebooks, today: date, policy: Policy) -> MemoryJoin:
        """A join that goes on from this state, and changes only our copy of it."""
        return MemoryJoin(rulebooks, today, policy, lambda isin: _Editable(self.load([isin])._store, isin))


def key_of(message: Input) -> ActionKey | CloseKey | ListingKey:
    if isinstance(message, Action):
        return ActionKey(message.action_id)
    if isinstance(message, Close):
        return CloseKey(message.market, message.date)
    return ListingKey(message.venue, message.product, message.date)


class _Editable(MutableMapping[Key, Record]):
    def __init__(self, store: Store, isin: str) -> None:
        self._stored = store.of(isin)
        self._records: dict[Key, Record | None] = dict.fromkeys(self._stored)

    def __getitem__(self, key: Key) -> Record:
        return self._records[key] or self._stored[key]

    def __contains__(self, key: object) -> bool:
        return key in self._records

    def __setitem__(self, key: Key, record: Record) -> None:
        self._records[key] = record

    def __delitem__(self, key: Key) -> None:
        del self._records[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._records)

    def __len__(self) -> int:
        return len(self._records)
