"""`exdate status`."""

from dataclasses import replace
from datetime import datetime

import click

from consumer.cli.dead_letters import print_letter
from consumer.cli.options import DAY, READING, json_option, settings_options, strict_option
from consumer.cli.output import complain, print_facts, print_json, say
from consumer.cli.views import print_findings, print_lacks
from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.overview import OF_A_DAY, Choice, clock_of, deletion, overview
from consumer.desk.refused_inputs import Letter, unsettled
from consumer.desk.vitals import vitals_of
from consumer.files.rulebooks import load_rulebooks
from consumer.kafka.cluster import Denied
from consumer.settings import Settings
from consumer.view.history import ActionHistory
from consumer.view.verdict import MOST_DAYS, RECENT_DAYS, Clock, Verdict, verdict_on

_MOST_LETTERS = 20


@click.command()
@click.option("--all", "everything", is_flag=True, help="Also list the actions that are finished.")
@click.option("--day", type=DAY, metavar="DATE", help="Only this last cum day.")
@click.option("--venue", type=str.upper, metavar="VENUE", help="Only this venue.")
@click.option("--isin", type=str.upper, metavar="ISIN", help="Only this share.")
@click.option(
    "--recent-days",
    type=click.IntRange(0, MOST_DAYS),
    default=RECENT_DAYS,
    metavar="DAYS",
    help=f"Without --day, how long a dead letter or a warning with no finding is listed. Default: {RECENT_DAYS}.",
)
@strict_option
@json_option
@settings_options(*READING, "rulebooks", "deadline_time")
def status(
    everything: bool,
    as_json: bool,
    settings: Settings,
    day: datetime | None = None,
    venue: str | None = None,
    isin: str | None = None,
    recent_days: int = RECENT_DAYS,
    strict: bool = False,
) -> None:
    """Say whether the service is caught up, and list what is open, most urgent first."""
    archive, choice = Archive(settings), Choice(day and day.date(), venue, isin)
    vitals = vitals_of(archive.cluster)
    clock = replace(clock_of(settings, load_rulebooks(settings.rulebooks), vitals), recent_days=recent_days)
    seen = overview(archive, vitals, clock, choice, everything)
    listed = [history for history in seen.histories if everything or seen.clock.is_open(history)]
    letters, gaps = _unsettled(archive, clock, choice)
    doubts = [*filter(None, [seen.gap]), *gaps]
    notes = [*([f"The checks only warn, as {vitals.only_warns}."] if vitals.only_warns else []), *doubts]
    caveat = vitals.feed_caveat(seen.clock.now, choice.day)
    notes += filter(None, [caveat, deletion(archive.ranges(OF_A_DAY)[0]) if day and not doubts else None])
    certainty = {"is_caught_up": vitals.is_well, "has_gaps": bool(doubts)}
    verdict = verdict_on(seen.histories, seen.clock, choice.day, turned_away=len(letters), **certainty)
    if verdict is Verdict.TO_COME:
        notes.append(verdict.value.format(f"The evening of {choice.day}") + ".")
    if as_json:
        for note in [*[str(vitals)] * (not vitals.is_well), *notes, *[_counted(letters)] * bool(letters)]:
            complain(note)
        for history in listed:
            due = seen.clock.deadline(history)
            timing = {"deadline": due and due.isoformat(), "overdue": seen.clock.is_overdue(history)}
            print_json(dict(history.latest) | timing | {"findings": history.findings})
    else:
        say(vitals, bold=not vitals.is_well)
        for note in filter(None, [str(vitals.feeds or ""), *notes]):
            say(note)
        for history in listed:
            _print_action(history, seen.clock)
        _print_letters(letters)
        if not listed and not letters:
            which = "No action of that choice is open" if choice != Choice() else "No action is open"
            calm = "There are no actions" if everything and choice == Choice() else which
            calm += ". That holds only as far as the feeds have come" * bool(caveat)
            say(f"{calm}." if vitals.is_well and not doubts else "Whether an action is open is therefore not known.")
    if strict and not verdict.is_well:
        raise SystemExit(1)


def _unsettled(archive: Archive, clock: Clock, choice: Choice) -> tuple[list[Letter], list[str]]:
    try:
        return unsettled(archive, LiveState(archive.cluster, with_series=False), clock, choice), []
    except Denied as denied:
        return [], [f"Whether input was turned away is not known: {denied}."]


def _print_action(history: ActionHistory, clock: Clock) -> None:
    action, due = history.latest, clock.deadline(history)
    state = action.kind if history.unannounced_on else action.status
    say()
    say(f"{action.action_id}  {action.isin}  {action.venue}  {state}", bold=True)
    if action.unfinished:
        print_facts(
            [("due", (f"{due:%Y-%m-%d %H:%M %Z}" if due else "undated") + " OVERDUE" * clock.is_overdue(history))]
        )
    print_lacks(action)
    print_findings(history)
    if history.unreconciled and action.ex_date and action.ex_date <= clock.today(history):
        print_facts([("unreconciled", f"{', '.join(history.unreconciled)}, since {action.ex_date}")])


def _print_letters(letters: list[Letter]) -> None:
    if letters:
        say()
        say(_counted(letters), bold=True)
    for letter in letters[-_MOST_LETTERS:]:
        print_letter(letter)
    if len(letters) > _MOST_LETTERS:
        say(f"These are the latest {_MOST_LETTERS}. `exdate dead-letters list` has them all.")


def _counted(letters: list[Letter]) -> str:
    return f"Turned away, and not settled since: {len(letters):,} input{'s' * (len(letters) > 1)}."
