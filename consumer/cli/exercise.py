"""`exdate exercise`."""

from decimal import Decimal

import click
from pydantic import TypeAdapter, ValidationError

from consumer.cli.caveats import caveats
from consumer.cli.options import READING, isin_option, json_option, settings_options
from consumer.cli.output import print_json, print_table, say, shown
from consumer.desk.archive import Archive
from consumer.desk.current_terms import Contract, as_listed, followed
from consumer.desk.series_events import SeriesGone, series_logs
from consumer.desk.words import describe
from consumer.messages.errors import quoted
from consumer.messages.events import AdjustedSeries
from consumer.messages.values import EXACT, Positive
from consumer.rules.exercise import Delivery, Exercise, deliver
from consumer.rules.exercise import exercise as settle
from consumer.settings import Settings
from consumer.view.history import ActionHistory

_Shown = tuple[dict[str, object], dict[str, Decimal]]
"""For scripts, and for people."""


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
@settings_options(*READING)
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
    """Show the shares and cash due on exercising SERIES, as ACTION and any later action adjusted it."""
    archive = Archive(settings)
    history = archive.history(action, isin)
    contract = _contract(archive, history, series, product)
    terms, right = contract.terms, contract.right
    if contract.is_closed_out:
        raise click.UsageError(f"{quoted(series)} was closed out at {shown(terms.settlement_price)}, and has ended")
    if right is None or terms.strike is None:
        raise click.UsageError(f"{quoted(series)} is a future, and only an option is exercised")
    if terms.deliverable:
        figures, lines = _of_deliverable(
            deliver(right, terms.strike, terms.contract_size, terms.deliverable, contracts), contract
        )
    else:
        figures, lines = _of_shares(settle(right, terms.strike, terms.contract_size, contracts, share_price), contract)
    latest = history.latest
    doubts = [f"Action {action} is {describe(latest)}"] * bool(latest.unfinished or history.open_findings)
    notes = [*contract.notes, *doubts, *caveats(archive, history)[0]]
    if as_json:
        given = {"series_id": terms.series_id, "right": right, "contracts": contracts, "currency": contract.currency}
        print_json(
            given
            | figures
            | {"delivery_may_differ": contract.delivery_may_differ, "strike": terms.strike, "notes": notes}
        )
        return
    say(f"{contracts} × {terms.series_id}: {right} at {shown(terms.strike)}, size {shown(terms.contract_size)}", True)
    print_table([{"to the holder": amount, "what": what} for what, amount in lines.items()])
    if contract.delivery_may_differ:
        say("This series has been adjusted more than once, so the clearing house may split it otherwise.")
    for note in notes:
        say(note)


def _of_shares(due: Exercise, contract: Contract) -> _Shown:
    currency, net_cash = contract.currency, EXACT.add(due.strike_payment, due.cash_for_fraction)
    return due._asdict() | {"net_cash": net_cash}, {
        f"shares of {contract.terms.underlying_isin}": due.shares,
        f"{currency} for them, at the strike": due.strike_payment,
        f"{currency} in place of {shown(due.cash_shares)} shares": due.cash_for_fraction,
        f"{currency} in all": net_cash,
    }


def _of_deliverable(due: Delivery, contract: Contract) -> _Shown:
    currency, net_cash = contract.currency, EXACT.add(due.strike_payment, due.cash)
    return {"delivery": due._asdict(), "strike_payment": due.strike_payment, "net_cash": net_cash}, {
        **{f"shares of {isin}": count for isin, count in due.shares.items()},
        **{f"shares of {isin} in cash, at the clearing house's price": part for isin, part in due.cash_shares.items()},
        f"{currency} of the deliverable": due.cash,
        f"{currency} at the strike": due.strike_payment,
        f"{currency} in all" + ", without those fractions" * bool(due.cash_shares): net_cash,
    }


def _contract(archive: Archive, history: ActionHistory, series: str, product: str | None) -> Contract:
    try:
        standing = list(next(series_logs(archive, [history])).standing(series))
        contract = followed(archive, chosen := _choose(standing, series, product))
        return contract._replace(notes=[*_passed_on(standing, chosen, series), *contract.notes])
    except SeriesGone:
        listed = [one for one in as_listed(archive, history.latest, series) if product in (None, one.product)]
        if len(listed) != 1:
            raise
        return listed[0]


def _passed_on(standing: list[AdjustedSeries], chosen: AdjustedSeries, series: str) -> list[str]:
    others = (e for e in standing if e is not chosen and (e.product, e.before.series_id) == (chosen.product, series))
    return [f"Before the action, {series} named another series, which became {e.after.series_id}." for e in others]


def _choose(standing: list[AdjustedSeries], series: str, product: str | None) -> AdjustedSeries:
    found = [e for e in standing if series in (e.before.series_id, e.after.series_id) and product in (None, e.product)]
    if not found:
        raise click.UsageError(f"the action has adjusted no series {quoted(series)}; `exdate report` lists them")
    if len({event.product for event in found}) > 1:
        raise click.UsageError(f"several products have a series {quoted(series)}; choose one with --product")
    return max(found, key=lambda event: event.after.series_id == series)
