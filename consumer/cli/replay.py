"""`exdate replay`."""

import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date
from pathlib import Path

import click

from consumer.cli.inputs import read_inputs
from consumer.cli.options import files_argument, json_option, settings_options, strict_option
from consumer.cli.output import complain, print_facts, print_json, print_table, say, with_progress
from consumer.cli.preview import events_of
from consumer.cli.views import describe, headline, print_findings, print_lacks
from consumer.files.by_day import InputsByDay
from consumer.files.entries import Progress
from consumer.files.rulebooks import load_rulebooks
from consumer.files.sources import files_in
from consumer.files.tidy import Spelling
from consumer.join.policy import Policy
from consumer.messages.inputs import AnyInput, Close, Listing
from consumer.service.errors import CannotContinue
from consumer.settings import Settings
from consumer.view.scorecard import Score, Scorecard

_FILES_FOR_ONE_BAR = 10
"""With fewer, each file shows its own progress."""


@click.command()
@files_argument
@json_option
@strict_option
@settings_options("rulebooks", "checks")
def replay(files: Sequence[Path], spelling: Spelling, as_json: bool, strict: bool, settings: Settings) -> None:
    """Apply the history in FILES day by day, with no broker, and score each action against the venue's next listing.

    FILES are notices and any number of days of closes and listings, in any order and in any form that `preview` reads.
    """
    rulebooks = load_rulebooks(settings.rulebooks)
    try:
        with closing(InputsByDay()) as inputs:
            paths = list(files_in(files, complain))
            within: Progress = with_progress if len(paths) < _FILES_FOR_ONE_BAR else lambda items, _: items
            each = paths if within is with_progress else with_progress(paths, "Reading files")
            inputs.read(each, lambda path: read_inputs([path], spelling, rulebooks, progress=within))
            if not inputs.counts[Listing]:
                raise click.UsageError("these files hold no listing, so there is nothing to replay")
            days = inputs.days
            card = Scorecard(days[-1])
            for event in events_of(_in_order(inputs, card), rulebooks, Policy(holds=settings.checks == "hold")):
                card.add(event)
    except sqlite3.OperationalError as error:
        raise CannotContinue(f"the days cannot be sorted on disk: {error}; set TMPDIR to a folder with room") from None
    (_print_json if as_json else _print_text)(card, _totals(card, inputs, days))
    if strict and not card.is_clean:
        raise SystemExit(1)


def _in_order(inputs: InputsByDay, card: Scorecard) -> Iterator[AnyInput]:
    """A decision has no date, so it comes on the evening when its finding is open. `card` is up to date by then."""
    yield from inputs.notices
    pending = list(inputs.decisions)
    for day in with_progress(inputs.days, "Replaying days"):
        yield from inputs.on(day)
        while decision := next(filter(card.awaits, pending), None):
            pending.remove(decision)
            yield decision
    yield from pending


def _totals(card: Scorecard, inputs: InputsByDay, days: list[date]) -> dict[str, object]:
    scores = card.scores()
    return {
        "first_day": days[0],
        "last_day": days[-1],
        "days": len(days),
        "closes": inputs.counts[Close],
        "listings": inputs.counts[Listing],
        "actions": len(scores),
        "series": sum(score.series for score in scores),
        "confirmed": sum(score.next_listing == "confirmed" for score in scores),
        "need_attention": sum(not score.is_clean for score in scores),
        "unexplained": len(card.unexplained()),
        "turned_away": len(card.letters),
        "clean": card.is_clean,
    }


def _row(score: Score) -> dict[str, object]:
    names = ("action_id", "isin", "venue", "kind", "ex_date", "status")
    row = {name: getattr(score.history.latest, name) for name in names}
    return row | {"series": score.series, "next_listing": score.next_listing}


def _print_json(card: Scorecard, totals: dict[str, object]) -> None:
    for score in card.scores():
        action = score.history.latest
        findings = [one for one in score.history.findings if one.status != "CLEARED"]
        details = {"waiting_for": action.waiting_for, "warnings": action.warnings, "findings": findings}
        print_json({"type": "action"} | _row(score) | {"clean": score.is_clean} | details)
    for finding in card.unexplained():
        print_json({"type": "unexplained"} | dict(finding))
    for letter in card.letters:
        print_json({"type": "turned_away"} | letter.model_dump(include={"isin", "action_id", "reason", "message"}))
    print_json({"type": "totals"} | totals)


def _print_text(card: Scorecard, totals: dict[str, object]) -> None:
    scores = card.scores()
    print_table([{name.replace("_", " "): cell for name, cell in _row(score).items()} for score in scores])
    if not scores:
        say("There is no action.")
    for score in (score for score in scores if not score.is_clean):
        _print_trouble(score)
    if unexplained := card.unexplained():
        say()
        say("Changes that no notice explains", bold=True)
        for one in unexplained:
            accepted = f" (accepted by {one.by}: {one.reason})" * (one.status == "ACCEPTED")
            print_facts([(one.isin, f"{one.product} on {one.venue}: {one.message}{accepted}")])
    say()
    for letter in card.letters:
        say(f"Turned away: {describe(letter)}")
    say("Totals", bold=True)
    listed = Counter(score.next_listing for score in scores)
    print_facts(
        [
            ("days", "{days}, from {first_day} to {last_day}".format_map(totals)),
            ("inputs", "{closes} closes and {listings} listings; {turned_away} turned away".format_map(totals)),
            ("actions", "{actions}, with {series} series; {need_attention} to look at".format_map(totals)),
            ("next listing", "; ".join(f"{count} {name}" for name, count in listed.most_common()) or None),
            ("unexplained", totals["unexplained"]),
        ]
    )
    say("The scorecard is clean." if card.is_clean else "The scorecard is not clean.", bold=True)


def _print_trouble(score: Score) -> None:
    history = score.history
    say()
    say(headline(history.latest), bold=True)
    print_lacks(history.latest)
    print_findings(history, commands=False)
    if score.next_listing == "missing":
        print_facts(("lacks", f"a listing of {code} from {history.latest.ex_date} on") for code in history.unreconciled)
