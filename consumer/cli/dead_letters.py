"""`exdate dead-letters`."""

from collections.abc import Sequence

import click

from consumer.cli.options import CONNECTION, json_option, settings_options
from consumer.cli.output import complain, print_json, print_table, say, with_progress
from consumer.kafka.history import History
from consumer.kafka.publisher import Parcel, send
from consumer.kafka.reader import read_ranges
from consumer.messages.errors import REASONS, Refusal, quoted
from consumer.messages.events import DeadLetter
from consumer.messages.inputs import INPUTS
from consumer.settings import Settings

_reason_option = click.option("--reason", type=click.Choice(REASONS, case_sensitive=False), help="Only this reason.")


@click.group()
def dead_letters() -> None:
    """List the inputs that were turned away, and send them again."""


@dead_letters.command("list")
@_reason_option
@json_option
@settings_options(*CONNECTION)
def list_letters(reason: str | None, as_json: bool, settings: Settings) -> None:
    """List dead letters, oldest first. One that has been redriven stays listed."""
    letters = _letters(History(settings), reason)
    if as_json:
        for letter in letters:
            print_json(letter)
    elif letters:
        print_table([{"source": e.source, "reason": e.reason, "ISIN": e.isin, "message": e.message} for e in letters])
    else:
        say("There are no dead letters.")


@dead_letters.command()
@click.argument("sources", nargs=-1, metavar="[SOURCE]...")
@_reason_option
@click.option("--dry-run", is_flag=True, help="Say what would be sent, and send nothing.")
@settings_options(*CONNECTION, "max_record_bytes")
def redrive(sources: Sequence[str], reason: str | None, dry_run: bool, settings: Settings) -> None:
    """Send inputs again, each with its ISIN as key and on its right partition.

    Choose them by SOURCE, such as closing-prices/3/17, or by --reason. Sending one twice is harmless.
    """
    if not sources and not reason:
        raise click.UsageError("name the sources to redrive, or a --reason")
    history = History(settings)
    letters = [letter for letter in _letters(history, reason) if not sources or str(letter.source) in sources]
    if unknown := set(sources) - {str(letter.source) for letter in letters}:
        raise click.UsageError(f"there is no such dead letter: {quoted(min(unknown))}")
    parcels = []
    for letter in letters:
        try:
            parcels.append(_parcel(letter, history))
        except Refusal as refusal:
            complain(f"{letter.source} is not sent, as it would be turned away again: {refusal}")
    if not dry_run:
        send(history.cluster, with_progress(parcels, "Sending"))
    say(f"{'Would send' if dry_run else 'Sent'} {len(parcels)} of {len(letters)} again.")
    if len(parcels) < len(letters):
        raise SystemExit(1)


def _letters(history: History, reason: str | None) -> list[DeadLetter]:
    letters = (letter for letter in history.events(DeadLetter) if reason in (None, letter.reason))
    return sorted(letters, key=lambda letter: letter.timestamp_ms)


def _parcel(letter: DeadLetter, history: History) -> Parcel:
    settings, source = history.cluster.settings, letter.source
    name = source.topic.removeprefix(settings.topic_prefix)
    value, headers = letter.value, [(header.name, header.value) for header in letter.headers]
    if letter.truncated:
        place = {(name, source.partition): range(source.offset, source.offset + 1)}
        original = next(read_ranges(settings, place, settings.timeout_seconds), None)
        if original is None or original.timestamp_ms != letter.timestamp_ms:
            raise Refusal("TOO_LARGE", "the dead letter holds only its start, and the input topic no longer has it")
        value, headers = original.value, original.headers
    if len(value or b"") > settings.max_record_bytes:
        raise Refusal("TOO_LARGE", "it exceeds --max-record-bytes")
    return Parcel(name, history.codec.decode(INPUTS[name], value, headers).isin, value or b"", tuple(headers))
