"""Grows exdate's own topics, and moves each ISIN's state to its new partition."""

from collections.abc import Iterator, Mapping

from confluent_kafka.cimpl import NewPartitions

from consumer.codec.state import CHECKPOINT_KEY, Checkpoint, pack, pack_key
from consumer.kafka import topics
from consumer.kafka.cluster import Cluster, Topic
from consumer.kafka.reader import read_ranges
from consumer.kafka.transaction import Transactions
from consumer.messages.inputs import ALL_INPUTS, INPUTS
from consumer.service.errors import CannotContinue, Unreachable
from consumer.service.partition import lanes_of, place_of
from consumer.service.records import Outgoing, Place, partition_of
from consumer.service.restore import Restored, read_state
from consumer.service.topics import ALL, EVERY, RELAY, STATE, own


def repartition(cluster: Cluster, count: int, allow_unread: bool = False) -> int:
    """Return the number of state records moved. If it is cut short, run it again.

    Without the relay, the inputs must have the same count as the rest, and so grow too.
    """
    has_relay = not topics.why_no_extra_topics(cluster, needs_rights=False)
    existing = cluster.require(EVERY if has_relay else ALL)
    to_grow = own(existing) if has_relay else existing
    if (most := max(topic.partitions for topic in to_grow.values())) > count:
        raise CannotContinue(f"Kafka cannot shrink a topic, and there is one with {most} partitions")
    if cluster.group().members:
        raise CannotContinue(f"group {cluster.settings.group} has members; stop every replica first")
    restored = read_state(cluster, range(existing[STATE].partitions))
    applied = _applied_offsets(restored)
    if not allow_unread and not has_relay:
        _require_drained(cluster, existing, applied)

    names = [name for name, topic in to_grow.items() if topic.partitions < count]
    if names:
        growing = [NewPartitions(cluster.settings.topic(name), count) for name in names]
        for name, answer in cluster.admin.create_partitions(growing, request_timeout=60).items():
            with cluster.asking(f"growing topic {name}"):
                answer.result()
        topics.await_partitions(cluster, count, names)

    def give_up(cause: str) -> None:
        raise Unreachable(f"{cause}; run the command again")

    patient = cluster.settings.model_copy(update={"timeout_seconds": 60, "transaction_timeout_seconds": 240})
    moves = list(_moves(restored, count))
    checkpoints = _checkpoints(cluster, restored, applied, count)
    Transactions(patient, f"{patient.group}-repartition", give_up).commit([*moves, *checkpoints], {}, None)
    return len(moves) // 2


def _applied_offsets(restored: Mapping[int, Restored]) -> dict[Place, int]:
    checkpoints = {number: checkpoint for number, (_, checkpoint) in restored.items() if checkpoint}
    return {place_of(lane, number): at for number, one in checkpoints.items() for lane, at in one.offsets.items()}


def _require_drained(cluster: Cluster, existing: Mapping[str, Topic], applied: Mapping[Place, int]) -> None:
    places = [(name, number) for name in INPUTS for number in range(existing[name].partitions)]
    starts, ends = cluster.starts(places), cluster.true_ends(places)
    unread = {place: range(max(starts[place], applied.get(place, 0)), ends[place]) for place in places}
    for record in read_ranges(cluster.settings, unread, cluster.timeout):
        raise CannotContinue(
            f"input from {record.position} on is unread, and could end up on the wrong partition. Let the service "
            "read it first; or pass --allow-unread, and redrive the MISPLACED dead letters afterwards"
        )


def _moves(restored: Mapping[int, Restored], count: int) -> Iterator[Outgoing]:
    for number, (store, _) in restored.items():
        for isin, key, value in store.items():
            if (target := partition_of(isin, count)) != number:
                yield Outgoing(STATE, number, pack_key(isin, key), [None])
                yield Outgoing(STATE, target, pack_key(isin, key), [value])


def _checkpoints(
    cluster: Cluster, restored: Mapping[int, Restored], applied: Mapping[Place, int], count: int
) -> Iterator[Outgoing]:
    """Each input partition's offset goes to the partition that reads it from now on."""
    homes = [partition_of(isin, count) for store, _ in restored.values() for isin, _, _ in store.items()]
    old = [checkpoint for _, checkpoint in restored.values() if checkpoint]
    extra = any(checkpoint.extra_topics for checkpoint in old)
    inputs = cluster.require((*ALL_INPUTS, RELAY) if extra else INPUTS)
    ids = {name: topic.id for name, topic in inputs.items()} | {k: v for one in old for k, v in one.topic_ids.items()}
    for number in range(count):
        lanes = lanes_of(number, count, inputs)
        starts = cluster.starts(list(lanes.values()))
        new = Checkpoint(
            partitions=count,
            entries=homes.count(number),
            offsets={lane: applied.get(place, starts[place]) for lane, place in lanes.items()},
            topic_ids=ids,
            extra_topics=extra,
            ordered_until_ms=max((checkpoint.ordered_until_ms for checkpoint in old), default=0),
        )
        yield Outgoing(STATE, number, CHECKPOINT_KEY, [pack(new)])
