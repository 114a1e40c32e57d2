"""`exdate report`."""

from datetime import tzinfo
from decimal import Decimal

import click

from consumer.cli.caveats import caveats
from consumer.cli.indicative import (
    adjustments_in,
    indicative_options,
    label,
    print_indication,
    require_indicative,
    series_in,
)
from consumer.cli.options import READING, csv_option, isin_option, json_option, settings_options
from consumer.cli.output import complain, print_csv, print_facts, print_json, say
from consumer.cli.views import describe, in_exchange_order, print_action, print_history, print_series
from consumer.desk import words
from consumer.desk.archive import Archive
from consumer.desk.indicative import Indication, indicative, inputs_in
from consumer.desk.live_state import LiveState
from consumer.desk.series_events import SeriesLog, series_logs
from consumer.desk.spreadsheet import SERIES_COLUMNS, series_cells
from consumer.files.rulebooks import load_rulebooks
from consumer.join.keys import ActionKey
from consumer.messages.events import Adjustment, DeadLetter
from consumer.service.errors import CannotContinue
from consumer.settings import Settings
from consumer.view.history import ActionHistory


@click.command()
@click.argument("action")
@isin_option
@json_option
@csv_option
@indicative_options
@settings_options(*READING, "rulebooks")
def report(
    action: str,
    isin: str | None,
    as_json: bool,
    as_csv: bool,
    settings: Settings,
    is_indicative: bool = False,
    close: Decimal | None = None,
) -> None:
    """Show all that ACTION did, when, and the old and new terms of each series."""
    if as_json and as_csv:
        raise click.UsageError("choose --json or --csv")
    require_indicative(is_indicative, close)
    archive = Archive(settings)
    history = archive.history(action, isin)
    if is_indicative:
        _report_indicative(archive, history, close, as_json, as_csv)
        return
    (notes, zone), (log,) = caveats(archive, history), series_logs(archive, [history])
    if not (as_json or as_csv):
        _print_report(history, log, notes, zone)
        return
    series, latest = in_exchange_order(log.standing()), history.latest
    for note in [*[f"The report is not complete: {describe(latest)}"] * latest.unfinished, *notes]:
        complain(note)
    for warning in () if latest.unfinished else latest.warnings:
        complain(f"Warning: {warning}")
    if as_csv:
        print_csv(list(SERIES_COLUMNS), map(series_cells, series))
    for event in series if as_json else ():
        print_json(event)


def _report_indicative(
    archive: Archive, history: ActionHistory, close: Decimal | None, as_json: bool, as_csv: bool
) -> None:
    indication, action = _indication(archive, history, close)
    notes, _ = caveats(archive, history)
    if not (as_json or as_csv):
        print_indication(indication, action)
        for note in notes:
            say(note)
        return
    lacks = [f"The report is not complete: {describe(action)}"] * action.unfinished
    for note in [label(indication), *lacks, *notes, *(f"Warning: {warning}" for warning in action.warnings)]:
        complain(note)
    series, marks = series_in(indication, action), indication.marks
    if as_csv:
        print_csv([*SERIES_COLUMNS, *marks], (series_cells(event) | marks for event in series))
    for event in series if as_json else ():
        print_json(marks | event.model_dump(mode="json"))


def _indication(archive: Archive, history: ActionHistory, close: Decimal | None) -> tuple[Indication, Adjustment]:
    (isin, action_id), state = history.subject, LiveState(archive.cluster)
    record, rulebooks = state.of(isin).get(ActionKey(action_id)), load_rulebooks(archive.cluster.settings.rulebooks)
    if record and record.traded:
        raise CannotContinue(f"the contracts of {action_id} already trade on their new terms; leave out --indicative")
    for indication in indicative(inputs_in(state, isin), rulebooks, close):
        for event in indication.events:
            if isinstance(event, DeadLetter) and event.action_id == action_id:
                raise CannotContinue(f"{action_id} has no indicative terms: {event.message}")
        for action in (one for one in adjustments_in(indication) if one.action_id == action_id):
            return indication, action
    why = "it is withdrawn" if history.latest.status == "WITHDRAWN" else "the service's state lacks its notice"
    raise CannotContinue(f"{action_id} has no indicative terms: {why}")


def _print_report(history: ActionHistory, log: SeriesLog, notes: list[str], zone: tzinfo) -> None:
    print_action(history)
    for before, after in words.corrections(history):
        cause, *examples = words.correction(before, after, log.changes(before, after))
        print_facts([("corrected", f"{words.when(history.time_of(after), zone)}: {cause}")])
        print_facts(("", example) for example in examples)
    for note in notes:
        say(note)
    say()
    print_history(history, zone)
    say()
    series = list(log.standing())
    print_series(series) if series else say("No series stands adjusted.")
