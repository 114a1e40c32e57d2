"""`exdate tail`."""

from collections.abc import Sequence
from contextlib import suppress

import click

from consumer.cli.options import CONNECTION, json_option, settings_options
from consumer.cli.output import complain, print_event, say
from consumer.cli.views import describe
from consumer.kafka import clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.reader import read_topics
from consumer.messages.errors import Refusal
from consumer.messages.events import ALL_EVENTS
from consumer.settings import Settings


@click.command()
@click.argument("topics", nargs=-1, type=click.Choice(list(ALL_EVENTS)), metavar="[TOPIC]...")
@click.option("--from-beginning", is_flag=True, help="Start with the oldest event, not with the next new one.")
@click.option("--until-end", is_flag=True, help="Print what the topics hold now, from the beginning, and stop.")
@json_option
@settings_options(*CONNECTION)
def tail(topics: Sequence[str], from_beginning: bool, until_end: bool, as_json: bool, settings: Settings) -> None:
    """Print committed events as they come, from every output topic or from those named."""
    codec, names = clients.codec(settings), topics or list(ALL_EVENTS)
    records = read_topics(Cluster(settings), names, from_beginning=from_beginning or until_end, follow=not until_end)
    with suppress(KeyboardInterrupt):
        for record in records:
            try:
                event = codec.decode(
                    ALL_EVENTS[record.topic.removeprefix(settings.topic_prefix)], record.value, record.headers
                )
            except Refusal as refusal:
                complain(f"{record.position} cannot be read: {refusal}")
                continue
            if as_json:
                print_event(record.topic, event.isin, event)
            else:
                say(f"{event.TOPIC:<19} {event.isin or '-':<12} {event.action_id or '-'}  {describe(event)}")
