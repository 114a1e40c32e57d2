"""`exdate topics`."""

import click

from consumer.cli.options import CONNECTION, settings_options
from consumer.cli.output import print_table, say
from consumer.codec.schemas import versions_of
from consumer.kafka import clients
from consumer.kafka import topics as our_topics
from consumer.kafka.cluster import Cluster
from consumer.kafka.repartition import repartition as move_state
from consumer.messages.events import ALL_EVENTS
from consumer.messages.inputs import ALL_INPUTS
from consumer.settings import Settings


@click.group()
def topics() -> None:
    """Create, check and grow the topics, and register their schemas."""


@topics.command()
@click.option("--partitions", type=click.IntRange(1), help="Default: as the topics that exist have, or 6.")
@click.option("--replication-factor", type=click.IntRange(1), help="Default: 3, or the number of brokers if fewer.")
@settings_options(*CONNECTION, "max_record_bytes")
def create(partitions: int | None, replication_factor: int | None, settings: Settings) -> None:
    """Create the topics that are missing, and check them all."""
    cluster = Cluster(settings)
    for name in our_topics.create(cluster, partitions, replication_factor):
        say(f"Created {name}.")
    if done := our_topics.keep_series_for_good(cluster):
        say(done)
    _check(cluster)


@topics.command()
@settings_options(*CONNECTION, "max_record_bytes")
def check(settings: Settings) -> None:
    """Say what is wrong with the topics, if anything."""
    _check(Cluster(settings))


@topics.command()
@settings_options("registry_url", "topic_prefix")
def register_schemas(settings: Settings) -> None:
    """Register every version of each schema with the Schema Registry, oldest first."""
    registry = clients.registry(settings)
    ids = {
        name: [registry.register(name, at) for at in range(len(versions_of(name)))]
        for name in (*ALL_INPUTS, *ALL_EVENTS)
    }
    print_table([{"subject": registry.subject(name), "id": ", ".join(map(str, found))} for name, found in ids.items()])


@topics.command()
@click.option("--partitions", type=click.IntRange(1), required=True, help="The new count. It cannot shrink.")
@click.option("--allow-unread", is_flag=True, help="Without the relay: go on although some input is unread.")
@settings_options(*CONNECTION, "group_id", "max_record_bytes")
def repartition(partitions: int, allow_unread: bool, settings: Settings) -> None:
    """Grow exdate's own topics, and move the state. Stop the service first."""
    cluster = Cluster(settings)
    say(f"Moved {move_state(cluster, partitions, allow_unread)} records of state.")
    _check(cluster)


def _check(cluster: Cluster) -> None:
    lacking = our_topics.why_no_extra_topics(cluster, needs_rights=False)
    count, found = (
        our_topics.check(cluster, not lacking),
        cluster.topics(our_topics.ALL if lacking else our_topics.EVERY),
    )
    others = [
        f"{cluster.settings.topic(name)} has {topic.partitions}"
        for name, topic in found.items()
        if topic.partitions != count
    ]
    say(
        f"All {len(found)} topics are in order, with {count} partitions each"
        + (f", but {', '.join(others)}." if others else ".")
    )
    if lacking:
        say(f"The checks only warn, as {lacking}.")
