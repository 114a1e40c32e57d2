"""The topics: how to make them, and what the service needs of them."""

import time
from collections.abc import Collection, Iterator, Mapping

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource, ResourceType
from confluent_kafka.cimpl import NewTopic

from consumer.kafka.cluster import SEE_THE_ACLS, Cluster, Denied
from consumer.messages.events import ALL_EVENTS, AdjustedSeries
from consumer.messages.inputs import ALL_INPUTS, INPUTS
from consumer.service.errors import CannotContinue
from consumer.service.topics import ALL, EVERY, EXTRA, MAX_EVENT_BYTES, RELAY, SLACK_BYTES, STATE, own, partition_count
from consumer.settings import Settings

__all__ = [
    "ALL",
    "EVERY",
    "MAX_EVENT_BYTES",
    "STATE",
    "await_partitions",
    "check",
    "config",
    "create",
    "partition_count",
]

_90_DAYS_MS = 90 * 24 * 3600 * 1000
_LEAST_TOMBSTONE_MS = 600_000
"""A restore that has read a record must still find its tombstone, or the count of records reads as lost state."""
_HOSTED_LIMIT = 8 * 2**20
_SETTINGS_REFUSED = ("INVALID_CONFIG", "POLICY_VIOLATION", "INVALID_REQUEST")
_REFUSALS = ("INVALID_REPLICATION_FACTOR", "INVALID_PARTITIONS", *_SETTINGS_REFUSED)
_ESSENTIAL = ("cleanup.policy", "retention.ms", "max.message.bytes")


def config(name: str, settings: Settings) -> dict[str, str]:
    largest = MAX_EVENT_BYTES if name in ALL_EVENTS else settings.max_record_bytes
    wanted = {"max.message.bytes": str(max(largest + SLACK_BYTES, 2**20)), "unclean.leader.election.enable": "false"}
    if name == STATE:  # small segments are compacted sooner, which keeps a restore short
        return wanted | {
            "cleanup.policy": "compact",
            "delete.retention.ms": "86400000",
            "segment.bytes": str(max(2**26, 2 * largest)),
            "segment.ms": "86400000",
        }
    bulky = name in (*INPUTS, RELAY)
    return wanted | {"cleanup.policy": "delete", "retention.ms": str(_90_DAYS_MS if bulky else -1)}


def create(cluster: Cluster, partitions: int | None, replication_factor: int | None) -> list[str]:
    """Make the topics that are missing, and name them. The others are left alone."""
    settings, existing = cluster.settings, cluster.topics(EVERY)
    ours, theirs = ({topic.partitions for topic in some.values()} for some in (own(existing), existing))
    count = partitions or max(ours or (theirs if len(theirs) == 1 else {6}))
    if other := ours - {count}:
        raise CannotContinue(f"topics exist with {min(other)} partitions, not {count}; see `exdate topics repartition`")
    with cluster.asking("the cluster's brokers"):
        copies = replication_factor or min(
            3, len(cluster.admin.list_topics(settings.topic(STATE), cluster.timeout).brokers)
        )
    in_sync = {"min.insync.replicas": str(max(1, min(2, copies - 1)))}
    configs = {name: config(name, settings) | in_sync for name in EVERY if name not in existing}
    refused = _create(cluster, configs, count, copies)
    # Hosted Kafka lets a topic set few things. `check` then tells whether its own choices will do.
    essential = {name: {key: configs[name][key] for key in _ESSENTIAL if key in configs[name]} for name in refused}
    for name, error in _create(cluster, essential, count, copies).items():
        too_large = error.name() in _SETTINGS_REFUSED and int(configs[name]["max.message.bytes"]) > _HOSTED_LIMIT
        hint = f"; if it caps messages at 8 MiB, {_fit_within(_HOSTED_LIMIT)}" if too_large else ""
        raise CannotContinue(f"Kafka refuses to create {settings.topic(name)}: {error.str()}{hint}")
    await_partitions(cluster, count, configs)
    return list(map(settings.topic, configs))


def _create(cluster: Cluster, configs: Mapping[str, dict[str, str]], count: int, copies: int) -> dict[str, KafkaError]:
    """Give the errors of those that Kafka refuses."""
    topic, refused = cluster.settings.topic, {}
    new = [NewTopic(topic(name), count, copies, config=wanted) for name, wanted in configs.items()]
    answers = cluster.admin.create_topics(new, request_timeout=60) if new else {}
    for name in configs:
        with cluster.asking(f"creating topic {topic(name)}"):
            try:
                answers[topic(name)].result()
            except KafkaException as exception:
                if exception.args[0].name() in _REFUSALS:
                    refused[name] = exception.args[0]
                elif exception.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    raise
    return refused


def keep_series_for_good(cluster: Cluster) -> str | None:
    """Release 0.1 kept series events for 90 days, though contracts live for years. Says what it did, if anything."""
    name = cluster.settings.topic(AdjustedSeries.TOPIC)
    forever = ConfigEntry("retention.ms", "-1", incremental_operation=AlterConfigOpType.SET)
    resource = ConfigResource(ResourceType.TOPIC, name, incremental_configs=[forever])
    with cluster.asking(f"the configuration of {name}"):
        actual = cluster.answer(cluster.admin.describe_configs([resource], request_timeout=cluster.timeout)[resource])
    if "retention.ms" not in actual or actual["retention.ms"].value != str(_90_DAYS_MS):
        return None
    try:
        cluster.answer(cluster.admin.incremental_alter_configs([resource], request_timeout=cluster.timeout)[resource])
    except KafkaException as refused:
        return f"Set retention.ms=-1 on {name}, or `report` fails after 90 days. Here: {refused.args[0].str()}"
    return f"{name} now keeps its events for good, in place of 90 days."


def await_partitions(cluster: Cluster, count: int, names: Collection[str] = ALL) -> None:
    """The controller answers before the brokers have heard of the change."""
    for _ in range(100):
        if [topic.partitions for topic in cluster.topics(names).values()] == [count] * len(names):
            return
        time.sleep(0.1)


def why_no_extra_topics(cluster: Cluster, needs_rights: bool = True) -> str | None:
    """Why the three extra topics cannot be used. None if they can."""
    for name, needed in EXTRA.items():
        try:
            if not cluster.topics([name]):
                return f"there is no topic {cluster.settings.topic(name)}; run `exdate topics create`"
            allowed = cluster.allowed(name) if needs_rights else None
        except Denied:
            allowed = set()
        if allowed is not None and (missing := needed - allowed):
            rights = " and ".join(right.title() for right in sorted(missing))
            return f"an ACL for {rights} on {cluster.settings.topic(name)} is missing; {SEE_THE_ACLS}"
    return None


def check(cluster: Cluster, extra: bool | None = None) -> int:
    """Raise `CannotContinue` with all that is wrong, or give the partition count. `extra` includes the extra topics."""
    names = EVERY if (not why_no_extra_topics(cluster, needs_rights=False) if extra is None else extra) else ALL
    topics, faults = cluster.require(names), list(_config_faults(cluster, names))
    try:
        count = partition_count(own(topics) if RELAY in topics else topics)
    except CannotContinue as unequal:
        faults.append(str(unequal))
    if faults:
        raise CannotContinue("; ".join(faults))
    return count


def _config_faults(cluster: Cluster, names: Collection[str]) -> Iterator[str]:
    resources = {name: ConfigResource(ResourceType.TOPIC, cluster.settings.topic(name)) for name in names}
    answers = cluster.admin.describe_configs(list(resources.values()), request_timeout=cluster.timeout)
    for name, resource in resources.items():
        try:
            with cluster.asking(f"the configuration of {resource.name}"):
                actual = {key: entry.value for key, entry in cluster.answer(answers[resource]).items()}
        except Denied:
            if name in ALL_INPUTS:  # its owner need not show it
                continue
            raise
        wanted = config(name, cluster.settings)
        # All of an ISIN's inputs and events share a key, so compaction would keep only the last.
        for key in ("cleanup.policy", "unclean.leader.election.enable"):
            if actual.get(key, wanted[key]) != wanted[key]:
                yield f"{resource.name} has {key}={actual[key]}, and needs {wanted[key]}"
        if (
            name == STATE
            and (kept := int(actual.get("delete.retention.ms") or _LEAST_TOMBSTONE_MS)) < _LEAST_TOMBSTONE_MS
        ):
            yield f"{resource.name} has delete.retention.ms={kept}, and needs {_LEAST_TOMBSTONE_MS} or more"
        least = MAX_EVENT_BYTES + SLACK_BYTES if name in ALL_EVENTS else int(wanted["max.message.bytes"])
        if name not in ALL_INPUTS and (limit := int(actual.get("max.message.bytes") or least)) < least:
            otherwise = f", or {_fit_within(limit)}" if name not in ALL_EVENTS and limit >= 2**20 + SLACK_BYTES else ""
            yield f"{resource.name} has max.message.bytes={limit}, and needs {least} or more{otherwise}"


def _fit_within(limit: int) -> str:
    return f"set max_record_bytes to {limit - SLACK_BYTES} (EXDATE_MAX_RECORD_BYTES)"
