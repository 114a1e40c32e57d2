"""`exdate rulebooks`."""

from collections import defaultdict
from datetime import timedelta
from itertools import pairwise

import click

from consumer.cli.options import json_option, settings_options
from consumer.cli.output import print_json, print_table
from consumer.files.rulebooks import load_rulebooks
from consumer.messages.values import FIRST_DAY
from consumer.rules.rulebook import CASH_TAKEOVER, Rulebook
from consumer.settings import Settings


@click.command()
@json_option
@settings_options("rulebooks")
def rulebooks(as_json: bool, settings: Settings) -> None:
    """List the venues, the ex dates that each rulebook covers, and its methods."""
    books, rows = list(load_rulebooks(settings.rulebooks)), []
    for book, following in pairwise([*books, None]):
        assert book
        until = following.valid_from - timedelta(1) if following and following.venue == book.venue else None
        dates = [f"from {book.valid_from}"] * (book.valid_from != FIRST_DAY) + [f"to {until}"] * bool(until)
        rows.append({"venue": book.venue, "ex dates": " ".join(dates) or "all", "methods": _methods(book)})
        if as_json:
            print_json(book.model_dump(mode="json") | {"valid_until": until})
    if not as_json:
        print_table(rows)


def _methods(book: Rulebook) -> str:
    kinds = defaultdict(list)
    for kind, method in ({CASH_TAKEOVER: "CLOSE_OUT"} | book.methods).items():
        kinds[method].append(kind)
    return "; ".join([*(f"{method} for {', '.join(names)}" for method, names in kinds.items()), "else RATIO"])
