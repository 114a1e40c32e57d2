"""The nine topics: how to make them, and what the service needs of them."""

import time
from collections.abc import Iterator, Mapping

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import ConfigResource, ResourceType
from confluent_kafka.cimpl import NewTopic

from consumer.kafka.clients import SLACK_BYTES
from consumer.kafka.cluster import Cluster, Topic
from consumer.kafka.errors import CannotContinue
from consumer.messages.events import EVENTS, AdjustedSeries
from consumer.messages.inputs import INPUTS
from consumer.settings import Settings

STATE = "exdate-state"
ALL = (*INPUTS, *EVENTS, STATE)
MAX_EVENT_BYTES = 950_000
"""Below Kafka's default limit, so that subscribers need no special settings."""

_90_DAYS_MS = 90 * 24 * 3600 * 1000
_REFUSALS = ("INVALID_REPLICATION_FACTOR", "INVALID_PARTITIONS", "INVALID_CONFIG", "POLICY_VIOLATION")


def config(name: str, settings: Settings) -> dict[str, str]:
    largest = MAX_EVENT_BYTES if name in EVENTS else settings.max_record_bytes
    wanted = {"max.message.bytes": str(max(largest + SLACK_BYTES, 2**20)), "unclean.leader.election.enable": "false"}
    if name == STATE:  # small segments are compacted sooner, which keeps a restore short
        return wanted | {
            "cleanup.policy": "compact",
            "segment.bytes": str(max(2**26, 2 * largest)),
            "segment.ms": "86400000",
        }
    bulky = name in INPUTS or name == AdjustedSeries.TOPIC
    return wanted | {"cleanup.policy": "delete", "retention.ms": str(_90_DAYS_MS if bulky else -1)}


def create(cluster: Cluster, partitions: int | None, replication_factor: int | None) -> list[str]:
    """Make the topics that are missing, and name them. The others are left alone."""
    settings, existing = cluster.settings, cluster.topics(ALL)
    count = partitions or max((topic.partitions for topic in existing.values()), default=6)
    if other := {topic.partitions for topic in existing.values()} - {count}:
        raise CannotContinue(f"topics exist with {min(other)} partitions, not {count}; see `exdate topics repartition`")
    with cluster.asking("the cluster's brokers"):
        copies = replication_factor or min(
            3, len(cluster.admin.describe_cluster(request_timeout=cluster.timeout).result().nodes)
        )
    in_sync = {"min.insync.replicas": str(max(1, min(2, copies - 1)))}
    new = [
        NewTopic(settings.topic(name), count, copies, config=config(name, settings) | in_sync)
        for name in ALL
        if name not in existing
    ]
    for name, answer in cluster.admin.create_topics(new, request_timeout=60).items() if new else ():
        with cluster.asking(f"creating topic {name}"):
            try:
                answer.result()
            except KafkaException as exception:
                if exception.args[0].name() in _REFUSALS:
                    raise CannotContinue(f"Kafka refuses to create {name}: {exception.args[0].str()}") from None
                if exception.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    raise
    await_partitions(cluster, count)
    return [topic.topic for topic in new]


def await_partitions(cluster: Cluster, count: int) -> None:
    """The controller answers before the brokers have heard of the change."""
    for _ in range(100):
        if [topic.partitions for topic in cluster.topics(ALL).values()] == [count] * len(ALL):
            return
        time.sleep(0.1)


def partition_count(topics: Mapping[str, Topic]) -> int:
    counts = {topic.partitions for topic in topics.values()}
    if len(counts) > 1:
        listed = ", ".join(f"{name} has {topic.partitions}" for name, topic in topics.items())
        raise CannotContinue(f"the topics need equal partition counts, but {listed}; run `exdate topics repartition`")
    return counts.pop()


def check(cluster: Cluster) -> int:
    """Raise `CannotContinue` with all that is wrong, or give the partition count."""
    topics, faults = cluster.require(ALL), list(_config_faults(cluster))
    try:
        count = partition_count(topics)
    except CannotContinue as unequal:
        faults.append(str(unequal))
    if faults:
        raise CannotContinue("; ".join(faults))
    return count


def _config_faults(cluster: Cluster) -> Iterator[str]:
    resources = {name: ConfigResource(ResourceType.TOPIC, cluster.settings.topic(name)) for name in ALL}
    answers = cluster.admin.describe_configs(list(resources.values()), request_timeout=cluster.timeout)
    for name, resource in resources.items():
        with cluster.asking(f"the configuration of {resource.name}"):
            actual = {key: entry.value for key, entry in answers[resource].result().items()}
        wanted = config(name, cluster.settings)
        # All of an ISIN's inputs and events share a key, so compaction would keep only the last.
        for key in ("cleanup.policy", "unclean.leader.election.enable"):
            if actual.get(key, wanted[key]) != wanted[key]:
                yield f"{resource.name} has {key}={actual[key]}, and needs {wanted[key]}"
        least = MAX_EVENT_BYTES + SLACK_BYTES if name in EVENTS else int(wanted["max.message.bytes"])
        if name not in INPUTS and int(actual["max.message.bytes"]) < least:
            yield f"{resource.name} has max.message.bytes={actual['max.message.bytes']}, and needs {least} or more"
