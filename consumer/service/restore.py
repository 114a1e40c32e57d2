"""Rebuilds partitions from the state topic, and refuses to go on from state that is not whole."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from consumer.codec import state as stored
from consumer.codec.state import Checkpoint
from consumer.join.records import WithFindings
from consumer.messages.events import Adjustment
from consumer.messages.inputs import ALL_INPUTS, INPUTS
from consumer.monitoring.logs import log
from consumer.service.errors import CannotContinue, Unreachable
from consumer.service.inbox import Inbox, Lane
from consumer.service.layout import Layout
from consumer.service.partition import Partition, lanes_of
from consumer.service.ports import Log
from consumer.service.records import OUR_OFFSET, GroupOffset, Place
from consumer.service.store import Store
from consumer.service.topics import STATE, Topic

RECOVER = (
    "Going on could adjust series twice. Stop the replicas and run `exdate recover`: 'Lost state' in docs/runbook.md"
)


class Committed(NamedTuple):
    offset: int
    by_exdate: bool
    """False if an operator has set the offset."""


class Restored(NamedTuple):
    store: Store
    checkpoint: Checkpoint | None


class Loaded(NamedTuple):
    partitions: dict[int, Partition]
    actions: list[WithFindings]


def load(cluster: Log, numbers: Collection[int], layout: Layout, tick: Callable[[], None]) -> Loaded:
    places = [place for place in layout.places() if place[1] % layout.count in numbers]
    loaded = Loaded(rebuild(cluster, numbers, layout, cluster.committed(places, settled=True), tick), [])
    for partition in loaded.partitions.values():
        partition.note_open(found := partition.store.with_findings(), committed=True)
        loaded.actions.extend(found)
    return loaded


def restore(
    cluster: Log, numbers: Collection[int], committed: Mapping[Place, Committed], tick: Callable[[], None]
) -> dict[int, Partition]:
    """Ask for `committed` first: the broker answers only once no transaction holds offsets of these partitions."""
    recorded = {place: GroupOffset(at.offset, OUR_OFFSET * at.by_exdate) for place, at in committed.items()}
    return rebuild(cluster, numbers, Layout.of(cluster, extra=False), recorded, tick)


def rebuild(
    cluster: Log,
    numbers: Collection[int],
    layout: Layout,
    recorded: Mapping[Place, GroupOffset],
    tick: Callable[[], None],
) -> dict[int, Partition]:
    partitions = {}
    for number, (store, checkpoint) in read_state(cluster, numbers, tick).items():
        if checkpoint and checkpoint.partitions != layout.count:
            raise CannotContinue(
                f"the state was written for {checkpoint.partitions} partitions, and the topics now have "
                f"{layout.count}, so keys have moved; run `exdate topics repartition`"
            )
        ours = (at for (_, at), found in recorded.items() if found.offset and found.metadata.startswith(OUR_OFFSET))
        _require_our_outputs(cluster, number, layout, checkpoint, number in ours)
        partition = partitions[number] = Partition(number, store, Inbox({}), {}, layout.count, catching_up=True)
        partition.extra_topics, partition.topic_ids = bool(checkpoint and checkpoint.extra_topics), layout.ids
        partition.ordered_until_ms = checkpoint.ordered_until_ms if checkpoint else 0
        if partition.extra_topics and layout.why_no_extra_topics:
            raise CannotContinue(
                f"partition {number} uses the three extra topics, and cannot go back: {layout.why_no_extra_topics}"
            )
        open_lanes(cluster, partition, layout, recorded, checkpoint)
    return partitions


def _require_our_outputs(
    cluster: Log, number: int, layout: Layout, checkpoint: Checkpoint | None, has_applied: bool
) -> None:
    """The state must be that of these output topics. An input that was made again is just read from its start."""
    if checkpoint is None:
        if has_applied or _has_published(cluster, number):
            why = _deletion(cluster, number) or (
                f"{cluster.settings.topic(STATE)} is empty there, as when it was made again or was not mirrored"
            )
            raise CannotContinue(f"partition {number} has been at work, but its state is gone: {why}. {RECOVER}")
        return
    others = [name for name, now in layout.ids.items() if checkpoint.topic_ids.get(name, "") not in (now, "")]
    if set(others) >= set(INPUTS):
        raise CannotContinue(f"the state was written for other topics, as on a mirror after a failover. {RECOVER}")
    if own := [name for name in others if name not in ALL_INPUTS]:
        raise CannotContinue(f"{cluster.settings.topic(own[0])} was deleted and made again. {RECOVER}")


def _has_published(cluster: Log, number: int) -> bool:
    """The end offset alone does not tell, since an aborted transaction moves it too."""
    place = Adjustment.TOPIC, number
    published = range(cluster.starts([place])[place], cluster.stable_ends([place])[place])
    try:
        return any(True for _ in cluster.read({place: published}))
    except CannotContinue as denied:  # the service's ACLs need not let it read its outputs
        log.warning("cannot look for events that were published without state", partition=number, cause=str(denied))
        return False


def _deletion(cluster: Log, number: int) -> str | None:
    """Compaction leaves a partition's start at 0."""
    is_cut = cluster.starts([(STATE, number)])[STATE, number]
    return f"the oldest records of {cluster.settings.topic(STATE)} were deleted" if is_cut else None


def open_lanes(
    cluster: Log,
    partition: Partition,
    layout: Layout,
    recorded: Mapping[Place, GroupOffset],
    checkpoint: Checkpoint | None = None,
) -> None:
    """Start reading the input partitions that this one does not read yet."""
    inputs = layout.inputs(partition.extra_topics)
    lanes = lanes_of(partition.number, layout.count, inputs)
    new = {lane: place for lane, place in lanes.items() if lane not in partition.inbox.lanes}
    partition.earliest |= cluster.starts(list(new.values()))
    for lane, place in new.items():
        found = recorded.get(place)
        committed = found and Committed(found.offset, found.metadata.startswith(OUR_OFFSET))
        start = start_offset(place, inputs[place[0]], checkpoint, committed, partition.earliest[place], lane)
        partition.inbox.lanes[lane] = Lane(start)
        partition.recorded |= {place: found} if found else {}
    partition.inputs = {**inputs, **partition.inputs}  # an id that has changed since must not pass for the old one
    partition.roll_back()


def read_state(cluster: Log, numbers: Collection[int], tick: Callable[[], None] = lambda: None) -> dict[int, Restored]:
    # Read to the true end: a crashed writer's open transaction holds the stable end below later committed state.
    places = [(STATE, number) for number in numbers]
    starts, ends = cluster.starts(places), cluster.true_ends(places)
    ranges = {place: range(starts[place], ends[place]) for place in places}
    stores = {number: Store() for number in numbers}
    checkpoints: dict[int, bytes | None] = {}
    try:
        for record in cluster.read(ranges, cluster.settings.restore_timeout_seconds, tick=tick):
            if record.value is not None:
                stored.check_version(record.value)
            if record.key == stored.CHECKPOINT_KEY:
                checkpoints[record.partition] = record.value
            else:
                stores[record.partition].set(*stored.unpack_key(record.key or b""), record.value)
    except stored.UnknownFormat as error:
        raise CannotContinue(f"the state cannot be read: {error}; run the release that wrote it") from None
    except Unreachable as error:
        cluster.true_ends(places)  # if the brokers are away, that is an outage to wait out
        raise CannotContinue(f"the restore failed: {error}. A transaction may be open") from None

    restored = {}
    for number, store in stores.items():
        checkpoint = stored.unpack_checkpoint(value) if (value := checkpoints.get(number)) else None
        if store.entries != (expected := checkpoint.entries if checkpoint else 0):
            why = _deletion(cluster, number) or "it holds part of a transaction, as a mirror can, or lost a tombstone"
            raise CannotContinue(
                f"the state of partition {number} has {store.entries} records, not {expected}: {why}. {RECOVER}"
            )
        restored[number] = Restored(store, checkpoint)
    return restored


def start_offset(
    place: Place,
    topic: Topic,
    checkpoint: Checkpoint | None,
    committed: Committed | None,
    earliest: int,
    lane: str | None = None,
) -> int:
    """The state knows which inputs it holds, so offsets that expire or are set back replay nothing."""
    name, number = place
    if checkpoint and checkpoint.topic_ids.get(name, "") not in (topic.id, ""):  # a blank id was not known
        log.warning("input topic was made again, and is read from its start", topic=name, partition=number)
        return earliest
    applied = checkpoint.offsets.get(lane or name) if checkpoint else None
    if committed and committed.by_exdate and (applied is None or applied < committed.offset):
        raise CannotContinue(
            f"{name}/{number} was applied up to offset {committed.offset}, but its state is "
            + ("gone" if applied is None else f"older, and ends at {applied}, as when it is put back from a copy")
            + f". {RECOVER}"
        )
    known = [offset for offset in (applied, committed and committed.offset) if offset is not None]
    return max(known, default=earliest)
