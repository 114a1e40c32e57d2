"""`exdate publish`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from consumer.cli.inputs import read_inputs
from consumer.cli.options import CONNECTION, files_argument, settings_options
from consumer.cli.output import say, with_progress
from consumer.files.rulebooks import load_rulebooks
from consumer.files.tidy import Spelling
from consumer.kafka import clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.publisher import Parcel, send
from consumer.settings import Settings, SettingsError


@click.command()
@files_argument
@settings_options(*CONNECTION, "rulebooks", "max_record_bytes")
def publish(files: Sequence[Path], spelling: Spelling, settings: Settings) -> None:
    """Send FILES to the input topics, if all are valid.

    A file is a notice or a scenario in YAML or JSON, or closes or series in CSV.
    """
    messages = read_inputs(files, spelling, load_rulebooks(settings.rulebooks))
    codec = clients.codec(settings)
    parcels = [
        Parcel(message.TOPIC, message.isin, codec.encode(message)) for message in with_progress(messages, "Encoding")
    ]
    for topic, isin, value, _ in parcels:
        if len(value) + len(isin) > settings.max_record_bytes:
            raise SettingsError(f"a record of {isin} for {topic} has {len(value):,} bytes, over --max-record-bytes")
    send(Cluster(settings), with_progress(parcels, "Sending"))
    counts = Counter(settings.topic(parcel.topic) for parcel in parcels)
    say("Sent " + ", ".join(f"{count} to {topic}" for topic, count in counts.items()) + ".")
