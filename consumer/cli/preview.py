"""`exdate preview`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from pathlib import Path

import click

from consumer.cli.inputs import read_inputs
from consumer.cli.options import files_argument, json_option, settings_options
from consumer.cli.output import print_event, say, with_progress
from consumer.cli.views import describe, print_outcome
from consumer.codec.rehearsal import rehearse
from consumer.files.rulebooks import load_rulebooks
from consumer.files.tidy import Spelling
from consumer.join.memory import MemoryJoin
from consumer.join.policy import BASIC, Policy
from consumer.messages.events import AnyEvent, DeadLetter
from consumer.messages.inputs import AnyInput
from consumer.rules.rulebook import Rulebooks
from consumer.settings import Settings


@click.command()
@files_argument
@json_option
@click.option("--today", type=click.DateTime(["%Y-%m-%d"]), help="Rehearse a later day, whose closes are yet to come.")
@settings_options("rulebooks", "checks")
def preview(
    files: Sequence[Path], spelling: Spelling, as_json: bool, today: datetime | None, settings: Settings
) -> None:
    """Show what FILES would lead to, with no broker.

    A file is a notice or a scenario in YAML or JSON, or closes or series in CSV.
    """
    rulebooks = load_rulebooks(settings.rulebooks)
    messages = read_inputs(files, spelling, rulebooks, today.date() if today else None)
    events = list(events_of(with_progress(messages, "Adjusting"), rulebooks, Policy(holds=settings.checks == "hold")))
    if as_json:
        for event in events:
            print_event(event.TOPIC, event.isin, event)
        return
    actions: defaultdict[object, list[AnyEvent]] = defaultdict(list)
    for event in events:
        actions[None if isinstance(event, DeadLetter) else (event.isin, event.action_id)].append(event)
    letters = actions.pop(None, [])
    for of_one_action in actions.values():
        print_outcome(of_one_action)
    for letter in letters:
        say(f"Turned away: {describe(letter)}")
    if not actions:
        say(f"All {len(messages)} messages are valid. There is no action among them, so nothing is adjusted.")


def events_of(messages: Iterable[AnyInput], rulebooks: Rulebooks, policy: Policy = BASIC) -> Iterator[AnyEvent]:
    return rehearse(messages, MemoryJoin(rulebooks, date.max, policy))
