"""`--indicative` and `--close`, and how indicative terms are shown."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import click
from pydantic import TypeAdapter, ValidationError

from consumer.cli.options import Command
from consumer.cli.output import print_facts, print_table, say
from consumer.cli.views import describe, in_exchange_order, print_lacks
from consumer.desk import words
from consumer.desk.indicative import Indication
from consumer.messages.errors import quoted
from consumer.messages.events import AdjustedSeries, Adjustment, AnyEvent, DeadLetter, ProductEvent
from consumer.messages.inputs import Action, AnyInput
from consumer.messages.values import Positive
from consumer.view.revisions import latest, standing


def indicative_options(command: Command) -> Command:
    """Pass the command `is_indicative` and `close`."""
    text = "Use the newest close and listings as if they were the last cum day's."
    flag = click.option("--indicative", "is_indicative", is_flag=True, help=text)
    price = click.option("--close", type=_price, metavar="PRICE", help="With --indicative: in place of the close.")
    return flag(price(command))


def require_indicative(is_indicative: bool, close: Decimal | None) -> None:
    if close and not is_indicative:
        raise click.UsageError("--close needs --indicative")


def require_one_share(close: Decimal | None, messages: Iterable[AnyInput]) -> None:
    if close and len({(one.isin, one.market) for one in messages if isinstance(one, Action)}) > 1:
        raise click.UsageError("--close is one price, and these notices name several shares or markets")


def _price(text: str) -> Decimal:
    try:
        return TypeAdapter(Positive).validate_python(text)
    except ValidationError:
        raise ValueError(f"{quoted(text)} is not a price above zero, such as 48.50") from None


def label(indication: Indication) -> str:
    day = f"the data of {indication.day}" if indication.day else ""
    close = f"a given close of {words.text(indication.close)}" if indication.close else ""
    return f"INDICATIVE, from {' and '.join(filter(None, (day, close))) or 'the notice alone'}. Nothing is published."


def adjustments_in(indication: Indication) -> list[Adjustment]:
    return latest(event for event in indication.events if isinstance(event, Adjustment))


def series_in(indication: Indication, action: Adjustment) -> list[AdjustedSeries]:
    return in_exchange_order(standing(e for e in _of(indication.events, action) if isinstance(e, AdjustedSeries)))


def print_indication(indication: Indication, action: Adjustment) -> None:
    say(f"{action.action_id}: {action.kind} of {action.isin} on {action.venue} would be {action.status}", bold=True)
    say(label(indication), bold=True)
    print_facts(words.workings(action))
    print_lacks(action)
    products = standing(event for event in _of(indication.events, action) if isinstance(event, ProductEvent))
    print_facts(("product", describe(event)) for event in products)
    if series := series_in(indication, action):
        say()
        print_table([{"indicative from": indication.day} | words.series_row(event) for event in series], keys=3)
    say()


def _of(events: Sequence[AnyEvent], action: Adjustment) -> list[AnyEvent]:
    return [event for event in events if event.action_id == action.action_id and not isinstance(event, DeadLetter)]
