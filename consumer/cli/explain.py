"""`exdate explain`."""

import click

from consumer.cli.options import CONNECTION, isin_option, json_option, settings_options
from consumer.cli.output import print_json, print_table, say
from consumer.cli.views import describe, print_adjustment
from consumer.kafka.history import History
from consumer.settings import Settings


@click.command()
@click.argument("action")
@isin_option
@json_option
@settings_options(*CONNECTION)
def explain(action: str, isin: str | None, as_json: bool, settings: Settings) -> None:
    """Show how ACTION's factor came about, from which inputs, and each revision."""
    revisions = History(settings).revisions(action, isin)
    if as_json:
        for revision in revisions:
            print_json(revision)
        return
    latest = revisions[-1]
    print_adjustment(latest)
    for rows in (
        [dict(product) for product in latest.products],
        [dict(source) for source in latest.sources],
        [{"event": e.revision, "action revision": e.action_revision, "outcome": describe(e)} for e in revisions],
    ):
        say()
        print_table(rows)
