"""Grows exdate's own topics, and moves each ISIN's state to its new partition."""

from collections.abc import Mapping

from confluent_kafka.cimpl import NewPartitions

from consumer.kafka import topics
from consumer.kafka.cluster import Cluster, Topic
from consumer.kafka.maintenance import commit_alone, require_stopped
from consumer.kafka.reader import read_ranges
from consumer.messages.inputs import INPUTS
from consumer.service.errors import CannotContinue
from consumer.service.ports import REAL_TIME, now_ms
from consumer.service.records import Place
from consumer.service.repartition import applied_offsets, moves
from consumer.service.restore import read_state
from consumer.service.topics import ALL, EVERY, STATE, own


def repartition(cluster: Cluster, count: int, allow_unread: bool = False) -> int:
    """Return the number of state records moved. If it is cut short, run it again.

    Without the relay, the inputs must have the same count as the rest, and so grow too.
    """
    has_relay = not topics.why_no_extra_topics(cluster, needs_rights=False)
    existing = cluster.require(EVERY if has_relay else ALL)
    to_grow = own(existing) if has_relay else existing
    if (most := max(topic.partitions for topic in to_grow.values())) > count:
        raise CannotContinue(f"Kafka cannot shrink a topic, and there is one with {most} partitions")
    require_stopped(cluster)
    restored = read_state(cluster, range(existing[STATE].partitions))
    applied = applied_offsets(restored)
    if not allow_unread and not has_relay:
        _require_drained(cluster, existing, applied)

    names = [name for name, topic in to_grow.items() if topic.partitions < count]
    if names:
        growing = [NewPartitions(cluster.settings.topic(name), count) for name in names]
        for name, answer in cluster.admin.create_partitions(growing, request_timeout=60).items():
            with cluster.asking(f"growing topic {name}"):
                answer.result()
        topics.await_partitions(cluster, count, names)

    records = moves(cluster, restored, count, now_ms(REAL_TIME))
    commit_alone(cluster, "repartition", records, {})
    return sum(record.values[0] is None for record in records)


def _require_drained(cluster: Cluster, existing: Mapping[str, Topic], applied: Mapping[Place, int]) -> None:
    places = [(name, number) for name in INPUTS for number in range(existing[name].partitions)]
    starts, ends = cluster.starts(places), cluster.true_ends(places)
    unread = {place: range(max(starts[place], applied.get(place, 0)), ends[place]) for place in places}
    for record in read_ranges(cluster.settings, unread, cluster.timeout):
        raise CannotContinue(
            f"input from {record.position} on is unread, and could end up on the wrong partition. Let the service "
            "read it first; or pass --allow-unread, and redrive the MISPLACED dead letters afterwards"
        )
