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
from consumer.cli.positions import print_positions
from consumer.cli.views import print_outcome
from consumer.desk.day import day_of
from consumer.desk.vitals import vitals_of
from consumer.files.load import load
from consumer.files.rulebooks import load_rulebooks
from consumer.kafka.builtin import builtin_cluster
from consumer.kafka.cluster import Cluster
from consumer.kafka.history import History
from consumer.kafka.publisher import Parcel, send
from consumer.kafka.service import Service
from consumer.messages.events import ALL_EVENTS, AnyEvent, Finding
from consumer.messages.positions import AccountPosition
from consumer.monitoring.health import serving
from consumer.service.errors import CannotContinue
from consumer.settings import Settings
from consumer.view.positions import Restater

NOTICES = sorted((Path(__file__).parent / "notices").glob("*.yaml"))
_PATIENCE_SECONDS = 60


@click.command()
@click.option("--serve", is_flag=True, help="Keep the broker and the service up afterwards, until Ctrl-C.")
@settings_options("http_port")
def demo(serve: bool, settings: Settings) -> None:
    """Run five real notices and two made-up scenes through the service, on a built-in broker."""
    from consumer.board.server import serving_board  # slow to import

    for name in [name for name in os.environ if name.upper().startswith("EXDATE_")]:
        del os.environ[name]  # they describe your cluster, which the demo must not touch
    say("Sending seven scenes as Avro through librdkafka's built-in cluster and the loop of `exdate run`...")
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
            _await_inputs(history.cluster, running)
            events = [event for model in ALL_EVENTS.values() for event in history.events(model)]
            _show(events)
            say(f"{sent} inputs gave {len(events)} events. Exactly-once delivery needs Apache Kafka, not this broker.")
            if serve:
                with serving_board(ours, ours.http_host, 0) as board:
                    _serve(address, port, board, running)


@contextmanager
def _running(service: Service) -> Iterator[Future[None]]:
    with ThreadPoolExecutor(1) as thread:
        try:
            yield thread.submit(service.run, check_topics=False)  # this broker's topics have no settings
        finally:
            service.stop()


def _await_inputs(cluster: Cluster, running: Future[None]) -> None:
    until = time.monotonic() + _PATIENCE_SECONDS
    while vitals_of(cluster).unread:
        if wait([running], 0.05).done:
            running.result()
        if time.monotonic() > until:
            raise CannotContinue(f"the built-in broker did not deliver the notices in {_PATIENCE_SECONDS} s")


def _show(events: list[AnyEvent]) -> None:
    say()
    for number, path in enumerate(NOTICES, 1):
        about = yaml.safe_load(path.read_text(encoding="utf-8"))
        say(f"{number}. {about['title']}", bold=True)
        say(
            "The terms are the notice's. " * ("reference" in about["messages"][0]["action"])
            + f"Illustrative: {about['illustrative']}."
        )
        say()
        for action_id in dict.fromkeys(one["action"]["action_id"] for one in about["messages"] if "action" in one):
            own = [event for event in events if event.action_id == action_id]
            holds = [event for event in own if isinstance(event, Finding) and event.severity == "HOLD"]
            for hold in holds:
                say(
                    f"Held: {hold.check}, as {hold.message}."
                    if hold.status == "OPEN"
                    else "The correction lifts the hold."
                )
            print_outcome(own)
        if held := [AccountPosition(**one) for one in about.get("positions", ())]:
            evening = day_of([], events, about["messages"][0]["action"]["last_cum_date"])
            restater = Restater(evening.adjustments, evening.series, load_rulebooks())
            print_positions((restater.restate(one)._asdict() for one in held), len(held), is_difference=False)


def _serve(address: str, port: int, board: str, running: Future[None]) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        for line in (
            "",
            f"Still serving. The board is at {board}",
            "In another terminal, try:",
            f"  export EXDATE_BOOTSTRAP_SERVERS={address}",
            "  exdate status --all",
            "  exdate publish FILE",
            f"  curl http://127.0.0.1:{port}/metrics",
            "Ctrl-C stops it.",
        ):
            say(line)
        running.result()
