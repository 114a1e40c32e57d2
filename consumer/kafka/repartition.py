"""Grows all topics, and moves each ISIN's state to the partition where its inputs will now arrive."""

from collections.abc import Iterator, Mapping

from confluent_kafka.cimpl import NewPartitions

from consumer.codec.state import CHECKPOINT_KEY, Checkpoint, pack, pack_key
from consumer.kafka import topics
from consumer.kafka.cluster import Cluster, Topic
from consumer.kafka.errors import CannotContinue, Unreachable
from consumer.kafka.reader import read_ranges
from consumer.kafka.records import Outgoing, partition_of
from consumer.kafka.restore import Restored, read_state
from consumer.kafka.topics import ALL, STATE
from consumer.kafka.transaction import Transactions
from consumer.messages.inputs import INPUTS


def repartition(cluster: Cluster, count: int, allow_unread: bool = False) -> int:
    """Return the number of state records moved. If it is cut short, run it again."""
    existing = cluster.require(ALL)
    if (most := max(topic.partitions for topic in existing.values())) > count:
        raise CannotContinue(f"Kafka cannot shrink a topic, and there is one with {most} partitions")
    _require_stopped(cluster)
    restored = read_state(cluster, range(existing[STATE].partitions))
    if not allow_unread:
        _require_drained(cluster, existing, restored)

    if growing := [
        NewPartitions(cluster.settings.topic(name), count) for name in ALL if existing[name].partitions < count
    ]:
        for name, answer in cluster.admin.create_partitions(growing, request_timeout=60).items():
            with cluster.asking(f"growing topic {name}"):
                answer.result()
        topics.await_partitions(cluster, count)

    def give_up(cause: str) -> None:
        raise Unreachable(f"{cause}; run the command again")

    patient = cluster.settings.model_copy(update={"timeout_seconds": 60, "transaction_timeout_seconds": 240})
    moves = list(_moves(restored, count))
    checkpoints = _checkpoints(cluster, existing, restored, count)
    Transactions(patient, f"{patient.group}-repartition", give_up).commit([*moves, *checkpoints], {}, None)
    return len(moves) // 2


def _require_stopped(cluster: Cluster) -> None:
    group = cluster.settings.group
    with cluster.asking(f"group {group}"):
        if cluster.admin.describe_consumer_groups([group], request_timeout=cluster.timeout)[group].result().members:
            raise CannotContinue(f"group {group} has members; stop every replica first")


def _require_drained(cluster: Cluster, existing: Mapping[str, Topic], restored: Mapping[int, Restored]) -> None:
    places = [(name, number) for name in INPUTS for number in range(existing[name].partitions)]
    starts, ends = cluster.starts(places), cluster.true_ends(places)
    for name, number in places:
        if number in restored and (checkpoint := restored[number].checkpoint):
            starts[name, number] = max(starts[name, number], checkpoint.offsets[name])
    for record in read_ranges(cluster.settings, {at: range(starts[at], ends[at]) for at in places}, cluster.timeout):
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
    cluster: Cluster, existing: Mapping[str, Topic], restored: Mapping[int, Restored], count: int
) -> Iterator[Outgoing]:
    homes = [partition_of(isin, count) for store, _ in restored.values() for isin, _, _ in store.items()]
    for number in range(count):
        old = restored[number].checkpoint if number in restored else None
        if old is None:
            used = [(name, number) for name in INPUTS if number < existing[name].partitions]
            offsets = dict.fromkeys(INPUTS, 0) | {name: start for (name, _), start in cluster.starts(used).items()}
            ids = {name: existing[name].id for name in INPUTS}
            old = Checkpoint(partitions=count, entries=0, offsets=offsets, topic_ids=ids)
        new = old.model_copy(update={"partitions": count, "entries": homes.count(number)})
        yield Outgoing(STATE, number, CHECKPOINT_KEY, [pack(new)])
