"""`exdate publish`."""

from collections.abc import Sequence
from pathlib import Path

import click

from consumer.cli.inputs import read_inputs
from consumer.cli.options import READING, files_argument, json_option, settings_options, strict_option, wait_option
from consumer.cli.output import complain
from consumer.cli.sending import is_well, rehearse_live, send
from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.receipts import as_corrections, conflicts
from consumer.files.rulebooks import load_rulebooks
from consumer.files.tidy import Spelling
from consumer.settings import Settings


@click.command()
@files_argument
@click.option("--correct", is_flag=True, help="Give each input that differs from the service's the next revision.")
@click.option("--dry-run", is_flag=True, help="Show what the files would change, and send nothing.")
@wait_option
@strict_option
@json_option
@settings_options(*READING, "rulebooks", "max_record_bytes")
def publish(
    files: Sequence[Path],
    spelling: Spelling,
    settings: Settings,
    correct: bool = False,
    dry_run: bool = False,
    wait: float = 0,
    strict: bool = False,
    as_json: bool = False,
) -> None:
    """Send FILES to the input topics, if all are valid, and say what became of each input.

    A file is a notice or a scenario in YAML or JSON, or closes or series in CSV or .xlsx. A folder stands for the
    files in it, and - for standard input.
    """
    rulebooks = load_rulebooks(settings.rulebooks)
    messages, archive = read_inputs(files, spelling, rulebooks), Archive(settings)
    state = LiveState(archive.cluster)
    if correct:
        messages = list(as_corrections(messages, state))
    if found := list(conflicts(messages, rulebooks)):
        for conflict in found:
            complain(f"Error: {conflict}")
        complain("The files conflict with each other, so nothing is sent.")
        raise SystemExit(2)
    sending = rehearse_live(archive, messages, state, as_json) if dry_run else send(archive, messages, wait, as_json)
    if strict and not is_well(sending, archive):
        raise SystemExit(1)
