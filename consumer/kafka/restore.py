"""Rebuilds partitions from the state topic, and refuses to go on from state that is not whole."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from consumer.codec import state as stored
from consumer.codec.state import Checkpoint
from consumer.kafka.cluster import Cluster, Topic
from consumer.kafka.errors import CannotContinue, Unreachable
from consumer.kafka.inbox import Inbox
from consumer.kafka.partition import Partition
from consumer.kafka.reader import read_ranges
from consumer.kafka.records import Place
from consumer.kafka.store import Store
from consumer.kafka.topics import STATE, partition_count
from consumer.messages.inputs import INPUTS

_LOST = "Going on could adjust series twice. See 'Lost state' in docs/runbook.md"


class Committed(NamedTuple):
    offset: int
    by_exdate: bool
    """False if an operator has set the offset."""


class Restored(NamedTuple):
    store: Store
    checkpoint: Checkpoint | None


def restore(
    cluster: Cluster, numbers: Collection[int], committed: Mapping[Place, Committed], tick: Callable[[], None]
) -> dict[int, Partition]:
    """Ask for `committed` first: the broker answers only once no transaction holds offsets of these partitions."""
    inputs = cluster.require(INPUTS)
    count = partition_count(inputs)
    earliest = cluster.starts([(name, number) for name in INPUTS for number in numbers])
    partitions = {}
    for number, (store, checkpoint) in read_state(cluster, numbers, tick).items():
        if checkpoint and checkpoint.partitions != count:
            raise CannotContinue(
                f"the state was written for {checkpoint.partitions} partitions, and the topics now have {count}, "
                "so keys have moved; run `exdate topics repartition`"
            )
        starts = {
            name: start_offset((name, number), topic, checkpoint, committed.get((name, number)), earliest[name, number])
            for name, topic in inputs.items()
        }
        partitions[number] = Partition(number, store, Inbox(starts), inputs)
    return partitions


def read_state(
    cluster: Cluster, numbers: Collection[int], tick: Callable[[], None] = lambda: None
) -> dict[int, Restored]:
    # Read to the true end: a crashed writer's open transaction holds the stable end below later committed state.
    places = [(STATE, number) for number in numbers]
    starts, ends = cluster.starts(places), cluster.true_ends(places)
    ranges = {place: range(starts[place], ends[place]) for place in places}
    stores = {number: Store() for number in numbers}
    checkpoints: dict[int, bytes | None] = {}
    try:
        for record in read_ranges(cluster.settings, ranges, cluster.settings.restore_timeout_seconds, tick):
            if record.value is not None:
                stored.check_version(record.value)
            if record.key == stored.CHECKPOINT_KEY:
                checkpoints[record.partition] = record.value
            else:
                stores[record.partition].set(*stored.unpack_key(record.key or b""), record.value)
    except stored.UnknownFormat as error:
        raise CannotContinue(f"the state cannot be read: {error}; run the release that wrote it") from None
    except Unreachable as error:
        raise CannotContinue(f"the restore failed: {error}. The broker is away, or a transaction is open") from None

    restored = {}
    for number, store in stores.items():
        checkpoint = stored.unpack_checkpoint(value) if (value := checkpoints.get(number)) else None
        if store.entries != (expected := checkpoint.entries if checkpoint else 0):
            raise CannotContinue(
                f"the state of partition {number} has {store.entries} records, not {expected}. {_LOST}"
            )
        restored[number] = Restored(store, checkpoint)
    return restored


def start_offset(
    place: Place, topic: Topic, checkpoint: Checkpoint | None, committed: Committed | None, earliest: int
) -> int:
    """The state knows which inputs it holds, so offsets that expire or are set back replay nothing."""
    name, number = place
    applied = checkpoint.offsets[name] if checkpoint and checkpoint.topic_ids[name] == topic.id else None
    if committed and committed.by_exdate and (applied is None or applied < committed.offset):
        raise CannotContinue(
            f"{name}/{number} was applied up to offset {committed.offset}, but its state is gone. {_LOST}"
        )
    known = [offset for offset in (applied, committed and committed.offset) if offset is not None]
    return max(known, default=earliest)
