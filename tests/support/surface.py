"""The names that other people's scripts and dashboards rely on."""

import click
from prometheus_client.metrics import MetricWrapperBase

from consumer.cli.main import main
from consumer.monitoring.metrics import Metrics
from consumer.rules.rulebook import Rulebook
from consumer.service.topics import EVERY
from consumer.settings import Settings


def metrics():
    """The name, type, labels and meaning of each."""
    registry = Metrics(["EUREX"]).registry
    for metric in registry._collector_to_names:
        if isinstance(metric, MetricWrapperBase):
            name = metric._name + ("_total" if metric._type == "counter" else "")
            yield name, metric._type, metric._labelnames, metric._documentation


def commands(command=main, path="exdate"):
    yield path, [flag for parameter in command.params if isinstance(parameter, click.Option) for flag in parameter.opts]
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, f"{path} {name}")


def public_names():
    yield from (f"topic {name}" for name in EVERY)
    yield from (f"rulebook {name}" for name in Rulebook.model_fields)
    yield from (f"EXDATE_{name.upper()}" for name in Settings.model_fields)
    yield from (f"{name}{{{','.join(labels)}}}" for name, _, labels, _ in metrics())
    yield from (f"{path} {flag}" for path, flags in commands() for flag in flags)
