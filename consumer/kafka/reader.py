"""Reads partitions from one offset to another, committed records only. It finishes or fails; it never hangs."""

import sys
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import closing

from confluent_kafka import KafkaError, TopicPartition

from consumer.kafka import clients
from consumer.kafka.cluster import SEE_THE_ACLS, Cluster, Denied
from consumer.service.errors import Unreachable
from consumer.service.records import Incoming, Place
from consumer.service.topics import EXTRA, STATE
from consumer.settings import Settings

NO_END = sys.maxsize


def read_ranges(
    settings: Settings,
    ranges: Mapping[Place, range],
    patience: float,
    tick: Callable[[], None] = lambda: None,
    verify: bool = True,
) -> Iterator[Incoming]:
    """`patience` is how many seconds may pass without progress. `tick` is called all the while."""
    left = {(settings.topic(name), partition): span for (name, partition), span in ranges.items() if span}
    if not left:
        return
    # State is verified. Events are not, since the demo's cluster writes its transaction markers without a checksum.
    with closing(clients.reader(settings, check_crcs=verify and any(name == STATE for name, _ in ranges))) as consumer:
        consumer.assign([TopicPartition(*place, span.start) for place, span in left.items()])
        progress_at = time.monotonic()
        while left:
            tick()
            message = consumer.poll(0.1)
            error = message.error() if message is not None else None
            if error and error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
                raise Denied(f"{error.str()}; {SEE_THE_ACLS}")
            if message is None or (error and error.code() != KafkaError._PARTITION_EOF):
                if time.monotonic() - progress_at > patience:
                    unread = ", ".join(f"{topic}/{at} up to {span.stop}" for (topic, at), span in left.items())
                    raise Unreachable(f"no progress for {patience} s in reading {unread}")
                continue
            record = Incoming.of(message)
            if (place := (record.topic, record.partition)) not in left:
                continue
            if not error and record.offset < left[place].stop:
                yield record
            progress_at = time.monotonic()
            # Markers and compaction leave gaps, so the last offset may never come. The end-of-file event then does.
            if record.offset + (not error) >= left[place].stop:
                del left[place]
                consumer.pause([TopicPartition(*place)])


def read_topics(
    cluster: Cluster,
    names: Collection[str],
    *,
    from_beginning: bool = True,
    follow: bool = False,
    partition: int | None = None,
) -> Iterator[Incoming]:
    """Of the three extra topics, one that does not exist counts as empty."""
    counts = {
        name: topic.partitions
        for name, topic in (cluster.require(set(names) - set(EXTRA)) | cluster.topics(set(names) & set(EXTRA))).items()
    }
    places = [(name, at) for name, count in counts.items() for at in range(count) if partition in (None, at)]
    ends = cluster.stable_ends(places)
    starts = cluster.starts(places) if from_beginning else ends
    ranges = {place: range(starts[place], NO_END if follow else ends[place]) for place in places}
    return read_ranges(cluster.settings, ranges, float("inf") if follow else cluster.timeout)
