"""`exdate demo`."""

import os
import signal
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path

import click
import yaml

from consumer.cli.options import settings_options
from consumer.cli.output import say
from consumer.cli.views import print_outcome
from consumer.files.load import load
from consumer.kafka.builtin import builtin_cluster
from consumer.kafka.errors import CannotContinue
from consumer.kafka.history import History
from consumer.kafka.publisher import Parcel, send
from consumer.kafka.service import Service
from consumer.messages.events import EVENTS, Event
from consumer.messages.inputs import INPUTS
from consumer.monitoring.health import serving
from consumer.settings import Settings

NOTICES = sorted((Path(__file__).parent / "notices").glob("*.yaml"))
_PATIENCE_SECONDS = 60


@click.command()
@click.option("--serve", is_flag=True, help="Keep the broker and the service up afterwards, until Ctrl-C.")
@settings_options("http_port")
def demo(serve: bool, settings: Settings) -> None:
    """Run five real notices through the service, on a built-in broker."""
    for name in [name for name in os.environ if name.upper().startswith("EXDATE_")]:
        del os.environ[name]  # they describe your cluster, which the demo must not touch
    say("Sending five notices as Avro through librdkafka's built-in cluster and the loop of `exdate run`...")
    with builtin_cluster() as address:
        ours = Settings(bootstrap_servers=address)
        service, history = Service(ours), History(ours)
        with (
            serving(
                ours.http_host, settings.http_port if serve else 0, service.metrics.registry, service.health
            ) as port,
            _running(service) as running,
        ):
            sent = send(history.cluster, (Parcel(m.TOPIC, m.isin, history.codec.encode(m)) for m in load(NOTICES)))
            _await_inputs(service, running, sent)
            events = [event for model in EVENTS.values() for event in history.events(model)]
            _show(events)
            say(f"{sent} inputs gave {len(events)} events. Exactly-once delivery needs Apache Kafka, not this broker.")
            if serve:
                _serve(address, port, running)


@contextmanager
def _running(service: Service) -> Iterator[Future[None]]:
    with ThreadPoolExecutor(1) as thread:
        try:
            yield thread.submit(service.run, check_topics=False)  # this broker's topics have no settings
        finally:
            service.stop()


def _await_inputs(service: Service, running: Future[None], count: int) -> None:
    sample, until = service.metrics.registry.get_sample_value, time.monotonic() + _PATIENCE_SECONDS
    while sum(sample("exdate_records_total", {"topic": topic}) or 0 for topic in INPUTS) < count:
        if wait([running], 0.05).done:
            running.result()
        if time.monotonic() > until:
            raise CannotContinue(f"the built-in broker did not deliver the notices in {_PATIENCE_SECONDS} s")


def _show(events: list[Event]) -> None:
    say()
    for number, path in enumerate(NOTICES, 1):
        about = yaml.safe_load(path.read_text(encoding="utf-8"))
        say(f"{number}. {about['title']}", bold=True)
        say(f"The terms are the notice's. Illustrative: {about['illustrative']}.")
        say()
        print_outcome([event for event in events if event.action_id == about["messages"][0]["action"]["action_id"]])


def _serve(address: str, port: int, running: Future[None]) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        for line in (
            "",
            "Still serving. In another terminal, try:",
            f"  export EXDATE_BOOTSTRAP_SERVERS={address}",
            "  exdate tail --from-beginning",
            "  exdate publish FILE",
            f"  curl http://127.0.0.1:{port}/metrics",
            "Ctrl-C stops it.",
        ):
            say(line)
        running.result()
