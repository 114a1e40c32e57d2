"""The output topics in memory, under the real Subscriber."""

from collections import defaultdict

import exdate
from consumer.desk.archive import Archive
from consumer.kafka import clients
from consumer.kafka.cluster import Topic
from consumer.kafka.records import Incoming, partition_of
from consumer.settings import Settings


class MemoryLog:
    """It answers as a `Cluster` does. Each transaction leaves a marker, which takes an offset."""

    is_builtin, timeout = False, 1

    def __init__(self, partitions=3):
        self.settings, self.partitions, self.now_ms = Settings(), partitions, 1_700_000_000_000
        self.codec, self.logs = clients.codec(self.settings), defaultdict(list)

    def publish(self, events):
        """One transaction, a minute after the last."""
        self.now_ms += 60_000
        places = [(event.TOPIC, partition_of(event.isin, self.partitions)) for event in events]
        for place, event in zip(places, events, strict=True):
            value, log = self.codec.encode(event), self.logs[place]
            log.append(Incoming(*place, len(log), self.now_ms, event.isin.encode(), value, []))
        for place in set(places):
            self.logs[place].append(None)

    def subscriber(self, position=None, since=None):
        subscriber = exdate.Subscriber(position=position, since=since, follow=False)
        subscriber._archive = lambda: Archive(self.settings, self)
        return subscriber

    def require(self, names):
        return {name: Topic(self.partitions, f"{name} of {id(self)}") for name in names}

    topics = require

    def starts(self, places):
        return dict.fromkeys(places, 0)

    def true_ends(self, places):
        return {place: len(self.logs[place]) for place in places}

    stable_ends = true_ends

    def offsets_at(self, places, timestamp_ms):
        return {
            at: next((r.offset for r in self.logs[at] if r and r.timestamp_ms >= timestamp_ms), -1) for at in places
        }

    def read(self, ranges, patience=None, verify=True):
        return (record for at, span in ranges.items() for record in self.logs[at][span.start : span.stop] if record)
