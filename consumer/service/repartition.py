"""Where each ISIN's state goes when exdate's own topics gain partitions."""

from collections.abc import Iterator, Mapping

from consumer.codec.state import CHECKPOINT_KEY, Checkpoint, pack, pack_key
from consumer.messages.inputs import ALL_INPUTS, INPUTS
from consumer.service.partition import lanes_of, place_of
from consumer.service.ports import Log
from consumer.service.records import Outgoing, Place, partition_of
from consumer.service.restore import Restored
from consumer.service.topics import RELAY, STATE


def moves(cluster: Log, restored: Mapping[int, Restored], count: int) -> list[Outgoing]:
    """The state records of one transaction. The last `count` are checkpoints."""
    return [*_moves(restored, count), *_checkpoints(cluster, restored, applied_offsets(restored), count)]


def applied_offsets(restored: Mapping[int, Restored]) -> dict[Place, int]:
    checkpoints = {number: checkpoint for number, (_, checkpoint) in restored.items() if checkpoint}
    return {place_of(lane, number): at for number, one in checkpoints.items() for lane, at in one.offsets.items()}


def _moves(restored: Mapping[int, Restored], count: int) -> Iterator[Outgoing]:
    for number, (store, _) in restored.items():
        for isin, key, value in store.items():
            if (target := partition_of(isin, count)) != number:
                yield Outgoing(STATE, number, pack_key(isin, key), [None])
                yield Outgoing(STATE, target, pack_key(isin, key), [value])


def _checkpoints(
    cluster: Log, restored: Mapping[int, Restored], applied: Mapping[Place, int], count: int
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
