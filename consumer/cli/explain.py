"""`exdate explain`."""

import click

from consumer.cli.caveats import caveats
from consumer.cli.options import READING, isin_option, json_option, settings_options
from consumer.cli.output import complain, print_json, print_table, say
from consumer.cli.views import print_adjustment, print_findings, print_history
from consumer.desk.archive import Archive
from consumer.settings import Settings


@click.command()
@click.argument("action")
@isin_option
@json_option
@settings_options(*READING)
def explain(action: str, isin: str | None, as_json: bool, settings: Settings) -> None:
    """Show how ACTION's factor came about, from which inputs, and each revision."""
    archive = Archive(settings)
    history = archive.history(action, isin)
    notes, zone = caveats(archive, history)
    if as_json:
        for _, revision in sorted(history.revisions.items()):
            print_json(revision)
    else:
        print_adjustment(history.latest)
        print_findings(history)
        for rows in (map(dict, history.latest.products), map(dict, history.latest.sources)):
            say()
            print_table(list(rows))
        say()
        print_history(history, zone)
    for note in notes:
        (complain if as_json else say)(note)
