"""Kafka in memory: partitions, transactions with their markers, a stable end, and one consumer group."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count

from consumer.service.errors import CannotContinue, Unreachable
from consumer.service.records import Incoming
from consumer.service.topics import Topic


@dataclass(eq=False)
class Transaction:
    began: float
    outcome: str | None = None
    places: dict = field(default_factory=dict)
    """The partitions that have yet to get its marker. None stands for the group's offsets."""
    offsets: dict = field(default_factory=dict)


class Log:
    """It answers as a `Cluster` does."""

    is_builtin, timeout = False, 5
    _ids = count()

    def __init__(self, settings, partitions):
        self.settings, self._topics, self.entries = settings, {}, defaultdict(list)
        self.open, self.offsets, self.members, self.generation = [], {}, [], 0
        for name, number in partitions.items():
            self.create(name, number)

    def create(self, name, partitions):
        """In place of one of that name. Its offsets go too."""
        for place in [place for place in self.entries if place[0] == name]:
            del self.entries[place]
            self.offsets.pop(place, None)
        self._topics[name] = Topic(partitions, f"id-{next(self._ids)}")

    def grow(self, name, partitions):
        self._topics[name] = self._topics[name]._replace(partitions=partitions)

    def append(self, place, timestamp_ms, key, value, transaction=None):
        entries = self.entries[place]
        if transaction:
            transaction.places.setdefault(place, len(entries))
        entries.append((Incoming(*place, len(entries), timestamp_ms, key, value, []), transaction))

    def begin(self, now):
        self.open.append(transaction := Transaction(now))
        return transaction

    def end(self, transaction, outcome, between=lambda: None):
        """The first outcome stands. Its markers reach the partitions one by one."""
        transaction.outcome = transaction.outcome or outcome
        while transaction.places:
            place, _ = transaction.places.popitem()
            if place:
                self.entries[place].append((None, None))
            elif transaction.outcome == "committed":
                self.offsets |= transaction.offsets
            between()
        if transaction in self.open:
            self.open.remove(transaction)

    def regroup(self, members):
        if sorted(members) != self.members:
            self.members, self.generation = sorted(members), self.generation + 1

    def places(self, *names):
        return [(name, number) for name in names for number in range(self._topics[name].partitions)]

    def records(self, *names):
        return self.read({place: range(end) for place, end in self.stable_ends(self.places(*names)).items()})

    def topics(self, names):
        return {name: self._topics[name] for name in names if name in self._topics}

    def require(self, names):
        if absent := set(names) - self._topics.keys():
            raise CannotContinue(f"no such topic: {absent}")
        return self.topics(names)

    def starts(self, places):
        return dict.fromkeys(places, 0)

    def true_ends(self, places):
        return {place: len(self.entries[place]) for place in places}

    def stable_ends(self, places):
        ends = self.true_ends(places)
        for transaction in self.open:
            ends |= {place: min(first, ends[place]) for place, first in transaction.places.items() if place in ends}
        return ends

    def offsets_at(self, places, timestamp_ms):
        later = {at: (r.offset for r, _ in self.entries[at] if r and r.timestamp_ms >= timestamp_ms) for at in places}
        return {place: next(offsets, -1) for place, offsets in later.items()}

    def committed(self, places, settled=False):
        if settled and any(None in one.places and one.offsets.keys() & set(places) for one in self.open):
            raise Unreachable("a transaction holds these offsets")
        return {place: self.offsets[place] for place in places if place in self.offsets}

    def read(self, ranges, patience=None, verify=True, tick=None):
        ends = self.stable_ends(ranges)
        if any(span and span.stop > ends[place] for place, span in ranges.items()):
            raise Unreachable("a transaction is open")
        entries = (entry for place, span in ranges.items() for entry in self.entries[place][span.start : span.stop])
        return iter([record for record, within in entries if record and (not within or within.outcome == "committed")])

    def renew(self):
        pass
