"""`exdate dead-letters`."""

import time
from collections.abc import Callable, Sequence
from datetime import UTC

import click

from consumer.cli.options import CONNECTION, READING, json_option, settings_options, signature_options
from consumer.cli.output import complain, print_command, print_facts, print_json, say, with_progress
from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.refused_inputs import Letter, read_letters, settle
from consumer.desk.vitals import vitals_of
from consumer.desk.words import when
from consumer.files.rulebooks import latest_date, load_rulebooks
from consumer.join.memory import Refused
from consumer.kafka import topics
from consumer.kafka.cluster import Denied
from consumer.kafka.history import History
from consumer.kafka.publisher import Parcel, send
from consumer.kafka.reader import read_ranges
from consumer.messages.errors import REASONS, Refusal, quoted
from consumer.messages.events import DeadLetter, Finding
from consumer.messages.inputs import ALL_INPUTS, AnyInput
from consumer.service.errors import CannotContinue
from consumer.settings import Settings
from consumer.view.dismissals import dismissal_of

_reason_option = click.option("--reason", type=click.Choice(REASONS, case_sensitive=False), help="Only this reason.")


@click.group()
def dead_letters() -> None:
    """List the inputs that were turned away, send them again, or dismiss them."""


@dead_letters.command("list")
@_reason_option
@click.option("--unsettled", is_flag=True, help="Only those that are neither settled by a later input nor dismissed.")
@json_option
@settings_options(*CONNECTION)
def list_letters(reason: str | None, as_json: bool, settings: Settings, unsettled: bool = False) -> None:
    """List dead letters, oldest first, and what has settled each."""
    archive = Archive(settings)
    letters = _chosen(archive, (), reason)
    settle(letters, LiveState(archive.cluster, with_series=False))
    letters = [letter for letter in letters if not (unsettled and letter.settled)]
    for letter in letters:
        print_json(letter.event.model_dump(mode="json") | {"settled": letter.settled}) if as_json else print_letter(
            letter
        )
    if not letters and not as_json:
        say("There are no such dead letters." if reason or unsettled else "There are no dead letters.")


def print_letter(letter: Letter) -> None:
    event = letter.event
    say(f"{event.source}  {event.reason}  {when(letter.sent_at or letter.at, UTC)}")
    about = " ".join(filter(None, [letter.isin, letter.action_id and f"action {letter.action_id}"]))
    outcome = f"by {letter.settled}" if letter.settled else "no"
    print_facts([("of", about or None), ("because", event.message), ("settled", outcome)])
    if not letter.settled:
        print_command("to dismiss", letter.command)


@dead_letters.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@signature_options("Why nothing needs to be sent in its place.")
@settings_options(*CONNECTION)
def dismiss(sources: Sequence[str], by: str, reason: str, settings: Settings) -> None:
    """Settle dead letters that need no remedy, for good. SOURCE is such as closing-prices/3/17."""
    archive = Archive(settings)
    if lacking := topics.why_no_extra_topics(archive.cluster, needs_rights=False):
        raise CannotContinue(f"nothing can be dismissed, as {lacking}")
    letters = _chosen(archive, sources)
    send(archive.cluster, [_dismissal(archive, one, by, reason) for one in letters if not one.dismissal])
    for letter in letters:
        outcome = f"was already settled by {letter.settled}" if letter.dismissal else "is dismissed."
        say(f"{letter.event.source}  {letter.event.reason}  {outcome}")


def _dismissal(archive: Archive, letter: Letter, by: str, reason: str) -> Parcel:
    """Readers look for it from the letter's time on, so it is stamped later, even if this machine's clock is slow."""
    finding, at = dismissal_of(letter.event, by, reason), max(time.time(), letter.at.timestamp() if letter.at else 0)
    return Parcel(Finding.TOPIC, finding.isin, archive.codec.encode(finding), timestamp_ms=int(at * 1000) + 1)


@dead_letters.command()
@click.argument("sources", nargs=-1, metavar="[SOURCE]...")
@_reason_option
@click.option("--dry-run", is_flag=True, help="Say what would be sent, and send nothing.")
@settings_options(*READING, "rulebooks", "max_record_bytes")
def redrive(sources: Sequence[str], reason: str | None, dry_run: bool, settings: Settings) -> None:
    """Send inputs again, each with its ISIN as key. One that the service's state would refuse again is not sent.

    Choose them by SOURCE, such as closing-prices/3/17, or by --reason. A dismissed one is sent only by its SOURCE.
    Sending one twice is harmless.
    """
    if not sources and not reason:
        raise click.UsageError("name the sources to redrive, or a --reason")
    archive = Archive(settings)
    letters = [one.event for one in _chosen(archive, sources, reason) if sources or not one.dismissal]
    parcels, try_out = [], _rehearsal(archive)
    for letter in letters:
        try:
            parcel, message = _parcel(letter, archive)
            try_out(message, letter)
            parcels.append(parcel)
        except Refusal as refusal:
            complain(f"{letter.source} is not sent, as it would be turned away again: {refusal}")
    if not dry_run:
        send(archive.cluster, with_progress(parcels, "Sending"))
    say(f"{'Would send' if dry_run else 'Sent'} {len(parcels)} of {len(letters)} again.")
    if len(parcels) < len(letters):
        raise SystemExit(1)


def _chosen(archive: Archive, sources: Sequence[str], reason: str | None = None) -> list[Letter]:
    """A source may be given with or without the topic prefix."""
    letters = [letter for letter in read_letters(archive) if reason in (None, letter.event.reason)]

    def names(letter: Letter) -> set[str]:
        return {source := str(letter.event.source), source.removeprefix(archive.cluster.settings.topic_prefix)}

    if unknown := set(sources).difference(*map(names, letters)):
        raise click.UsageError(f"there is no such dead letter: {quoted(min(unknown))}")
    return [letter for letter in letters if not sources or names(letter).intersection(sources)]


def _rehearsal(archive: Archive) -> Callable[[AnyInput, DeadLetter], None]:
    """It raises the `Refusal` that the service would, as far as its state and its rulebooks are known here."""
    vitals, rulebooks = vitals_of(archive.cluster), load_rulebooks(archive.cluster.settings.rulebooks)
    join = LiveState(archive.cluster).join(rulebooks, latest_date(rulebooks, int(time.time())), vitals.policy)

    def try_out(message: AnyInput, letter: DeadLetter) -> None:
        venue = getattr(message, "venue", None)
        if venue and venue not in rulebooks.venues and (not vitals.metadata or venue in vitals.metadata.zones):
            complain(f"{letter.source} could not be tried out, as the rulebook of {venue} is not here")
            return
        try:
            refused = [result.refusal for result in join.deliver(message, letter.source) if isinstance(result, Refused)]
        except Denied as denied:
            complain(f"{letter.source} could not be tried out: {denied}")
            return
        if refused:
            raise refused[0]

    return try_out


def _parcel(letter: DeadLetter, history: History) -> tuple[Parcel, AnyInput]:
    settings, source = history.cluster.settings, letter.source
    name = source.topic.removeprefix(settings.topic_prefix)
    if name not in ALL_INPUTS:
        raise Refusal("UNREADABLE", "it did not come through an input topic")
    value, headers = letter.value, [(header.name, header.value) for header in letter.headers]
    if letter.truncated:
        place = {(name, source.partition): range(source.offset, source.offset + 1)}
        original = next(read_ranges(settings, place, settings.timeout_seconds), None)
        if original is None or original.timestamp_ms != letter.timestamp_ms:
            raise Refusal("TOO_LARGE", "the dead letter holds only its start, and the input topic no longer has it")
        value, headers = original.value, original.headers
    if len(value or b"") > settings.max_record_bytes:
        raise Refusal("TOO_LARGE", "it exceeds --max-record-bytes")
    message = history.codec.decode(ALL_INPUTS[name], value, headers)
    return Parcel(name, message.isin, value or b"", tuple(headers)), message
