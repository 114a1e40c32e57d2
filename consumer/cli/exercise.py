"""`exdate exercise`."""

from decimal import Decimal

import click
from pydantic import TypeAdapter, ValidationError

from consumer.cli.options import CONNECTION, isin_option, json_option, settings_options
from consumer.cli.output import print_json, print_table, say, shown
from consumer.kafka.history import History
from consumer.messages.errors import quoted
from consumer.messages.events import AdjustedSeries
from consumer.messages.values import EXACT, Positive
from consumer.rules.exercise import exercise as settle
from consumer.settings import Settings


def _price(text: str) -> Decimal:
    try:
        price: Decimal = TypeAdapter(Positive).validate_python(text)
    except ValidationError:
        raise ValueError(f"{quoted(text)} is not a price such as 36.50") from None
    return price


@click.command()
@click.argument("action")
@click.argument("series")
@click.option("--contracts", type=click.IntRange(1, 10**9), default=1, show_default=True, help="How many.")
@click.option("--share-price", type=_price, metavar="PRICE", required=True, help="In the strike's currency.")
@click.option("--product", help="The product, if two have this series id.")
@isin_option
@json_option
@settings_options(*CONNECTION)
def exercise(
    action: str,
    series: str,
    contracts: int,
    share_price: Decimal,
    product: str | None,
    isin: str | None,
    as_json: bool,
    settings: Settings,
) -> None:
    """Show the shares and cash due on exercising SERIES, as ACTION adjusted it."""
    history = History(settings)
    event = _choose(history.series(history.revisions(action, isin)[-1]), series, product)
    terms = event.after
    if event.right is None or terms.strike is None:
        raise click.UsageError(f"{quoted(series)} is a future, and only an option is exercised")
    due = settle(event.right, terms.strike, terms.contract_size, contracts, share_price)
    net_cash = EXACT.add(due.strike_payment, due.cash_for_fraction)
    if as_json:
        given = {"series_id": terms.series_id, "right": event.right, "contracts": contracts, "currency": event.currency}
        print_json(given | due._asdict() | {"net_cash": net_cash, "delivery_may_differ": event.delivery_may_differ})
        return
    say(
        f"{contracts} × {terms.series_id}: {event.right} at {shown(terms.strike)}, size {shown(terms.contract_size)}",
        True,
    )
    lines = {
        f"shares of {terms.underlying_isin}": due.shares,
        f"{event.currency} for them, at the strike": due.strike_payment,
        f"{event.currency} in place of {shown(due.cash_shares)} shares": due.cash_for_fraction,
        f"{event.currency} in all": net_cash,
    }
    print_table([{"to the holder": amount, "what": what} for what, amount in lines.items()])
    if event.delivery_may_differ:
        say("This series has been adjusted more than once, so the clearing house may split it otherwise.")


def _choose(standing: list[AdjustedSeries], series: str, product: str | None) -> AdjustedSeries:
    found = [e for e in standing if series in (e.before.series_id, e.after.series_id) and product in (None, e.product)]
    if not found:
        raise click.UsageError(f"the action has adjusted no series {quoted(series)}; `exdate report` lists them")
    if len({event.product for event in found}) > 1:
        raise click.UsageError(f"several products have a series {quoted(series)}; choose one with --product")
    return max(found, key=lambda event: event.after.series_id == series)
