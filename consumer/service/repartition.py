"""Where each ISIN's state goes when exdate's own topics gain partitions."""

from collections.abc import Iterator, Mapping

from consumer.codec.envelope import unseal
from consumer.codec.state import CHECKPOINT_KEY, Checkpoint, pack, pack_key, pack_waiting
from consumer.messages.errors import Refusal
from consumer.messages.inputs import ALL_INPUTS, INPUTS
from consumer.service.errors import CannotContinue
from consumer.service.partition import lanes_of, place_of
from consumer.service.ports import Log
from consumer.service.records import Outgoing, Place, partition_of
from consumer.service.restore import Restored
from consumer.service.routing import turn_of
from consumer.service.topics import RELAY, STATE


def moves(cluster: Log, restored: Mapping[int, Restored], count: int, now: int) -> list[Outgoing]:
    """The state records of one transaction."""
    applied = applied_offsets(restored)
    queued = list(_queue_the_relay(cluster, applied, count, now))
    return [*_moves(restored, count), *queued, *_checkpoints(cluster, restored, applied, count, queued)]


def _queue_the_relay(cluster: Log, applied: dict[Place, int], count: int, now: int) -> Iterator[Outgoing]:
    """Unread, it would be forwarded a second time, and be overtaken on the way. `applied` moves past it."""
    ends = cluster.true_ends([place for place in applied if place[0] == RELAY])
    for record in cluster.read({place: range(applied[place], end) for place, end in ends.items()}):
        try:
            envelope = unseal(record.value)
        except Refusal:
            raise CannotContinue(f"exdate did not write {record.position}; let the service read it first") from None
        turn = turn_of(envelope, now, record.offset, f"relay-{record.partition}")
        value = pack_waiting(record.value or b"")
        yield Outgoing(STATE, partition_of(envelope.to, count), pack_key(envelope.to, turn), [value])
    applied |= ends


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
    cluster: Log, restored: Mapping[int, Restored], applied: Mapping[Place, int], count: int, queued: list[Outgoing]
) -> Iterator[Outgoing]:
    """Each input partition's offset goes to the partition that reads it from now on."""
    homes = [partition_of(isin, count) for store, _ in restored.values() for isin, _, _ in store.items()]
    homes += [record.partition for record in queued]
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
