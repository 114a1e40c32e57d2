"""Flags that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

import click
from pydantic import TypeAdapter, ValidationError

from consumer.files.dates import DateOrder
from consumer.files.numbers import DecimalMark
from consumer.files.tidy import Spelling
from consumer.messages.inputs import Decision
from consumer.settings import Settings, SettingsError
from consumer.view.commands import PLACEHOLDERS

Command = Callable[..., None]

CONNECTION = ("bootstrap_servers", "topic_prefix", "client_config", "registry_url", "msk_iam_region", "timeout_seconds")
READING = (*CONNECTION, "group_id")

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line, for scripts.")
csv_option = click.option("--csv", "as_csv", is_flag=True, help="Print CSV that is safe to open in a spreadsheet.")
strict_option = click.option("--strict", is_flag=True, help="Exit with 1 unless all is well, for schedulers.")
wait_option = click.option(
    "--wait",
    type=click.FloatRange(0),
    default=15,
    metavar="SECONDS",
    help="How long to wait for the service. Default: 15.",
)
DAY = click.DateTime(["%Y-%m-%d"])
isin_option = click.option("--isin", type=str.upper, metavar="ISIN", help="The share, if two use this action id.")


def settings_options(*names: str) -> Callable[[Command], Command]:
    """Give the command a flag for each of these settings, and pass it `settings`. A flag wins over its variable."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_settings(**arguments: Any) -> None:
            flags = {name: value for name in names if (value := arguments.pop(name)) is not None}
            command(settings=_settings(flags), **arguments)

        for name in reversed(names):
            field = Settings.model_fields[name]
            default = f" Default: {field.default}." if field.default else ""
            text = f"{field.description}{default} [EXDATE_{name.upper()}]"
            click.option(_flag(name), metavar="VALUE", help=text)(with_settings)
        return with_settings

    return decorate


def signature_options(why: str) -> Callable[[Command], Command]:
    """Pass the command `by` and `reason`."""
    by = click.option("--by", required=True, metavar="NAME", callback=_filled_in, help="Who decides.")
    reason = click.option("--reason", required=True, metavar="TEXT", callback=_filled_in, help=why)
    return lambda command: by(reason(command))


def _filled_in(_: click.Context, option: click.Parameter, value: str) -> str:
    """A command that is pasted as it was shown must decide nothing."""
    if value.strip() in PLACEHOLDERS:
        raise click.BadParameter(f"{value.strip()} is a placeholder; give your own name and reason")
    field = Decision.model_fields[str(option.name)]
    try:
        return TypeAdapter[str](Annotated[str, field]).validate_python(value)
    except ValidationError as error:
        raise click.BadParameter(error.errors()[0]["msg"]) from None


def files_argument(command: Command) -> Command:
    """Pass the command `files`, and the `spelling` that the user has given for them."""
    files = click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
    return files(spelling_options(command))


def spelling_options(command: Command) -> Command:
    @click.option("--decimal-mark", type=click.Choice(get_args(DecimalMark)), help="Settles numbers like 1,234.")
    @click.option("--date-order", type=click.Choice(get_args(DateOrder)), help="Settles dates like 03/04/2024.")
    @click.option("--encoding", type=_encoding, metavar="NAME", help="If not UTF-8, UTF-16 or Windows-1252.")
    @wraps(command)
    def with_spelling(**arguments: Any) -> None:
        command(spelling=Spelling(*map(arguments.pop, Spelling._fields)), **arguments)

    return with_spelling


def _encoding(name: str) -> str:
    try:
        b"test".decode(name, errors="ignore")
    except LookupError:
        raise ValueError(f"{name!r} is not a known text encoding") from None
    return name


def _settings(flags: dict[str, Any]) -> Settings:
    try:
        return Settings(**flags)
    except ValidationError as error:
        faults = {str(fault["loc"][0]): fault["msg"] for fault in error.errors()}
        raise SettingsError(
            "; ".join(f"{_flag(n)} or EXDATE_{n.upper()}: {why}" for n, why in faults.items())
        ) from None


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
