"""`exdate run`."""

import gc
import signal
from importlib.metadata import version

import click

from consumer.cli.options import settings_options
from consumer.codec.framing import SchemaRejected
from consumer.files.entries import InvalidFiles
from consumer.kafka.service import Service
from consumer.monitoring.health import serving
from consumer.monitoring.logs import log, log_as_json
from consumer.service.errors import CannotContinue
from consumer.settings import Settings, SettingsError


@click.command()
@settings_options(*Settings.model_fields)
def run(settings: Settings) -> None:
    """Run the service, until SIGTERM or Ctrl-C.

    Any librdkafka setting passes through as a variable: EXDATE_KAFKA_SASL_USERNAME sets sasl.username, and
    EXDATE_KAFKA_SASL_PASSWORD_FILE reads sasl.password from a file. EXDATE_REGISTRY_* does so for the registry.
    """
    log_as_json(settings.log_level)
    try:
        _serve(settings)
    except Exception as error:
        misconfigured = isinstance(error, SettingsError | InvalidFiles)
        foreseen = misconfigured or (isinstance(error, CannotContinue | SchemaRejected) and not error.__cause__)
        log.error("cannot continue", cause=str(error), exc_info=not foreseen)
        raise SystemExit(2 if misconfigured else 1) from None
    log.info("stopped")


def _serve(settings: Settings) -> None:
    service = Service(settings)
    gc.set_threshold(50_000)  # the state is many small objects and no cycles; looking through it often is waste
    gc.freeze()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: service.stop())
    with serving(settings.http_host, settings.http_port, service.metrics.registry, service.health) as port:
        log.info("starting", version=version("exdate"), transactional_id=settings.transactional_id, http_port=port)
        service.run()
