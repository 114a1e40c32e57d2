"""`exdate report`."""

from operator import attrgetter

import click

from consumer.cli.options import CONNECTION, isin_option, json_option, settings_options
from consumer.cli.output import complain, print_csv, print_json, say
from consumer.cli.views import describe, in_exchange_order, print_adjustment, print_series
from consumer.kafka.history import History
from consumer.messages.events import SeriesTerms
from consumer.settings import Settings

_SIDES = {"old": "before", "new": "after"}
_COLUMNS = {
    **{name: name for name in ("action_id", "ex_date", "factor", "product", "currency", "expiry", "right", "flex")},
    **{f"{age}_{name}": f"{side}.{name}" for name in SeriesTerms.model_fields for age, side in _SIDES.items()},
    **{name: name for name in ("theoretical_size", "delivered_shares", "cash_shares", "equalization_payment")},
}


@click.command()
@click.argument("action")
@isin_option
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV that is safe to open in a spreadsheet.")
@settings_options(*CONNECTION)
def report(action: str, isin: str | None, as_json: bool, as_csv: bool, settings: Settings) -> None:
    """List the old and new terms of each series that ACTION adjusted."""
    if as_json and as_csv:
        raise click.UsageError("choose --json or --csv")
    history = History(settings)
    adjustment = history.revisions(action, isin)[-1]
    series = in_exchange_order(history.series(adjustment))
    if (as_json or as_csv) and adjustment.unfinished:
        complain(f"The report is not complete: {describe(adjustment)}")
    if as_json:
        for event in series:
            print_json(event)
    elif as_csv:
        print_csv(
            list(_COLUMNS), ({name: attrgetter(path)(event) for name, path in _COLUMNS.items()} for event in series)
        )
    else:
        print_adjustment(adjustment)
        say()
        print_series(series) if series else say("No series stands adjusted.")
