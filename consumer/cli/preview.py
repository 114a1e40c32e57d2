"""`exdate preview`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from consumer.cli.indicative import (
    adjustments_in,
    indicative_options,
    print_indication,
    require_indicative,
    require_one_share,
)
from consumer.cli.inputs import read_inputs
from consumer.cli.options import DAY, files_argument, json_option, settings_options, strict_option
from consumer.cli.output import complain, print_event, print_json, say, with_progress
from consumer.cli.views import describe, print_outcome
from consumer.codec.in_memory import run_in_memory
from consumer.desk.indicative import indicative
from consumer.files.rulebooks import load_rulebooks
from consumer.files.tidy import Spelling
from consumer.join.memory import MemoryJoin
from consumer.join.policy import BASIC, Policy
from consumer.join.retention import DAYS_KEPT
from consumer.messages.events import AnyEvent, DeadLetter
from consumer.messages.inputs import AnyInput, Close, Listing
from consumer.rules.rulebook import Rulebooks
from consumer.settings import Settings
from consumer.view.history import Dated, histories_of
from consumer.view.verdict import Clock, verdict_on


@click.command()
@files_argument
@json_option
@strict_option
@click.option("--today", type=DAY, help="Rehearse a later day, whose closes are yet to come.")
@indicative_options
@settings_options("rulebooks", "checks", "approval")
def preview(
    files: Sequence[Path],
    spelling: Spelling,
    as_json: bool,
    today: datetime | None,
    settings: Settings,
    strict: bool = False,
    is_indicative: bool = False,
    close: Decimal | None = None,
) -> None:
    """Show what FILES would lead to, with no broker.

    A file is a notice or a scenario in YAML or JSON, or closes or series in CSV or .xlsx. A folder stands for the
    files in it, and - for standard input.
    """
    require_indicative(is_indicative, close)
    rulebooks = load_rulebooks(settings.rulebooks)
    messages = read_inputs(files, spelling, rulebooks, today.date() if today else None)
    if is_indicative:
        is_well = _show_indicative(messages, rulebooks, close, as_json)
        raise SystemExit(int(strict and not is_well))
    events = list(
        events_of(
            with_progress(messages, "Adjusting"),
            rulebooks,
            policy_of(settings),
        )
    )
    if as_json:
        for event in events:
            print_event(event.TOPIC, event.isin, event)
    else:
        _show(events, len(messages))
    if (days := _most_days(messages)) > DAYS_KEPT:
        complain(
            f"These files hold {days} days of one share. Only the newest {DAYS_KEPT} are kept, so the order of the "
            "files matters here. `exdate replay` applies them day by day, and sums them up."
        )
    now = today.replace(hour=12, tzinfo=UTC) if today else datetime.now(UTC)
    clock = Clock({rulebook.venue: ZoneInfo(rulebook.timezone) for rulebook in rulebooks}, now)
    letters = sum(isinstance(event, DeadLetter) for event in events)
    if strict and not verdict_on(histories_of(map(Dated, events)).values(), clock, turned_away=letters).is_well:
        raise SystemExit(1)


def _most_days(messages: list[AnyInput]) -> int:
    """Of one share, at one market or venue."""
    days: defaultdict[tuple[str, str], set[date]] = defaultdict(set)
    for one in (one for one in messages if isinstance(one, Close | Listing)):
        days[one.isin, one.market if isinstance(one, Close) else one.venue].add(one.date)
    return max(map(len, days.values()), default=0)


def _show(events: list[AnyEvent], inputs: int) -> None:
    actions: defaultdict[object, list[AnyEvent]] = defaultdict(list)
    for event in events:
        actions[None if isinstance(event, DeadLetter) else (event.isin, event.action_id)].append(event)
    letters = actions.pop(None, [])
    for of_one_action in actions.values():
        print_outcome(of_one_action)
    for letter in letters:
        say(f"Turned away: {describe(letter)}")
    if letters:
        say(f"{len(letters)} of {inputs} messages would be turned away.")
    elif not actions:
        say(f"All {inputs} messages are valid. There is no action among them, so nothing is adjusted.")


def _show_indicative(messages: list[AnyInput], rulebooks: Rulebooks, close: Decimal | None, as_json: bool) -> bool:
    """Gives whether every action has its terms, with no warning."""
    require_one_share(close, messages)
    if not (found := indicative(messages, rulebooks, close)):
        raise click.UsageError("--indicative needs a notice that is not withdrawn, and these files have none")
    letters = [event for one in found for event in one.events if isinstance(event, DeadLetter)]
    actions = [(one, action) for one in found for action in adjustments_in(one)]
    if as_json:
        for one in found:
            for event in one.events:
                print_json(one.marks | {"topic": event.TOPIC, "key": event.isin, "value": event})
    else:
        for one, action in actions:
            print_indication(one, action)
        for letter in letters:
            say(f"Turned away: {describe(letter)}")
    return not (letters or any(action.unfinished or action.warnings for _, action in actions))


def events_of(messages: Iterable[AnyInput], rulebooks: Rulebooks, policy: Policy = BASIC) -> Iterator[AnyEvent]:
    return run_in_memory(messages, MemoryJoin(rulebooks, date.max, policy))


def policy_of(settings: Settings) -> Policy:
    return Policy(holds=settings.checks == "hold", approval=settings.approval == "required")
